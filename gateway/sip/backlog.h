/* The datagrams that wait while signalling is behind, and whose turn is next (docs/scaling.md).
 * Each sender has a lane for each kind of message. It reads no message and no clock. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <re.h>

#include "mlpp/mlpp.h"

enum {
    BACKLOG_LANE_BYTES = 2 * 1024 * 1024,
    BACKLOG_SHARED_BYTES = 32 * 1024 * 1024,
    /* What a lane may hold even when others have used up the shared room. */
    BACKLOG_RESERVED_BYTES = 64 * 1024,
    /* Urgent messages from one lane, before any other kind gets a turn. A call brings about half
     * as many, so the calls that are let in can also be seen through. */
    BACKLOG_URGENT_RUN = 16,
    BACKLOG_OVERDUE_RUN = 32,
    /* One new call in so many goes by whose turn it is, whatever its priority. */
    BACKLOG_FAIR_EVERY = 8,
};

/* The lane of a new call is its priority. */
enum lane_kind {
    LANE_EMERGENCY = MLPP_HIGHEST_PRIORITY,
    LANE_ROUTINE = MLPP_LOWEST_PRIORITY,
    LANE_ONGOING, /* responses, and requests of existing calls */
    LANE_UPKEEP,  /* heartbeats, registrations and all else */
    LANE_KINDS,
};

/* The first member of what is queued, which is freed by mem_deref(). */
struct queued {
    struct le in_lane;
    size_t size;
    uint64_t since;
    enum lane_kind kind;
};

struct lane {
    struct list queue;
    size_t bytes;
    uint64_t served; /* the serial of its last turn */
    uint64_t round;
    unsigned run; /* its turns in that round */
};

/* All zeroes to begin with. It outlives what it has queued. */
struct sender {
    struct le in_backlog; /* while it has something queued */
    bool is_stranger;     /* so it gets no shared room */
    size_t bytes;
    uint64_t call_served;
    struct lane lanes[LANE_KINDS];
};

/* All zeroes is empty. */
struct backlog {
    struct list senders;
    size_t bytes;
    uint64_t serial;
    uint64_t round; /* one ends with each turn that is not urgent */
    uint64_t calls_served;
    unsigned overdue_run;
};

/* Takes over `item`, unless it returns false for lack of room. */
bool backlog_add(struct backlog *backlog, struct sender *sender, struct queued *item);
/* The caller owns the result, which is NULL when nothing waits. `overdue` tells that it is to be
 * turned away and not served. `now` is on the clock of `since`. */
struct queued *backlog_take(struct backlog *backlog, uint64_t now, uint32_t shed_after_ms,
                            bool *overdue);
bool backlog_is_empty(const struct backlog *backlog);
void backlog_flush(struct backlog *backlog);
