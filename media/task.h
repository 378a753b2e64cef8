/* The part of an endpoint that runs on a media thread: its channel, sockets and timer.
 *
 * Signalling writes what it wants into the task's orders, so there is no queue that could fill.
 * The thread looks for new orders after it has read a packet and before it handles it. */
#pragma once

#include "channel.h"
#include "e1/circuit.h"
#include "outbox.h"
#include "resumption.h"
#include "showcase.h"
#include "worker.h"

enum order {
    ORDER_OPEN = 1 << 0,
    ORDER_LINK = 1 << 1,
    ORDER_HEAR = 1 << 2,
    ORDER_WATCH = 1 << 3,
    ORDER_PLAY = 1 << 4,
    ORDER_DRAIN = 1 << 5,
    ORDER_CLOSE = 1 << 6,
    ORDER_DEPART = 1 << 7,
    ORDER_TAP = 1 << 8,
    ORDER_CONNECT = 1 << 9,
};

enum task_state {
    TASK_PARKED, /* in no thread's loop */
    TASK_RUNNING,
    TASK_CLOSED,
};

/* Signalling writes these between task_begin_order() and task_end_order(). It may read all but
 * `changed`, `circuit` and the link's keys at any time. */
struct orders {
    unsigned changed; /* each enum order that the thread has not yet taken */
    struct media_link link;
    unsigned timeout_round; /* grows each time the timeout is to start anew */
    struct task *source;
    struct mix *mix;            /* in place of a source */
    struct media_mix_part part; /* its filler holds without a mix too */
    struct circuit *circuit;    /* held, until the thread takes it */
    struct reel *reel;
    unsigned track;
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
    bool travelling; /* signalling's alone: its orders wait for task_arrive() */

    /* Written by the media thread, read by signalling. */
    struct outbox outbox;
    atomic_uint inactive_round; /* the timeout_round that MEDIA_INACTIVE speaks of */
    struct shared_statistics statistics;
    struct showcase showcase;

    /* The media thread's alone. */
    struct orders orders_in_hand;
    struct traffic_socket sockets[CHANNEL_PORTS];
    ev_io watches[CHANNEL_PORTS];
    uint64_t read_in_round;
    struct circuit *circuit; /* held; its descriptor stands for the RTP socket */
    bool awaits_marker;      /* digits are in the circuit, and not yet on the line */
    ev_timer timer;
    uint64_t timer_deadline;
    uint64_t shown_at;
    unsigned timeout_round;
    enum task_state state;
    bool owes_drain;
    struct channel channel;
};

/* Returns 0 or an errno value. */
int draw_identity(struct channel_identity *identity, uint32_t local_ip);

/* These are for the signalling thread. The first takes a task of all zeroes, and returns 0 or an
 * errno value. Without descriptors, the task's peer is whatever circuit it is connected to.
 * `former` may be NULL. */
int task_start(struct task *task, struct worker *worker, struct desk *desk,
               const int descriptors[CHANNEL_PORTS], uint32_t local_ip,
               const struct resumption *former);
struct orders *task_begin_order(struct task *task);
void task_end_order(struct task *task, enum order order);
/* Takes over the endpoint's hold on `circuit`, which may be NULL. */
void task_connect(struct task *task, struct circuit *circuit);
/* Asks the task's thread to let go of it. Once that has posted NEWS_DEPARTED, task_arrive() hands
 * it to another. No order of another task may name it meanwhile. */
void task_depart(struct task *task);
void task_arrive(struct task *task, struct worker *worker);
struct media_statistics task_statistics(const struct task *task);
