/* Whose turn it is under overload, on a clock that the test moves. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "base/host.h"
#include "call/overload.h"
#include "sip/backlog.h"

enum {
    SHED_AFTER_MS = 100,
    SIZE = 1024,
    SENDERS = 20,
};

struct item {
    struct queued queued;
    size_t sender;
};

struct tally {
    unsigned served[SENDERS][LANE_KINDS];
    unsigned overdue[SENDERS][LANE_KINDS];
};

static uint64_t now;
static struct backlog backlog;
static struct sender senders[SENDERS];

uint64_t host_now(void)
{
    return now;
}

static int forget(void **state)
{
    (void)state;
    backlog_flush(&backlog);
    assert_int_equal(backlog.bytes, 0);
    backlog = (struct backlog){0};
    for (size_t i = 0; i < SENDERS; i++)
        senders[i] = (struct sender){0};
    return 0;
}

/* Returns how many found room. */
static unsigned add(size_t sender, enum lane_kind kind, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        struct item *item = mem_alloc(sizeof *item, NULL);

        *item = (struct item){{.size = SIZE, .since = now, .kind = kind}, sender};
        if (!backlog_add(&backlog, &senders[sender], &item->queued)) {
            mem_deref(item);
            return i;
        }
    }
    return count;
}

/* Until `count` have been served. Turning one away is taken to cost nothing. */
static void serve(struct tally *tally, unsigned count)
{
    while (count > 0 && !backlog_is_empty(&backlog)) {
        bool overdue;
        struct item *item = (struct item *)backlog_take(&backlog, now, SHED_AFTER_MS, &overdue);

        (overdue ? tally->overdue : tally->served)[item->sender][item->queued.kind]++;
        count -= !overdue;
        mem_deref(item);
    }
}

static void test_calls_are_shed_from_priority_4_upward_and_never_at_0(void **state)
{
    /* Each millisecond brings two calls of each priority, and time for `capacity` of them. */
    for (unsigned capacity = 1; capacity <= 11; capacity += 2) {
        struct tally tally = {0};

        for (unsigned ms = 0; ms < 1000; ms++, now++) {
            for (enum lane_kind priority = 0; priority <= LANE_ROUTINE; priority++)
                assert_int_equal(add(0, priority, 2), 2);
            serve(&tally, capacity);
        }
        assert_int_equal(tally.overdue[0][LANE_EMERGENCY], 0);
        for (unsigned priority = 1; priority <= LANE_ROUTINE; priority++)
            assert_int_equal(tally.overdue[0][priority] > 0, 2 * (priority + 1) > capacity);
        forget(state);
    }
}

static void test_a_more_urgent_call_waits_longer_before_it_is_overdue(void **state)
{
    for (unsigned priority = 1; priority <= LANE_ROUTINE; priority++) {
        struct tally tally = {0};

        add(0, priority, 2);
        now += (uint64_t)SHED_AFTER_MS * (5 - priority);
        serve(&tally, 1);
        now++;
        serve(&tally, 1);
        assert_int_equal(tally.served[0][priority], 1);
        assert_int_equal(tally.overdue[0][priority], 1);
    }
    (void)state;
}

static void test_no_flood_of_any_kind_starves_any_kind_from_another_sender(void **state)
{
    for (enum lane_kind flood = 0; flood < LANE_KINDS; flood++) {
        for (enum lane_kind kind = 0; kind < LANE_KINDS; kind++) {
            struct tally tally = {0};
            bool is_urgent = kind == LANE_EMERGENCY || kind == LANE_ONGOING;

            add(0, flood, 1000);
            serve(&tally, 100);
            add(1, kind, 1);
            serve(&tally, is_urgent ? 2 : BACKLOG_URGENT_RUN + 1);
            assert_int_equal(tally.served[1][kind], 1);
            forget(state);
        }
    }
}

static void test_existing_calls_go_before_new_ones_and_before_refusals(void **state)
{
    struct tally tally = {0};

    (void)state;
    add(0, LANE_ROUTINE, 100);
    add(1, LANE_ONGOING, BACKLOG_URGENT_RUN);
    add(2, LANE_ONGOING, BACKLOG_URGENT_RUN);
    now += 60000;
    serve(&tally, 2 * BACKLOG_URGENT_RUN);
    assert_int_equal(tally.served[1][LANE_ONGOING] + tally.served[2][LANE_ONGOING],
                     2 * BACKLOG_URGENT_RUN);
    assert_int_equal(tally.overdue[0][LANE_ROUTINE], 0);
}

static void test_memory_is_bounded_and_every_lane_keeps_some_room(void **state)
{
    (void)state;
    senders[0].is_stranger = true;
    assert_int_equal(add(0, LANE_UPKEEP, 9999), BACKLOG_RESERVED_BYTES / SIZE);
    assert_int_equal(add(1, LANE_ROUTINE, 9999), BACKLOG_LANE_BYTES / SIZE);
    for (size_t i = 2; i < SENDERS; i++)
        add(i, LANE_ROUTINE, 9999);
    assert_in_range(backlog.bytes, BACKLOG_SHARED_BYTES,
                    BACKLOG_SHARED_BYTES + SENDERS * BACKLOG_RESERVED_BYTES);
    assert_int_equal(add(1, LANE_EMERGENCY, 9999), BACKLOG_RESERVED_BYTES / SIZE);
}

static void test_calls_that_wait_in_no_queue_meet_the_same_level(void **state)
{
    struct overload overload = {0};
    struct peer trunk = {0};

    (void)state;
    assert_true(overload_admits(&overload, &trunk, 4));
    overload_note_shed(&overload, SHED_AFTER_MS, 3);
    for (unsigned priority = 0; priority <= 4; priority++)
        assert_int_equal(overload_admits(&overload, &trunk, priority), priority < 3);
    overload_note_turn(&overload);
    assert_true(overload_admits(&overload, &trunk, 4));
    assert_false(overload_admits(&overload, &trunk, 4));
    now += SHED_AFTER_MS;
    assert_true(overload_admits(&overload, &trunk, 4));
    overload_note_shed(&overload, SHED_AFTER_MS, 1);
    overload_note_caught_up(&overload);
    assert_true(overload_admits(&overload, &trunk, 4));
}

#define TEST(name) cmocka_unit_test_teardown(name, forget)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_calls_are_shed_from_priority_4_upward_and_never_at_0),
        TEST(test_a_more_urgent_call_waits_longer_before_it_is_overdue),
        TEST(test_no_flood_of_any_kind_starves_any_kind_from_another_sender),
        TEST(test_existing_calls_go_before_new_ones_and_before_refusals),
        TEST(test_memory_is_bounded_and_every_lane_keeps_some_room),
        TEST(test_calls_that_wait_in_no_queue_meet_the_same_level),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
