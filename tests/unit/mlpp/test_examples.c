/* Admission and pre-emption, one rule at a time (TS 103 389 6.4.5). */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>

#include <cmocka.h>

#include "array.h"
#include "calls.h"

static struct mlpp_pool trunk, desks;
static struct call calls[MLPP_MAX_VICTIMS + 1];
static size_t call_count;

static int empty_pools(void **state)
{
    (void)state;
    trunk = desks = (struct mlpp_pool){.capacity = MLPP_UNLIMITED};
    call_count = 0;
    return 0;
}

static struct call *call_in(enum mlpp_stage stage, unsigned priority, struct needs needs)
{
    struct call *call = &calls[call_count++];

    start_call(call, priority, needs);
    mlpp_claim_set_stage(&call->claim, stage);
    return call;
}

static struct call *answered(unsigned priority, struct needs needs)
{
    return call_in(MLPP_ANSWERED, priority, needs);
}

static void leave_no_room(void)
{
    trunk.capacity = trunk.used;
    desks.capacity = desks.used;
}

/* A victim that is not expected is NULL. */
static void assert_admitted(unsigned priority, struct needs needs, const struct call *first_victim,
                            const struct call *second_victim)
{
    struct mlpp_plan plan;

    assert_true(plan_for(priority, needs, &plan));
    assert_in_range(plan.victim_count, 0, 2);
    assert_ptr_equal(plan.victim_count > 0 ? plan.victims[0]->owner : NULL, first_victim);
    assert_ptr_equal(plan.victim_count > 1 ? plan.victims[1]->owner : NULL, second_victim);
}

static void assert_blocked(unsigned priority, struct needs needs)
{
    struct mlpp_plan plan;

    assert_false(plan_for(priority, needs, &plan));
    assert_int_equal(plan.victim_count, 0);
}

static void test_call_that_finds_room_preempts_nobody(void **state)
{
    (void)state;
    trunk.capacity = 2;
    answered(4, NEEDS(&trunk, &desks));
    assert_admitted(0, NEEDS(&trunk, &desks), NULL, NULL);
}

static void test_equal_or_less_urgent_call_is_blocked(void **state)
{
    (void)state;
    const struct call *holder = answered(2, NEEDS(&trunk));

    leave_no_room();
    assert_blocked(3, NEEDS(&trunk));
    assert_blocked(2, NEEDS(&trunk));
    assert_admitted(1, NEEDS(&trunk), holder, NULL);
}

static void test_victim_is_least_urgent_then_ringing_then_newest(void **state)
{
    (void)state;
    struct call *old_ringing = call_in(MLPP_RINGING, 4, NEEDS(&trunk));
    struct call *clearing = call_in(MLPP_CLEARING, 4, NEEDS(&trunk));
    struct call *new_ringing = call_in(MLPP_RINGING, 4, NEEDS(&trunk));
    struct call *old_answered = answered(4, NEEDS(&trunk));
    struct call *new_answered = answered(4, NEEDS(&trunk));
    struct call *more_urgent = call_in(MLPP_RINGING, 3, NEEDS(&trunk));
    struct call *order[] = {clearing,     new_ringing,  old_ringing,
                            new_answered, old_answered, more_urgent};

    for (size_t i = 0; i < LENGTH_OF(order); i++) {
        leave_no_room();
        assert_admitted(0, NEEDS(&trunk), order[i], NULL);
        end_call(order[i]);
    }
}

static void test_newest_is_the_last_started_not_the_last_answered(void **state)
{
    (void)state;
    struct call *older = call_in(MLPP_RINGING, 4, NEEDS(&trunk));
    const struct call *newer = answered(4, NEEDS(&trunk));

    mlpp_claim_set_stage(&older->claim, MLPP_ANSWERED);
    leave_no_room();
    assert_admitted(0, NEEDS(&trunk), newer, NULL);
}

static void test_call_outside_the_full_pool_is_spared(void **state)
{
    (void)state;
    const struct call *on_the_trunk = answered(2, NEEDS(&trunk, &desks));

    answered(4, NEEDS(&desks));
    trunk.capacity = 1;
    assert_admitted(0, NEEDS(&trunk, &desks), on_the_trunk, NULL);
}

static void test_nobody_is_preempted_unless_that_admits_the_call(void **state)
{
    (void)state;
    answered(4, NEEDS(&trunk));
    answered(1, NEEDS(&desks));
    leave_no_room();
    assert_blocked(1, NEEDS(&trunk, &desks));
    assert_blocked(0, NEEDS(&trunk, &trunk));
}

static void test_one_victim_that_frees_every_pool_beats_two(void **state)
{
    (void)state;
    const struct call *on_both = answered(3, NEEDS(&trunk, &desks));

    call_in(MLPP_RINGING, 4, NEEDS(&trunk));
    call_in(MLPP_RINGING, 3, NEEDS(&desks));
    leave_no_room();
    assert_admitted(0, NEEDS(&trunk, &desks), on_both, NULL);
}

