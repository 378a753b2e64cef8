#include "task.h"

#include "audience.h"
#include "prefetch.h"

#include <errno.h>
#include <string.h>
#include <sys/random.h>

/* How often the checkpoint is renewed: with a packet, or failing that by the timer. That is never
 * stopped, so libev need not find room for it on the packet path. */
#define SHOW_INTERVAL (250 * MILLISECOND)
#define LONGEST_SLEEP SECOND
#define TIMER_MARGIN  (50 * MILLISECOND)

/* More datagrams than a socket's buffer holds, yet an end to the work under a flood. */
enum {
    MAX_DRAINED = 1024
};

static bool transmit(void *owner, enum channel_port port, struct address destination,
                     const uint8_t *data, size_t length)
{
    struct task *task = owner;

    return traffic_send(task->job.worker->traffic, &task->sockets[port], destination, data, length);
}

/* What is sent to no B channel is not an error. */
static bool transmit_to_circuit(void *owner, enum channel_port port, struct address destination,
                                const uint8_t *data, size_t length)
{
    const struct task *task = owner;

    (void)port;
    (void)destination;
    return !task->circuit || circuit_send(task->circuit, data, length);
}

static void report(void *owner, const struct media_event *event)
{
    struct task *task = owner;

    /* Or a BYE could overtake the digits that signalling is told have been played. */
    traffic_flush(task->job.worker->traffic);
    if (event->kind == MEDIA_INACTIVE)
        atomic_store(&task->inactive_round, task->timeout_round);
    /* After a stall the pseudowire may still owe the B channel what our clock calls played. */
    if (event->kind == MEDIA_DIGITS_PLAYED && task->circuit && circuit_send_marker(task->circuit))
        task->awaits_marker = true;
    else
        outbox_post_event(&task->outbox, task->desk, event);
}

static void end_wait_for_marker(struct task *task, enum media_event_kind outcome)
{
    if (task->awaits_marker)
        outbox_post_event(&task->outbox, task->desk, &(struct media_event){outcome});
    task->awaits_marker = false;
}

