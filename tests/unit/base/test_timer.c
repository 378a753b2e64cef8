/* Timers on a clock that the test moves, compared with a plain array of deadlines. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "host.h"
#include "timer.h"

enum {
    PROBES = 64,
};

/* A timer, and what the model expects of it. */
struct probe {
    struct timer timer;
    uint64_t started; /* its place among all starts, or 0 when it should not be running */
    uint64_t due;
    unsigned fired;
};

static struct probe probes[PROBES];
static uint64_t now = 1000;
static uint64_t starts;
static unsigned short seed[3] = {1, 2, 3};

uint64_t host_now(void)
{
    return now;
}

static unsigned random_below(unsigned limit)
{
    return (unsigned)nrand48(seed) % limit;
}

static void start(struct probe *probe, uint64_t delay, timer_handler *handler)
{
    probe->started = ++starts;
    probe->due = now + delay;
    timer_start(&probe->timer, delay, handler, probe);
}

static void stop(struct probe *probe)
{
    probe->started = 0;
    timer_stop(&probe->timer);
}

static int stop_all(void **state)
{
    (void)state;
    for (size_t i = 0; i < PROBES; i++)
        stop(&probes[i]);
    memset(probes, 0, sizeof probes);
    return 0;
}

static const struct probe *expected_next(void)
{
    const struct probe *next = NULL;

    for (const struct probe *probe = probes; probe < probes + PROBES; probe++) {
        if (probe->started && (!next || probe->due < next->due ||
                               (probe->due == next->due && probe->started < next->started)))
            next = probe;
    }
    return next;
}

static void fire_in_turn(void *owner)
{
    struct probe *probe = owner;

    assert_ptr_equal(probe, expected_next());
    assert_true(probe->due <= now);
    assert_false(probe->timer.running);
    probe->started = 0;
    probe->fired++;
}

static void assert_agrees_with_the_model(void)
{
    const struct probe *next = expected_next();
    uint64_t deadline = 0;
    size_t running = 0;

    for (size_t i = 0; i < PROBES; i++) {
        assert_int_equal(probes[i].timer.running, probes[i].started != 0);
        running += probes[i].started && !probes[i].timer.standing;
    }
    assert_int_equal(timers_running(), running);
    assert_int_equal(timers_next_deadline(&deadline), next != NULL);
    assert_int_equal(deadline, next ? next->due : 0);
}

static void advance(uint64_t milliseconds)
{
    now += milliseconds;
    timers_run();

    const struct probe *next = expected_next();

    assert_true(!next || next->due > now);
}

static void test_timer_fires_once_at_its_deadline(void **state)
{
    (void)state;
    start(&probes[0], 500, fire_in_turn);
    advance(499);
    assert_int_equal(probes[0].fired, 0);
    advance(1);
    assert_int_equal(probes[0].fired, 1);
    advance(5000);
    assert_int_equal(probes[0].fired, 1);
}

static void test_timers_due_together_fire_in_the_order_started(void **state)
{
    (void)state;
    for (size_t i = PROBES; i-- > 0;)
        start(&probes[i], 0, fire_in_turn);
    advance(0);
    for (size_t i = 0; i < PROBES; i++)
        assert_int_equal(probes[i].fired, 1);
}

static void test_standing_timer_fires_but_is_not_counted(void **state)
{
    (void)state;
    probes[0].timer.standing = true;
    start(&probes[0], 10, fire_in_turn);
    assert_int_equal(timers_running(), 0);
    advance(10);
    assert_int_equal(probes[0].fired, 1);
    assert_int_equal(timers_running(), 0);
}

static void fire_and_meddle(void *owner);

static void start_or_stop_any(void)
{
    struct probe *probe = &probes[random_below(PROBES)];

    if (random_below(3) == 0)
        stop(probe);
    else
        start(probe, random_below(100), fire_and_meddle);
}

static void fire_and_meddle(void *owner)
{
    fire_in_turn(owner);
    start_or_stop_any();
}

static void test_random_starts_and_stops_agree_with_a_model(void **state)
{
    (void)state;
    for (size_t i = 0; i < PROBES; i += 8)
        probes[i].timer.standing = true;
    for (unsigned step = 0; step < 100000; step++) {
        if (random_below(8) == 0)
            advance(random_below(12));
        else
            start_or_stop_any();
        assert_agrees_with_the_model();
    }
    for (size_t i = 0; i < PROBES; i++)
        assert_true(probes[i].fired > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(test_timer_fires_once_at_its_deadline, stop_all),
        cmocka_unit_test_teardown(test_timers_due_together_fire_in_the_order_started, stop_all),
        cmocka_unit_test_teardown(test_standing_timer_fires_but_is_not_counted, stop_all),
        cmocka_unit_test_teardown(test_random_starts_and_stops_agree_with_a_model, stop_all),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
