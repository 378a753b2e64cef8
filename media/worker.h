/* A media thread: a libev loop, and the jobs that signalling hands to it. A job lives inside its
 * owner and is queued at most once, so handing one over cannot fail. */
#pragma once

#include "traffic.h"

#include <ev.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

/* After a stall, waiting packets go first, so that their source is not taken for quiet. */
enum {
    PRIORITY_AFTER_PACKETS = -1
};

/* All run on the media thread. */
struct job_handlers {
    void (*copy)(void *owner);     /* under the lock: takes what signalling wrote; may be NULL */
    void (*run)(void *owner);      /* then, without the lock; may free a job that has no chore */
    void (*do_chore)(void *owner); /* outside every other handler; the job may be gone after it */
};

/* The owner sets the first three and zeroes the rest. */
struct job {
    struct worker *worker;
    const struct job_handlers *handlers;
    void *owner;

    bool queued;
    bool has_chore;
    struct job *next_queued;
    struct job *next_chore;
};

struct worker {
    pthread_t thread;
    struct ev_loop *loop;
    ev_async wake;
    ev_check after_sleep;
    ev_check after_sockets;
    ev_prepare before_sleep;
    struct traffic *traffic;
    struct job *chores;

    uint64_t round;
    uint64_t round_began;
    bool is_busy;
    unsigned pacers; /* those whose packets must leave on time; while there is one, it never naps */

    uint64_t woken_at;
    unsigned quick_wakes; /* in a row */
    ev_timer look;
    bool has_run_job; /* since the last look */
    atomic_bool looks_by_itself;

    pthread_mutex_t lock;
    struct job *oldest_queued;
    struct job *newest_queued;
    atomic_bool has_jobs;
    atomic_bool owes_answer;
    atomic_bool stopping;
};

/* In microseconds. */
uint64_t read_clock(clockid_t clock);

/* For the signalling thread. Starting returns 0 or an errno value; stopping runs the last jobs. */
int worker_start(struct worker *worker);
void worker_stop(struct worker *worker);
/* Asks the thread for a sign of life. Returns whether it gave the one asked for before. */
bool worker_call_roll(struct worker *worker);
void job_lock(struct job *job);
void job_unlock(struct job *job);
void job_queue_and_unlock(struct job *job);

/* For the media thread. With no job queued, the first is one load and takes no lock. */
void worker_run_jobs(struct worker *worker);
void job_add_chore(struct job *job);
/* For whoever reads one datagram a round, and keeps `last_round` for that endpoint. One that is
 * readable round after round has a backlog, which a nap would let grow. */
void worker_note_read(struct worker *worker, uint64_t *last_round);
