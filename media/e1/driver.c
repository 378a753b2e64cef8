#include "driver.h"

#include "task.h"

#include <errno.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/timerfd.h>

enum {
    BATCH = 8,
    MAX_BATCHES = 64, /* in one tick, so that a flood cannot stop our own packets */
};

enum {
    STATE_RECEPTION = 0x0f,
    STATE_REMOTE_PACKET_LOSS = 0x10,
    STATE_REMOTE_DEFECT = 0x20,
};

static unsigned packed(struct e1_state state)
{
    return state.reception | (state.remote_packet_loss ? STATE_REMOTE_PACKET_LOSS : 0) |
           (state.remote_defect ? STATE_REMOTE_DEFECT : 0);
}

struct e1_state driver_state(const struct driver *driver)
{
    unsigned state = atomic_load(&driver->state);

    return (struct e1_state){
        .reception = state & STATE_RECEPTION,
        .remote_packet_loss = state & STATE_REMOTE_PACKET_LOSS,
        .remote_defect = state & STATE_REMOTE_DEFECT,
    };
}

static bool transmit(void *owner, const uint8_t *data, size_t length)
{
    const struct driver *driver = owner;
    struct sockaddr_in to = address_to_socket(driver->wire.settings.remote);

    return sendto(driver->socket, data, length, 0, (struct sockaddr *)&to, sizeof to) >= 0;
}

/* Returns whether more may be waiting. */
static bool receive_batch(struct driver *driver, uint64_t now)
{
    uint8_t data[BATCH][CESOPSN_MAX_PACKET];
    struct sockaddr_in from[BATCH];
    struct iovec rooms[BATCH];
    struct mmsghdr messages[BATCH];

    for (int i = 0; i < BATCH; i++) {
        rooms[i] = (struct iovec){data[i], sizeof data[i]};
        messages[i].msg_hdr = (struct msghdr){.msg_name = &from[i],
                                              .msg_namelen = sizeof from[i],
                                              .msg_iov = &rooms[i],
                                              .msg_iovlen = 1};
    }

    int received = recvmmsg(driver->socket, messages, BATCH, MSG_TRUNC, NULL);

    for (int i = 0; i < received; i++)
        pseudowire_receive(&driver->wire, address_from_socket(&from[i]), data[i],
                           messages[i].msg_len, now);
    return received == BATCH;
}

/* libev's timers round up to a millisecond. Setting this one also clears its last expiry. */
static void set_timer(const struct driver *driver, uint64_t time)
{
    struct itimerspec setting = {
        .it_value = {.tv_sec = (time_t)(time / SECOND), .tv_nsec = (long)(time % SECOND * 1000)},
    };

    timerfd_settime(driver->timer, TFD_TIMER_ABSTIME, &setting, NULL);
}

static void post_news(struct driver *driver)
{
    unsigned state = packed(driver->wire.state);

    if (atomic_exchange(&driver->state, state) != state ||
        ring_oldest(&driver->wire.d_channel.incoming))
        outbox_post(&driver->outbox, driver->desk, NEWS_OF_THE_LINE);
}

/* The socket is read on the ticks alone, so a link wakes its thread once in a packet time. */
static void on_tick(struct ev_loop *loop, ev_io *ticks, int events)
{
    struct driver *driver = ticks->data;

    (void)loop;
    (void)events;
    worker_run_jobs(driver->job.worker);
    if (driver->orders_in_hand.close)
        return;

    uint64_t now = read_clock(CLOCK_MONOTONIC);

    for (int i = 0; i < MAX_BATCHES && receive_batch(driver, now); i++)
        continue;
    set_timer(driver, pseudowire_run(&driver->wire, now));
    post_news(driver);
}

static void copy_orders(void *owner)
{
    struct driver *driver = owner;

    driver->orders_in_hand = driver->orders;
    driver->orders = (struct driver_orders){0};
}

static void carry_out(void *owner)
{
    struct driver *driver = owner;
    const struct driver_orders *orders = &driver->orders_in_hand;

    for (unsigned timeslot = 0; timeslot < E1_TIMESLOTS; timeslot++) {
        if (orders->changed & E1_TIMESLOT(timeslot))
            pseudowire_connect(&driver->wire, timeslot, orders->circuits[timeslot]);
    }
    if (ev_is_active(&driver->ticks))
        driver->job.worker->pacers--;
    if (orders->close) {
        set_timer(driver, 0); /* disarmed, so that libev has no cause to touch it again */
        ev_io_stop(driver->job.worker->loop, &driver->ticks);
        job_add_chore(&driver->job);
    } else {
        driver->job.worker->pacers++;
        ev_io_start(driver->job.worker->loop, &driver->ticks);
    }
}

static void let_go(void *owner)
{
    struct driver *driver = owner;

    outbox_post(&driver->outbox, driver->desk, NEWS_RELEASED);
}

int driver_start(struct driver *driver, struct worker *worker, struct desk *desk,
                 const struct e1_settings *settings)
{
    static const struct job_handlers handlers = {copy_orders, carry_out, let_go};
    struct pseudowire_seeds seeds;
    uint64_t now = read_clock(CLOCK_MONOTONIC);

    if (getrandom(&seeds, sizeof seeds, 0) < 0)
        return errno;
    driver->job = (struct job){.worker = worker, .handlers = &handlers, .owner = driver};
    driver->desk = desk;
    pseudowire_start(&driver->wire, settings, seeds, transmit, driver, now);
    /* After a stall, the audio that waits for this link goes first. */
    ev_io_init(&driver->ticks, on_tick, driver->timer, EV_READ);
    ev_set_priority(&driver->ticks, EV_MINPRI);
    driver->ticks.data = driver;
    set_timer(driver, now);
    job_lock(&driver->job);
    job_queue_and_unlock(&driver->job);
    return 0;
}

void driver_connect(struct driver *driver, unsigned timeslot, struct circuit *circuit)
{
    job_lock(&driver->job);

    struct circuit *never_taken = driver->orders.circuits[timeslot];

    driver->orders.circuits[timeslot] = circuit;
    driver->orders.changed |= E1_TIMESLOT(timeslot);
    job_queue_and_unlock(&driver->job);
    circuit_release(never_taken);
}

void driver_close(struct driver *driver)
{
    job_lock(&driver->job);
    driver->orders.close = true;
    job_queue_and_unlock(&driver->job);
}