static void test_two_victims_beat_one_that_is_more_urgent(void **state)
{
    (void)state;
    const struct call *on_the_trunk = answered(4, NEEDS(&trunk));
    const struct call *at_a_desk = answered(4, NEEDS(&desks));

    answered(3, NEEDS(&trunk, &desks));
    leave_no_room();
    assert_admitted(0, NEEDS(&trunk, &desks), at_a_desk, on_the_trunk);
}

static void test_two_clearing_calls_yield_before_a_live_one(void **state)
{
    (void)state;
    const struct call *on_the_trunk = call_in(MLPP_CLEARING, 4, NEEDS(&trunk));
    const struct call *at_a_desk = call_in(MLPP_CLEARING, 4, NEEDS(&desks));

    answered(4, NEEDS(&trunk, &desks));
    leave_no_room();
    assert_admitted(0, NEEDS(&trunk, &desks), at_a_desk, on_the_trunk);
}

static void test_call_with_both_legs_on_one_peer_needs_two_units(void **state)
{
    (void)state;
    const struct call *older = answered(4, NEEDS(&desks));
    const struct call *newer = answered(4, NEEDS(&desks));

    desks.capacity = 3;
    assert_admitted(0, NEEDS(&desks, &desks), newer, NULL);
    desks.capacity = 2;
    assert_admitted(0, NEEDS(&desks, &desks), newer, older);
}

static void test_full_pool_gives_no_share(void **state)
{
    (void)state;
    struct call *call = answered(0, NEEDS(&trunk));

    leave_no_room();
    assert_false(mlpp_take(&call->shares[1], &trunk, &call->claim));
    mlpp_give_back(&call->shares[1]);
    assert_int_equal(trunk.used, 1);
    mlpp_give_back(&call->shares[0]);
    mlpp_give_back(&call->shares[0]);
    assert_int_equal(trunk.used, 0);
}

static void test_shrunken_pool_costs_no_more_than_the_most_victims(void **state)
{
    (void)state;
    struct mlpp_plan plan;

    for (size_t i = 0; i < MLPP_MAX_VICTIMS + 1; i++)
        answered(4, NEEDS(&trunk));
    trunk.capacity = 2;
    assert_true(plan_for(0, NEEDS(&trunk), &plan));
    assert_int_equal(plan.victim_count, MLPP_MAX_VICTIMS);
    trunk.capacity = 1;
    assert_blocked(0, NEEDS(&trunk));
}

/* The best victim is the oldest call. The 2,000 after it are made unreadable, so that a plan which
 * walked through them would crash. */
static void test_plan_does_not_visit_every_call(void **state)
{
    (void)state;
    const size_t crowd_count = 2000;
    const size_t size = crowd_count * sizeof(struct call);
    struct call *crowd =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const struct call *on_both = call_in(MLPP_RINGING, 4, NEEDS(&trunk, &desks));

    assert_true(crowd != MAP_FAILED);
    for (size_t i = 0; i < crowd_count; i++)
        start_call(&crowd[i], 4, NEEDS(i % 2 ? &trunk : &desks));
    call_in(MLPP_RINGING, 4, NEEDS(&trunk));
    call_in(MLPP_RINGING, 4, NEEDS(&desks));
    leave_no_room();

    assert_int_equal(mprotect(crowd, size, PROT_NONE), 0);
    assert_admitted(0, NEEDS(&trunk, &desks), on_both, NULL);
    assert_blocked(4, NEEDS(&trunk, &desks));
    assert_int_equal(munmap(crowd, size), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(test_call_that_finds_room_preempts_nobody, empty_pools),
        cmocka_unit_test_setup(test_equal_or_less_urgent_call_is_blocked, empty_pools),
        cmocka_unit_test_setup(test_victim_is_least_urgent_then_ringing_then_newest, empty_pools),
        cmocka_unit_test_setup(test_newest_is_the_last_started_not_the_last_answered, empty_pools),
        cmocka_unit_test_setup(test_call_outside_the_full_pool_is_spared, empty_pools),
        cmocka_unit_test_setup(test_nobody_is_preempted_unless_that_admits_the_call, empty_pools),
        cmocka_unit_test_setup(test_one_victim_that_frees_every_pool_beats_two, empty_pools),
        cmocka_unit_test_setup(test_two_victims_beat_one_that_is_more_urgent, empty_pools),
        cmocka_unit_test_setup(test_two_clearing_calls_yield_before_a_live_one, empty_pools),
        cmocka_unit_test_setup(test_call_with_both_legs_on_one_peer_needs_two_units, empty_pools),
        cmocka_unit_test_setup(test_full_pool_gives_no_share, empty_pools),
        cmocka_unit_test_setup(test_shrunken_pool_costs_no_more_than_the_most_victims, empty_pools),
        cmocka_unit_test_setup(test_plan_does_not_visit_every_call, empty_pools),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
