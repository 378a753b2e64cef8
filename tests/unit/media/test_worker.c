/* A media thread loses no job, whether signalling wakes it or it looks by itself. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <semaphore.h>

#include "clock.h"
#include "worker.h"

#define DEADLINE (120 * SECOND)

enum {
    CHANGES = 20
};

static struct worker worker;
static sem_t has_run;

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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_jobs_run_as_it_begins_and_ceases_to_look_by_itself),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
