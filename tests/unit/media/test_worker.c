/* A media thread that gathers its work loses no job, and lets no backlog grow. */
#include "loopback.h"

#include <errno.h>
#include <semaphore.h>
#include <string.h>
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

static void run_a_job(void)
{
    static const struct job_handlers handlers = {.run = post};
    static struct job job = {&worker, &handlers, &has_run};
    struct timespec end = {(time_t)((read_clock(CLOCK_REALTIME) + DEADLINE) / SECOND)};

    job_lock(&job);
    job_queue_and_unlock(&job);
    assert_int_equal(sem_timedwait(&has_run, &end) == 0 ? 0 : errno, 0);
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
    assert_int_equal(sem_init(&has_run, 0, 0), 0);
    assert_int_equal(worker_start(&worker), 0);
    for (int i = 0; i < CHANGES; i++) {
        repeat_until_looking_is(true, run_a_job);
        run_a_job();
        repeat_until_looking_is(false, let_time_pass);
        run_a_job();
    }
    worker_stop(&worker);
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
        cmocka_unit_test_setup_teardown(test_a_flood_on_one_port_is_read_without_naps, engine_setup,
                                        engine_teardown),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
