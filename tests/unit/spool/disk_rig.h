/* A spool in a folder of its own, on a disk that can be made to fail or stall. */
#pragma once

#include "recorder/spool.h"
#include "recorder/spool_folder.h"
#include "studio.h"

enum {
    PATIENCE_MS = 60000,
    AMPLE_QUOTA = 100000000,
    HEADER_BYTES = 44,
    DISK_STALLS = -1,
};

extern struct spool *spool;
extern char folder[];
/* As of the last list(). */
extern struct spool_entry *entries;
extern size_t entry_count;

int rig_setup(void **state);
int rig_teardown(void **state);

/* 0, DISK_STALLS, or the errno value that each write gives after taking a few octets. */
void set_disk(int behaviour);
void await_stall(void);

void list(void);
/* Stops the tape and the spool, and lists. */
void finish(void);
struct spool_status await_condition(enum spool_condition condition);
/* Until the files hold that much in all. */
void await_written_ms(uint64_t milliseconds);
/* Until the newest file has it. */
void await_metadata(const char *metadata);

/* The result lasts until the next call. */
const char *path_of(const char *name, const char *suffix);
const uint8_t *read_file(const char *name, const char *suffix, size_t *length);
void write_file(const char *name, const char *suffix, const char *mode, const void *data,
                size_t length);
