/* A place that keeps a copy of the journal: the file, or Redis. One thread at a time uses it, and
 * every call can stall. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    COPY_FAULT_SIZE = 256,
};

/* A page with its name. It never changes, so threads share it. */
struct sheet {
    atomic_uint references;
    const char *kind; /* all three are terminated, and lie in `bytes` */
    const char *id;
    const char *text;
    size_t length;
    char bytes[];
};

/* NULL without memory. */
struct sheet *sheet_new(const char *kind, const char *id, const char *text, size_t length);
struct sheet *sheet_hold(struct sheet *sheet);
/* NULL is allowed. */
void sheet_release(struct sheet *sheet);

/* Changes that are made together or not at all. All zeroes is an empty one. */
struct batch {
    struct batch_item {
        struct sheet *sheet;
        bool is_removal;
    } * items;
    size_t count;
    size_t capacity;
    bool is_whole; /* it replaces all that the copy has */
    int64_t stamp; /* of the latest change: of two copies, the higher is the newer */
};

/* Takes a reference of its own. False without memory. */
bool batch_add(struct batch *batch, struct sheet *sheet, bool is_removal);
bool batch_add_page(struct batch *batch, const char *kind, const char *id, const char *text,
                    size_t length);
void batch_clear(struct batch *batch);

enum copy_result {
    COPY_DONE,
    COPY_FAILED,    /* `fault` says why */
    COPY_IS_EMPTY,  /* it has lost what it had, and takes only a whole batch */
    COPY_IS_OTHERS, /* another machine owns it */
    COPY_HAS_PAGES, /* it could not be read until now: see `found`. Nothing was written */
};

struct copy {
    const char *name;  /* for the log and the alarm */
    unsigned pulse_ms; /* it gets a batch this often, if need be an empty one; 0 for never */
    bool is_remote;    /* while its fault stands, a stop does not wait for it */
    char fault[COPY_FAULT_SIZE];
    struct batch found;
    enum copy_result (*write)(struct copy *copy, const struct batch *batch);
    void (*free)(struct copy *copy);
};
