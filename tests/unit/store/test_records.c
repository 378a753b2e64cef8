/* Call records: their queue, their retention, and the cost of finding them. */
#include <poll.h>
#include <time.h>

#include "base/array.h"
#include "base/counters.h"
#include "base/text.h"
#include "rig.h"
#include "store/record_search.h"
#include "store/retention.h"

enum {
    HAYSTACK = RECORD_MOST_TO_SORT + 2000,
    DAY_MS = 86400000,
    PAGE = 10,
    /* Of SQLite's machine. Passing over one row takes several. */
    FEW_STEPS = 5000,
    CHECK_MS = 10,
};

static const struct call_record sample = {
    "id",
    1000,
    2000,
    3000,
    "caller",
    "callee",
    "function",
    "route",
    3,
    true,
    {"from", "calling", "calling function", {1, 2, 3, 4, 5, 6}},
    {"to", "called", "called function", {7, 8, 9, 10, 11, 12}},
    16,
    "released by",
    "preempted by",
    "preempted",
    "commands",
    13,
    "recording",
};

static int record_count(void)
{
    return integer_from("SELECT count(*) FROM call_records");
}

static void save_many(struct call_record record, int how_many)
{
    for (int i = 0; i < how_many; i++)
        assert_true(store_save_record(store, &record, NULL));
}

static void wait_for_records(int how_many)
{
    while (record_count() < how_many)
        dispatch_when_ready();
}

static void assert_same_side(const struct call_record_side *side,
                             const struct call_record_side *saved)
{
    assert_string_equal(side->peer, saved->peer);
    assert_string_equal(side->number, saved->number);
    assert_string_equal(side->functional_number, saved->functional_number);
    assert_int_equal(side->media.packets_received, saved->media.packets_received);
    assert_int_equal(side->media.packets_sent, saved->media.packets_sent);
    assert_int_equal(side->media.packets_lost, saved->media.packets_lost);
    assert_int_equal(side->media.jitter_us, saved->media.jitter_us);
    assert_int_equal(side->media.remote_packets_lost, saved->media.remote_packets_lost);
    assert_int_equal(side->media.remote_jitter_us, saved->media.remote_jitter_us);
}

static void describe(void *text, const struct call_record *each)
{
    text_format(text, "%s,%jd,%jd,%jd,%s,%s,%s,%s,%u,%d,%u,%s,%s,%s,%s,%u,%s", each->id,
                (intmax_t)each->started_at, (intmax_t)each->answered_at, (intmax_t)each->ended_at,
                each->caller, each->callee, each->functional_number, each->route, each->priority,
                each->group_call, each->cause, each->released_by, each->preempted_by,
                each->preempted, each->commands, each->command_count, each->recording_id);
    assert_same_side(&each->calling, &sample.calling);
    assert_same_side(&each->called, &sample.called);
}

static void test_a_record_comes_back_whole_by_each_of_its_numbers(void **state)
{
    static const char *const numbers[] = {
        "caller",           "callee", "function",        "calling",
        "calling function", "called", "called function", "call*"};

    (void)state;
    save_many(sample, 1);
    wait_for_records(1);
    for (size_t i = 0; i < LENGTH_OF(numbers); i++) {
        struct record_search search = record_search_all();
        TEXT_ON_STACK(found, 512);

        search.number = numbers[i];
        assert_int_equal(record_search_next(&search, &other, PAGE, describe, &found), SQLITE_OK);
        assert_string_equal(found.start,
                            "id,1000,2000,3000,caller,callee,function,route,3,1,16,"
                            "released by,preempted by,preempted,commands,13,recording");
    }
}

static void test_a_lock_costs_no_record_up_to_the_limit_and_no_confirmation_beyond(void **state)
{
    const struct call_record bare = {
        "",           1, 0,  1,  "", "", "", "", 4, false, {"", "", ""},
        {"", "", ""}, 1, "", "", "", "", 0,  ""};
    uint64_t lost = counter_value(COUNT_RECORDS_LOST);

    (void)state;
    execute("BEGIN IMMEDIATE;"
            "CREATE TABLE witness (records);"
            "CREATE TRIGGER witness AFTER INSERT ON confirmations"
            " BEGIN INSERT INTO witness SELECT count(*) FROM call_records; END");
    save_many(bare, STORE_RECORD_LIMIT);
    assert_false(store_save_record(store, &bare, NULL));
    assert_true(store_save_confirmation(store, &anonymous, NULL));
    execute("COMMIT");

    wait_for_records(STORE_RECORD_LIMIT);
    assert_int_equal(counter_value(COUNT_RECORDS_LOST), lost + 1);
    assert_in_range(integer_from("SELECT records FROM witness"), 0, 1000);
    assert_true(store_save_record(store, &bare, NULL));
}

static void test_a_stop_writes_out_a_backlog(void **state)
{
    (void)state;
    execute("BEGIN IMMEDIATE");
    save_many(sample, 6000);
    execute("COMMIT");
    restart();
    assert_int_equal(record_count(), 6000);
}

static void test_a_stop_under_a_lasting_lock_counts_all_that_it_loses(void **state)
{
    uint64_t lost = counter_value(COUNT_RECORDS_LOST);

    (void)state;
    execute("BEGIN IMMEDIATE");
    save_many(sample, 2000);
    restart();
    assert_int_equal(counter_value(COUNT_RECORDS_LOST), lost + 2000);
}