static void show_checkpoint(struct task *task, uint64_t now)
{
    struct exhibit exhibit = {.taken_at = now};

    resumption_checkpoint(&task->channel, &exhibit.checkpoint, now);
    showcase_put(&task->showcase, &exhibit);
    task->shown_at = now;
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

/* Each packet postpones the deadline, but the timer follows only when it is about to fire. To fire
 * early does no harm. */
static void set_timer(struct task *task, uint64_t now)
{
    uint64_t renewal = next_shared_tick(task->shown_at + LONGEST_SLEEP);
    uint64_t deadline = later_of(earlier_of(channel_deadline(&task->channel), renewal), now + 1);

    if (deadline == task->timer_deadline ||
        (deadline > task->timer_deadline && task->timer_deadline > now + TIMER_MARGIN))
        return;
    task->timer_deadline = deadline;
    task->timer.repeat = (ev_tstamp)(deadline - now) / SECOND;
    ev_timer_again(task->job.worker->loop, &task->timer);
}

/* Follows every call on a channel. */
static void settle(struct task *task, uint64_t now)
{
    set_timer(task, now);
    publish_statistics(task);
    if (now >= task->shown_at + SHOW_INTERVAL)
        show_checkpoint(task, now);
    for (struct channel *each = NULL; (each = audience_next(&task->channel, each));) {
        set_timer(each->owner, now);
        publish_statistics(each->owner);
    }
}

static void start_running(struct task *task)
{
    for (int port = 0; port < CHANNEL_PORTS; port++) {
        ev_io *socket = &task->watches[port];

        if (socket->fd < 0)
            continue;
        /* This loop may remember another socket by that number; setting it says that it is new. */
        ev_io_set(socket, socket->fd, EV_READ);
        ev_io_start(task->job.worker->loop, socket);
    }
    task->timer_deadline = 0;
    task->state = TASK_RUNNING;
}

/* Its listeners are settled by orders of their own, which signalling gave before this one.
 * libev takes a socket out of epoll only at its next event, and copes if it is closed by then.
 * ThreadSanitizer reports that as a race: see tests/threads/suppressions. */
static void stop_running(struct task *task, enum task_state state)
{
    struct ev_loop *loop = task->job.worker->loop;

    for (int port = 0; port < CHANNEL_PORTS; port++)
        ev_io_stop(loop, &task->watches[port]);
    ev_timer_stop(loop, &task->timer);
    task->state = state;
    job_add_chore(&task->job);
}

static void change_circuit(struct task *task, struct circuit *circuit)
{
    ev_io *socket = &task->watches[PORT_RTP];

    ev_io_stop(task->job.worker->loop, socket);
    end_wait_for_marker(task, MEDIA_DIGITS_FAILED);
    circuit_release(task->circuit);
    task->circuit = circuit;
    ev_io_set(socket, circuit ? circuit_descriptor(circuit) : -1, EV_READ);
    if (circuit && task->state == TASK_RUNNING)
        ev_io_start(task->job.worker->loop, socket);
}

/* The other orders of a task that departs are left for its next thread, whose tasks they name. */
static void copy_orders(void *owner)
{
    struct task *task = owner;
    struct orders *orders = &task->orders;

    if ((orders->changed & ORDER_DEPART) && !(orders->changed & ORDER_CLOSE)) {
        task->orders_in_hand.changed = ORDER_DEPART;
        orders->changed &= ~ORDER_DEPART;
        return;
    }
    task->orders_in_hand = *orders;
    orders->changed = 0;
    orders->circuit = NULL;
    explicit_bzero(&orders->link.keys, sizeof orders->link.keys);
}

static void listen_as_ordered(struct channel *channel, const struct orders *orders, uint64_t now)
{
    if (orders->mix)
        channel_mix(channel, orders->mix, orders->part, now);
    else
        channel_hear(channel, orders->source ? &orders->source->channel : NULL, orders->part.filler,
                     now);
}

static void run_as_ordered(struct task *task, const struct orders *orders, uint64_t now)
{
    struct channel *channel = &task->channel;

    if (orders->changed & ORDER_OPEN)
        start_running(task);
    if (orders->timeout_round != task->timeout_round) {
        task->timeout_round = orders->timeout_round;
        channel_restart_timeout(channel, now);
    }
    if (orders->changed & ORDER_HEAR)
        listen_as_ordered(channel, orders, now);
    if (orders->changed & ORDER_TAP)
        tap_set(&channel->tap, orders->reel, orders->track);
    if (orders->changed & ORDER_WATCH)
        channel_watch(channel, &orders->watched);
    if (orders->changed & ORDER_PLAY)
        channel_play_digits(channel, &orders->digits, orders->tone_ms, orders->pause_ms);
    if (orders->changed & ORDER_DRAIN)
        task->owes_drain = true;
    if (task->owes_drain && (orders->changed & (ORDER_DRAIN | ORDER_OPEN)))
        job_add_chore(&task->job);
    settle(task, now);
}

static void carry_out(void *owner)
{
    struct task *task = owner;
    struct orders *orders = &task->orders_in_hand;
    const struct mix *mix = task->channel.member.mix;
    uint64_t now = read_clock(CLOCK_MONOTONIC);

    if (orders->changed & ORDER_CONNECT)
        change_circuit(task, orders->circuit);
    if (orders->changed & ORDER_LINK) {
        channel_set_link(&task->channel, &orders->link, now);
        show_checkpoint(task, now);
    }
    explicit_bzero(&orders->link.keys, sizeof orders->link.keys);
    if (orders->changed & ORDER_CLOSE) {
        channel_close(&task->channel, now);
        stop_running(task, TASK_CLOSED);
    } else if (orders->changed & ORDER_DEPART) {
        channel_isolate(&task->channel, now);
        stop_running(task, TASK_PARKED);
    } else {
        run_as_ordered(task, orders, now);
    }
    /* If it has left a mix, another member may have to keep the time now. */
    if (mix && mix->members) {
        const struct channel *oldest = mix->members->owner;

        set_timer(oldest->owner, now);
    }
}

static bool stays_open(struct task *task)
{
    worker_run_jobs(task->job.worker);
    return task->state == TASK_RUNNING;
}

static void take_packet(struct task *task, enum channel_port port, struct address from,
                        const uint8_t *data, size_t length)
{
    uint64_t now = read_clock(CLOCK_MONOTONIC);

    channel_receive(&task->channel, port, from, data, length, now);
    settle(task, now);
}

static bool is_socket_open(struct traffic_socket *socket)
{
    const struct task *task = socket->owner;

    return task->state == TASK_RUNNING;
}

static void on_datagram(struct traffic_socket *socket, struct address from, const uint8_t *data,
                        size_t length)
{
    struct task *task = socket->owner;

    take_packet(task, (enum channel_port)(socket - task->sockets), from, data, length);
}

static void foresee(const struct traffic_socket *socket, bool is_next)
{
    (is_next ? prefetch_listener : prefetch_task)(socket->owner);
}

static bool has_sockets(const struct task *task)
{
    return task->sockets[PORT_RTP].descriptor >= 0;
}

static bool read_circuit(struct task *task)
{
    uint8_t data[RTP_MAX_PACKET];

    if (!stays_open(task) || !task->circuit)
        return false;

    ssize_t length = circuit_receive(task->circuit, data);

    if (length < 0 || !stays_open(task))
        return false;
    if (length > 0)
        take_packet(task, PORT_RTP, CIRCUIT_ADDRESS, data, (size_t)length);
    else
        end_wait_for_marker(task, MEDIA_DIGITS_PLAYED);
    return true;
}

/* One datagram at a time: that saves a read which finds nothing, and no socket starves another. */
static void on_readable(struct ev_loop *loop, ev_io *watch, int events)
{
    struct task *task = watch->data;

    (void)loop;
    (void)events;
    worker_note_read(task->job.worker, &task->read_in_round);
    if (has_sockets(task))
        traffic_note_readable(task->job.worker->traffic, &task->sockets[watch - task->watches]);
    else
        read_circuit(task);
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

static bool read_now(struct task *task)
{
    return has_sockets(task) ? traffic_read(task->job.worker->traffic, &task->sockets[PORT_RTP])
                             : read_circuit(task);
}

/* If it is asked for again meanwhile, or the task departs, it is still owed. */
static void drain(struct task *task)
{
    for (int i = 0; i < MAX_DRAINED && read_now(task); i++)
        continue;
    if (task->state != TASK_RUNNING)
        return;

    uint64_t now = read_clock(CLOCK_MONOTONIC);

    task->owes_drain = task->job.has_chore;
    channel_drain(&task->channel, now);
    settle(task, now);
}

/* These wait until no packet is in hand: a drain reads packets, and the others give the task up. */
static void do_chore(void *owner)
{
    struct task *task = owner;

    if (task->state == TASK_CLOSED)
        outbox_post(&task->outbox, task->desk, NEWS_RELEASED);
    else if (task->state == TASK_PARKED)
        outbox_post(&task->outbox, task->desk, NEWS_DEPARTED);
    else
        drain(task);
}

int draw_identity(struct channel_identity *identity, uint32_t local_ip)
{
    *identity = (struct channel_identity){
        .local_ip = local_ip,
        .wall_clock = read_clock(CLOCK_REALTIME),
    };
    if (getrandom(&identity->random, sizeof identity->random, 0) < 0)
        return errno;
    /* RFC 4568 6.4: a wrap among the first packets could go unnoticed by SRTP. */
    identity->random.sequence &= INT16_MAX;
    return 0;
}

int task_start(struct task *task, struct worker *worker, struct desk *desk,
               const int descriptors[CHANNEL_PORTS], uint32_t local_ip,
               const struct resumption *former)
{
    static const struct job_handlers job_handlers = {copy_orders, carry_out, do_chore};
    static const struct channel_handlers on_sockets = {transmit, report};
    static const struct channel_handlers on_circuit = {transmit_to_circuit, report};
    static const struct traffic_handlers socket_handlers = {is_socket_open, on_datagram, foresee};
    struct channel_identity identity;
    uint64_t now = read_clock(CLOCK_MONOTONIC);
    int error = draw_identity(&identity, local_ip);

    if (error)
        return error;
    task->job = (struct job){.worker = worker, .handlers = &job_handlers, .owner = task};
    task->desk = desk;
    channel_start(&task->channel, &identity, descriptors ? &on_sockets : &on_circuit, task, now);
    if (former)
        resumption_apply(&task->channel, former, now);
    show_checkpoint(task, now);
    if (!descriptors)
        task->channel.sender.player.tone_delay = CIRCUIT_TONE_DELAY;
    for (int port = 0; port < CHANNEL_PORTS; port++) {
        int descriptor = descriptors ? descriptors[port] : -1;

        task->sockets[port] = (struct traffic_socket){&socket_handlers, task, descriptor};
        ev_io_init(&task->watches[port], on_readable, descriptor, EV_READ);
        task->watches[port].data = task;
    }
    ev_timer_init(&task->timer, on_timer, 0, 0);
    ev_set_priority(&task->timer, PRIORITY_AFTER_PACKETS);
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
    if (task->travelling && order != ORDER_CLOSE)
        job_unlock(&task->job);
    else
        job_queue_and_unlock(&task->job);
}

void task_connect(struct task *task, struct circuit *circuit)
{
    struct orders *orders = task_begin_order(task);
    struct circuit *never_taken = orders->circuit;

    orders->circuit = circuit;
    task_end_order(task, ORDER_CONNECT);
    circuit_release(never_taken);
}

void task_depart(struct task *task)
{
    if (task->travelling)
        return;
    task_begin_order(task);
    task_end_order(task, ORDER_DEPART);
    task->travelling = true;
}

void task_arrive(struct task *task, struct worker *worker)
{
    task->travelling = false;
    task->job.worker = worker;
    task_begin_order(task);
    task_end_order(task, ORDER_OPEN);
}
