#include "task.h"

#include <errno.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <time.h>

/* The timer is never stopped, so that libev need not find room for it on the packet path. */
#define LONGEST_SLEEP (3600 * SECOND)

/* More datagrams than a socket's buffer holds, yet an end to the work under a flood. */
enum {
    MAX_DRAINED = 1024
};

static uint64_t read_clock(clockid_t clock)
{
    struct timespec time;

    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec / 1000;
}

static bool transmit(void *owner, enum channel_port port, struct address destination,
                     const uint8_t *data, size_t length)
{
    const struct task *task = owner;
    struct sockaddr_in to = address_to_socket(destination);

    return sendto(task->sockets[port].fd, data, length, 0, (struct sockaddr *)&to, sizeof to) >= 0;
}

static void report(void *owner, const struct media_event *event)
{
    struct task *task = owner;

    if (event->kind == MEDIA_INACTIVE)
        atomic_store(&task->inactive_round, task->timeout_round);
    outbox_post_event(&task->outbox, task->desk, event);
}

static void publish_statistics(struct task *task)
{
    struct media_statistics now = channel_statistics(&task->channel);
    struct shared_statistics *shared = &task->statistics;
    const memory_order relaxed = memory_order_relaxed;

    atomic_store_explicit(&shared->packets_received, now.packets_received, relaxed);
    atomic_store_explicit(&shared->packets_sent, now.packets_sent, relaxed);
    atomic_store_explicit(&shared->packets_lost, now.packets_lost, relaxed);
    atomic_store_explicit(&shared->jitter_us, now.jitter_us, relaxed);
    atomic_store_explicit(&shared->remote_packets_lost, now.remote_packets_lost, relaxed);
    atomic_store_explicit(&shared->remote_jitter_us, now.remote_jitter_us, relaxed);
}

struct media_statistics task_statistics(const struct task *task)
{
    const struct shared_statistics *shared = &task->statistics;

    return (struct media_statistics){
        .packets_received = atomic_load(&shared->packets_received),
        .packets_sent = atomic_load(&shared->packets_sent),
        .packets_lost = atomic_load(&shared->packets_lost),
        .jitter_us = atomic_load(&shared->jitter_us),
        .remote_packets_lost = atomic_load(&shared->remote_packets_lost),
        .remote_jitter_us = atomic_load(&shared->remote_jitter_us),
    };
}

/* Moving the timer is a few steps in libev's heap. While audio flows it never fires for filler. */
static void set_timer(struct task *task, uint64_t now)
{
    uint64_t deadline = later_of(channel_deadline(&task->channel), now + 1);

    if (deadline == task->timer_deadline)
        return;
    task->timer_deadline = deadline;
    task->timer.repeat = (ev_tstamp)earlier_of(deadline - now, LONGEST_SLEEP) / SECOND;
    ev_timer_again(task->job.worker->loop, &task->timer);
}

/* Follows every call on a channel. */
static void settle(struct task *task, uint64_t now)
{
    set_timer(task, now);
    publish_statistics(task);
    for (struct channel *each = task->channel.listeners; each; each = each->next_listener) {
        set_timer(each->owner, now);
        publish_statistics(each->owner);
    }
}

/* Its listeners are settled by orders of their own, which signalling gave before this one. */
static void close_task(struct task *task, uint64_t now)
{
    struct ev_loop *loop = task->job.worker->loop;

    channel_close(&task->channel, now);
    for (int port = 0; port < CHANNEL_PORTS; port++)
        ev_io_stop(loop, &task->sockets[port]);
    ev_timer_stop(loop, &task->timer);
    task->closed = true;
    job_add_chore(&task->job);
}

static void copy_orders(void *owner)
{
    struct task *task = owner;

    task->orders_in_hand = task->orders;
    task->orders.changed = 0;
}

