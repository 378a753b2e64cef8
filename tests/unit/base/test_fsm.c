/* State changes checked against their table. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "counters.h"
#include "fsm.h"

enum {
    RINGING,
    ANSWERED,
    ENDED,
};

static const struct fsm_state states[] = {
    [RINGING] = {"ringing", FSM_TO(ANSWERED) | FSM_TO(ENDED)},
    [ANSWERED] = {"answered", FSM_TO(ENDED)},
    [ENDED] = {"ended", 0},
};

static uint64_t faults_in_step(unsigned from, unsigned to)
{
    const struct fsm machine = {"example", states};
    uint64_t before = counter_value(COUNT_INTERNAL_ERRORS);

    assert_int_equal(fsm_step(&machine, "1", from, to), to);
    return counter_value(COUNT_INTERNAL_ERRORS) - before;
}

static void test_change_in_the_table_is_made_without_a_fault(void **state)
{
    (void)state;
    assert_int_equal(faults_in_step(RINGING, ANSWERED), 0);
    assert_int_equal(faults_in_step(RINGING, ENDED), 0);
    assert_int_equal(faults_in_step(ANSWERED, ENDED), 0);
}

static void test_forbidden_change_is_counted_but_still_made(void **state)
{
    (void)state;
    assert_int_equal(faults_in_step(ANSWERED, RINGING), 1);
    assert_int_equal(faults_in_step(ANSWERED, ANSWERED), 1);
    assert_int_equal(faults_in_step(ENDED, ANSWERED), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_change_in_the_table_is_made_without_a_fault),
        cmocka_unit_test(test_forbidden_change_is_counted_but_still_made),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
