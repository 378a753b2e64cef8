/* What the writing thread shares with signalling. A change passes through three lists: `queued` or
 * `records`, the thread's batch, and `finished`. The lock is never held during a write. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "base/clocks.h"
#include "base/counters.h"
#include "store/change.h"

/* How much of one queue's limit is in use. */
struct allowance {
    size_t unfinished;
    bool overflowing;
};

struct store {
    /* The signalling thread's. */
    struct allowance for_changes;
    struct allowance for_records;
    struct database reader;

    /* The writer's. */
    struct database database;
    bool held_up; /* by a fault that may pass */

    pthread_t writer;
    int events;
    atomic_bool working;

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t has_work;
    struct change_list queued;
    struct change_list records;
    int64_t records_due; /* by monotonic_ms() */
    struct change_list finished;
    unsigned retention_days;
    int64_t sweep_due;
    char fault[DATABASE_FAULT_SIZE]; /* only the writer changes it */
    bool stopping;
};

/* Opens the database if it can, and starts the thread. Returns 0 or an errno value. */
int store_thread_start(struct store *store);

enum counter store_loss_counter(bool is_record);
