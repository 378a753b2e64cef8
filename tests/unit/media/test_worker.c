/* A media thread that gathers its work loses no job, and lets no backlog grow. */
#include "loopback.h"

#include <errno.h>
#include <semaphore.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "clock.h"
#include "counters.h"
#include "worker.h"

#define DEADLINE (120 * SECOND)

enum {
    CHANGES = 20,
    FLOOD = 100, /* well under what a socket holds */
};

static struct worker worker;
static sem_t has_run;

static atomic_uint naps;

/* In place of libc's, which the thread naps by. */
int clock_nanosleep(clockid_t clock_id, int flags, const struct timespec *req, struct timespec *rem)
{
    (void)clock_id, (void)flags, (void)req, (void)rem;
    atomic_fetch_add(&naps, 1);
    return 0;
}

static void post(void *semaphore)
{
    sem_post(semaphore);
}

static void queue_and_await_post(struct job *job)
{
    struct timespec end = {(time_t)((read_clock(CLOCK_REALTIME) + DEADLINE) / SECOND)};

    job_lock(job);
    job_queue_and_unlock(job);
    assert_int_equal(sem_timedwait(&has_run, &end) == 0 ? 0 : errno, 0);
}

static void run_a_job(void)
{
    static const struct job_handlers handlers = {.run = post};
    static struct job job = {&worker, &handlers, &has_run};

    queue_and_await_post(&job);
}

static void let_time_pass(void)
{
    nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
}

static void repeat_until_looking_is(bool wanted, void (*step)(void))
{
    uint64_t end = read_clock(CLOCK_MONOTONIC) + DEADLINE;

    while (atomic_load(&worker.looks_by_itself) != wanted) {
        assert_true(read_clock(CLOCK_MONOTONIC) < end);
        step();
    }
}

static void test_jobs_run_as_it_begins_and_ceases_to_look_by_itself(void **state)
{
    (void)state;
    assert_int_equal(worker_start(&worker), 0);
    for (int i = 0; i < CHANGES; i++) {
        repeat_until_looking_is(true, run_a_job);
        run_a_job();
        repeat_until_looking_is(false, let_time_pass);
        run_a_job();
    }
    worker_stop(&worker);
}

/* What a thread finds after a stall: a packet that waits, and a timer that is overdue. */
struct stall {
    struct traffic_socket socket;
    ev_io watch;
    ev_timer timer;
    unsigned packets;
    unsigned packets_at_timer;
};

static bool is_open(struct traffic_socket *socket)
{
    (void)socket;
    return true;
}

static void count_packet(struct traffic_socket *socket, struct address from, const uint8_t *data,
                         size_t length)
{
    (void)from, (void)data, (void)length;
    ((struct stall *)socket->owner)->packets++;
}

static void on_readable(struct ev_loop *loop, ev_io *watch, int events)
{
    (void)loop, (void)events;
    traffic_note_readable(worker.traffic, watch->data);
}

static void on_overdue(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct stall *stall = timer->data;

    (void)events;
    stall->packets_at_timer = stall->packets;
    ev_io_stop(loop, &stall->watch);
    sem_post(&has_run);
}

static void end_stall(void *owner)
{
    struct stall *stall = owner;

    ev_io_init(&stall->watch, on_readable, stall->socket.descriptor, EV_READ);
    stall->watch.data = &stall->socket;
    ev_io_start(worker.loop, &stall->watch);
    ev_timer_init(&stall->timer, on_overdue, -1, 0);
    ev_set_priority(&stall->timer, PRIORITY_AFTER_PACKETS);
    stall->timer.data = stall;
    ev_timer_start(worker.loop, &stall->timer);
}

static void test_after_a_stall_packets_come_before_timers(void **state)
{
    static const struct traffic_handlers socket_handlers = {is_open, count_packet};
    static const struct job_handlers job_handlers = {.run = end_stall};
    int pair[2];

    (void)state;
    assert_int_equal(socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0, pair), 0);
    assert_int_equal(write(pair[1], "", 1), 1);

    struct stall stall = {{&socket_handlers, &stall, pair[0]}};
    struct job job = {&worker, &job_handlers, &stall};

    assert_int_equal(worker_start(&worker), 0);
    queue_and_await_post(&job);
    worker_stop(&worker);
    assert_int_equal(stall.packets_at_timer, 1);
    close(pair[0]);
    close(pair[1]);
}

static void test_a_flood_on_one_port_is_read_without_naps(void **state)
{
    struct media_session *session = open_session(0);
    struct party party = {0};
    int stranger = bound_socket((struct address){gateway_ip, 0});
    uint64_t dropped = counter_value(COUNT_RTP_STRANGERS);
    uint64_t end = read_clock(CLOCK_MONOTONIC) + DEADLINE;

    (void)state;
    party_join(&party, session);
    await_drained(&party);
    atomic_store(&naps, 0);
    for (int i = 0; i < FLOOD; i++)
        send_to(stranger, media_endpoint_address(party.endpoint), "noise", strlen("noise"));
    while (counter_value(COUNT_RTP_STRANGERS) < dropped + FLOOD) {
        assert_true(read_clock(CLOCK_MONOTONIC) < end);
        let_time_pass();
    }
    assert_in_range(atomic_load(&naps), 0, FLOOD / 4);
    close(stranger);
    party_leave(&party);
    media_session_close(session);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_jobs_run_as_it_begins_and_ceases_to_look_by_itself),
        cmocka_unit_test(test_after_a_stall_packets_come_before_timers),
        cmocka_unit_test_setup_teardown(test_a_flood_on_one_port_is_read_without_naps, engine_setup,
                                        engine_teardown),
    };

    sem_init(&has_run, 0, 0);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