static void carry_out(void *owner)
{
    struct task *task = owner;
    const struct orders *orders = &task->orders_in_hand;
    struct channel *channel = &task->channel;
    uint64_t now = read_clock(CLOCK_MONOTONIC);

    if (orders->changed & ORDER_CLOSE) {
        close_task(task, now);
        return;
    }
    if (orders->changed & ORDER_OPEN) {
        for (int port = 0; port < CHANNEL_PORTS; port++)
            ev_io_start(task->job.worker->loop, &task->sockets[port]);
    }
    if (orders->changed & ORDER_LINK)
        channel_set_link(channel, &orders->link, now);
    if (orders->timeout_round != task->timeout_round) {
        task->timeout_round = orders->timeout_round;
        channel_restart_timeout(channel, now);
    }
    if (orders->changed & ORDER_HEAR)
        channel_hear(channel, orders->source ? &orders->source->channel : NULL, orders->filler,
                     now);
    if (orders->changed & ORDER_WATCH)
        channel_watch(channel, &orders->watched);
    if (orders->changed & ORDER_PLAY)
        channel_play_digits(channel, &orders->digits, orders->tone_ms, orders->pause_ms);
    if (orders->changed & ORDER_DRAIN)
        job_add_chore(&task->job);
    settle(task, now);
}

static bool stays_open(struct task *task)
{
    worker_run_jobs(task->job.worker);
    return !task->closed;
}

/* Orders are taken before the read, since a closed task's sockets may be another's by now, and
 * after it, since they hold for a packet that came in between. */
static bool receive(struct task *task, enum channel_port port)
{
    uint8_t data[RTP_MAX_PACKET];
    struct sockaddr_in from = {0};
    socklen_t from_size = sizeof from;

    if (!stays_open(task))
        return false;

    ssize_t length = recvfrom(task->sockets[port].fd, data, sizeof data, MSG_TRUNC,
                              (struct sockaddr *)&from, &from_size);

    if (length < 0 || !stays_open(task))
        return false;

    uint64_t now = read_clock(CLOCK_MONOTONIC);

    channel_receive(&task->channel, port, address_from_socket(&from), data, (size_t)length, now);
    settle(task, now);
    return true;
}

/* One datagram at a time: that saves a read which finds nothing, and no socket starves another. */
static void on_readable(struct ev_loop *loop, ev_io *socket, int events)
{
    struct task *task = socket->data;

    (void)loop;
    (void)events;
    receive(task, socket == &task->sockets[PORT_RTP] ? PORT_RTP : PORT_RTCP);
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct task *task = timer->data;

    (void)loop;
    (void)events;
    if (!stays_open(task))
        return;

    uint64_t now = read_clock(CLOCK_MONOTONIC);

    task->timer_deadline = 0;
    channel_run(&task->channel, now);
    settle(task, now);
}

static void drain(struct task *task)
{
    for (int i = 0; i < MAX_DRAINED && receive(task, PORT_RTP); i++)
        continue;
    if (task->closed)
        return;

    uint64_t now = read_clock(CLOCK_MONOTONIC);

    channel_drain(&task->channel, now);
    settle(task, now);
}

/* These two wait until no packet is in hand: a drain reads packets, and a release ends the task. */
static void do_chore(void *owner)
{
    struct task *task = owner;

    if (task->closed)
        outbox_post(&task->outbox, task->desk, NEWS_RELEASED);
    else
        drain(task);
}

int task_start(struct task *task, struct worker *worker, struct desk *desk,
               const int descriptors[CHANNEL_PORTS], uint32_t local_ip)
{
    static const struct job_handlers job_handlers = {copy_orders, carry_out, do_chore};
    static const struct channel_handlers handlers = {transmit, report};
    struct channel_identity identity = {
        .local_ip = local_ip,
        .wall_clock = read_clock(CLOCK_REALTIME),
    };

    if (getrandom(&identity.random, sizeof identity.random, 0) < 0)
        return errno;
    task->job = (struct job){.worker = worker, .handlers = &job_handlers, .owner = task};
    task->desk = desk;
    channel_start(&task->channel, &identity, &handlers, task, read_clock(CLOCK_MONOTONIC));
    for (int port = 0; port < CHANNEL_PORTS; port++) {
        ev_io_init(&task->sockets[port], on_readable, descriptors[port], EV_READ);
        task->sockets[port].data = task;
    }
    /* After a stall, waiting packets go first, so that their source is not taken for quiet. */
    ev_timer_init(&task->timer, on_timer, 0, 0);
    ev_set_priority(&task->timer, -1);
    task->timer.data = task;
    task_begin_order(task);
    task_end_order(task, ORDER_OPEN);
    return 0;
}

struct orders *task_begin_order(struct task *task)
{
    job_lock(&task->job);
    return &task->orders;
}

void task_end_order(struct task *task, enum order order)
{
    task->orders.changed |= order;
    job_queue_and_unlock(&task->job);
}
