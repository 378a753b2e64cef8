/* The part of an endpoint that runs on a media thread: its channel, sockets and timer.
 *
 * Signalling writes what it wants into the task's orders, so there is no queue that could fill.
 * The thread looks for new orders after it has read a packet and before it handles it. */
#pragma once

#include "channel.h"
#include "outbox.h"
#include "worker.h"

enum order {
    ORDER_OPEN = 1 << 0,
    ORDER_LINK = 1 << 1,
    ORDER_HEAR = 1 << 2,
    ORDER_WATCH = 1 << 3,
    ORDER_PLAY = 1 << 4,
    ORDER_DRAIN = 1 << 5,
    ORDER_CLOSE = 1 << 6,
};

/* Signalling writes these between task_begin_order() and task_end_order(). It may read all but
 * `changed` at any time. */
struct orders {
    unsigned changed; /* each enum order that the thread has not yet taken */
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
    struct job job;
    struct desk *desk; /* not owned */
    struct orders orders;

    /* Written by the media thread, read by signalling. */
    struct outbox outbox;
    atomic_uint inactive_round; /* the timeout_round that MEDIA_INACTIVE speaks of */
    struct shared_statistics statistics;

    /* The media thread's alone. */
    struct orders orders_in_hand;
    ev_io sockets[CHANNEL_PORTS];
    ev_timer timer;
    uint64_t timer_deadline;
    unsigned timeout_round;
    bool closed;
    struct channel channel;
};

/* These are for the signalling thread. The first takes a task of all zeroes, and returns 0 or an
 * errno value. */
int task_start(struct task *task, struct worker *worker, struct desk *desk,
               const int descriptors[CHANNEL_PORTS], uint32_t local_ip);
struct orders *task_begin_order(struct task *task);
void task_end_order(struct task *task, enum order order);
struct media_statistics task_statistics(const struct task *task);
