/* A media thread, and the part of each endpoint that runs on it: its task.
 *
 * Signalling writes what it wants into the task's orders, so there is no queue that could fill.
 * The thread looks for new orders after it has read a packet and before it handles it. */
#pragma once

#include "channel.h"
#include "outbox.h"

#include <ev.h>
#include <pthread.h>

enum order {
    ORDER_OPEN = 1 << 0,
    ORDER_LINK = 1 << 1,
    ORDER_HEAR = 1 << 2,
    ORDER_WATCH = 1 << 3,
    ORDER_PLAY = 1 << 4,
    ORDER_DRAIN = 1 << 5,
    ORDER_CLOSE = 1 << 6,
};

/* Only signalling writes these, between task_begin_order() and task_end_order(). */
struct orders {
    struct media_link link;
    unsigned timeout_round; /* grows each time the timeout is to start anew */
    struct task *source;
    enum media_filler filler;
    struct sequence_list watched;
    struct media_digits digits;
    unsigned tone_ms;
    unsigned pause_ms;
};

struct shared_statistics {
    _Atomic uint64_t packets_received;
    _Atomic uint64_t packets_sent;
    _Atomic uint64_t packets_lost;
    _Atomic uint64_t remote_packets_lost;
    _Atomic uint32_t jitter_us;
    _Atomic uint32_t remote_jitter_us;
};

/* Signalling owns the memory and the descriptors, and keeps both until NEWS_RELEASED. */
struct task {
    struct worker *worker;

    /* Under the worker's lock. */
    struct orders orders;
    unsigned new_orders;
    struct task *next_ordered;

    /* Written by the media thread, read by signalling. */
    struct outbox outbox;
    atomic_uint inactive_round; /* the timeout_round that MEDIA_INACTIVE speaks of */
    struct shared_statistics statistics;

    /* The media thread's alone. */
    ev_io sockets[CHANNEL_PORTS];
    ev_timer timer;
    uint64_t timer_deadline;
    unsigned timeout_round;
    bool closed;
    bool has_chore;
    struct task *next_chore;
    struct channel channel;
};

struct worker {
    struct desk *desk; /* not owned */
    pthread_t thread;
    struct ev_loop *loop;
    ev_async wake;
    ev_prepare before_sleep;
    struct task *chores; /* drains and releases, which wait until no packet is in hand */

    pthread_mutex_t lock;
    struct task *oldest_ordered;
    struct task *newest_ordered;
    atomic_bool has_orders;
    atomic_bool stopping;
};

/* All for the signalling thread. Those that return int give 0 or an errno value. */
int worker_start(struct worker *worker, struct desk *desk);
/* Carries out the last orders first. */
void worker_stop(struct worker *worker);

/* `task` is all zeroes. */
int task_start(struct task *task, struct worker *worker, const int descriptors[CHANNEL_PORTS],
               uint32_t local_ip);
struct orders *task_begin_order(struct task *task);
void task_end_order(struct task *task, enum order order);
struct media_statistics task_statistics(const struct task *task);