static void save_aged(int started_days_ago, int ended_days_ago, int how_many)
{
    int64_t now = time(NULL) * 1000;
    struct call_record record = sample;
    struct stored_confirmation confirmation = anonymous;

    record.started_at = confirmation.ended_at = now - (int64_t)started_days_ago * DAY_MS;
    record.ended_at = confirmation.received_at = now - (int64_t)ended_days_ago * DAY_MS;
    save_many(record, how_many);
    for (int i = 0; i < how_many; i++)
        assert_true(store_save_confirmation(store, &confirmation, NULL));
}

static void test_retention_deletes_what_is_old_a_batch_at_a_time(void **state)
{
    bool more = false;

    (void)state;
    save_aged(31, 31, 3 * RETENTION_BATCH);
    save_aged(31, 29, 1);
    save_aged(29, 29, 1);
    restart();
    assert_int_equal(retention_sweep(&other, 30, &more), SQLITE_OK);
    assert_true(more);
    assert_int_equal(record_count(), 2 * RETENTION_BATCH + 2);

    store_set_retention(store, 30);
    for (int waited = 0; record_count() > 2 && waited < DEADLINE_MS; waited += CHECK_MS)
        poll(NULL, 0, CHECK_MS);
    restart();
    assert_int_equal(record_count(), 2);
    assert_int_equal(integer_from("SELECT count(*) FROM confirmations"), 2);
    assert_int_equal(integer_from("SELECT count(*) FROM call_numbers"), 2 * 7);
}

static int add_steps(unsigned event, void *steps, void *statement, void *nanoseconds)
{
    (void)event, (void)nanoseconds;
    *(int *)steps += sqlite3_stmt_status(statement, SQLITE_STMTSTATUS_VM_STEP, false);
    return 0;
}

static void count_record(void *found, const struct call_record *record)
{
    (void)record;
    ++*(int *)found;
}

/* Those that it takes to find the latest page. */
static int steps_of(struct record_search search, int expected)
{
    int steps = 0;
    int found = 0;
    bool cut = false;

    sqlite3_trace_v2(other.connection, SQLITE_TRACE_PROFILE, add_steps, &steps);
    assert_int_equal(record_search_keep_latest(&search, &other, PAGE, &cut), SQLITE_OK);
    assert_int_equal(record_search_next(&search, &other, PAGE, count_record, &found), SQLITE_OK);
    sqlite3_trace_v2(other.connection, 0, NULL, NULL);
    assert_int_equal(found, expected);
    return steps;
}

/* One needle, in the middle. The hay is of two kinds, so that only the needle has priority 4 and
 * cause 17 together. */
static void stack_hay(void)
{
    for (int i = 0; i < HAYSTACK; i++) {
        struct call_record record = sample;

        record.started_at = i;
        record.priority = i % 2 ? 4 : 3;
        record.cause = i % 2 ? 16 : 17;
        if (i == HAYSTACK / 2) {
            record.id = record.called.functional_number = "needle";
            record.priority = 4;
        }
        save_many(record, 1);
    }
    restart();
}

static void test_each_filter_is_served_by_an_index(void **state)
{
    static const struct {
        struct record_search search;
        int found;
    } cases[] = {
        {{NULL, NULL, RECORD_ANY, RECORD_ANY, HAYSTACK}, PAGE},
        {{NULL, NULL, RECORD_ANY, RECORD_ANY, HAYSTACK / 2 + 3, HAYSTACK / 2}, 3},
        {{NULL, NULL, 0, RECORD_ANY, HAYSTACK}, 0},
        {{NULL, NULL, 4, RECORD_ANY, HAYSTACK}, PAGE},
        {{NULL, NULL, RECORD_ANY, 8, HAYSTACK}, 0},
        {{NULL, NULL, RECORD_ANY, 16, HAYSTACK}, PAGE},
        {{NULL, NULL, 4, 17, HAYSTACK}, 1},
        {{"needle", NULL, 4, RECORD_ANY, HAYSTACK}, 1},
        {{NULL, "needle", 4, RECORD_ANY, HAYSTACK}, 1},
        {{NULL, "nee*", 4, RECORD_ANY, HAYSTACK}, 1},
        {{NULL, "nee", RECORD_ANY, RECORD_ANY, HAYSTACK}, 0},
        {{NULL, "caller", RECORD_ANY, RECORD_ANY, HAYSTACK}, PAGE},
        {{NULL, "caller", RECORD_ANY, RECORD_ANY, HAYSTACK / 2 + 3, HAYSTACK / 2}, 3},
    };

    (void)state;
    stack_hay();
    for (size_t i = 0; i < LENGTH_OF(cases); i++) {
        int steps = steps_of(cases[i].search, cases[i].found);

        if (steps == 0 || steps > FEW_STEPS)
            fail_msg("case %zu took %d steps", i, steps);
    }
    /* A common prefix costs two counts up to the bound, however many it matches. */
    assert_in_range(
        steps_of((struct record_search){NULL, "c*", RECORD_ANY, RECORD_ANY, HAYSTACK}, PAGE), 1,
        2 * 5 * RECORD_MOST_TO_SORT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_a_record_comes_back_whole_by_each_of_its_numbers),
        TEST(test_a_lock_costs_no_record_up_to_the_limit_and_no_confirmation_beyond),
        TEST(test_a_stop_writes_out_a_backlog),
        TEST(test_a_stop_under_a_lasting_lock_counts_all_that_it_loses),
        TEST(test_retention_deletes_what_is_old_a_batch_at_a_time),
        TEST(test_each_filter_is_served_by_an_index),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
