/* The store on a real database in a folder of its own. */
#include <string.h>

#include "base/counters.h"
#include "base/text.h"
#include "rig.h"

static char loaded[1024];

static const struct stored_registration north = {
    "north",
    "sip:o'neill@127.0.0.9",
    {0x7f000009, 5061, TRANSPORT_TLS},
    "a\"b",
    UINT32_MAX,
    1797745472123,
    "desk 1.0",
    "00ff",
};

static void write_registration(const struct stored_registration *each, void *text)
{
    text_format(text, "%s %s %s/%d %s %u %jd %s %s;", each->console, each->contact,
                address_text(each->source).text, each->source.transport, each->call_id, each->cseq,
                (intmax_t)each->expires_at, each->user_agent, each->seal);
}

static void write_forwarding(const struct stored_forwarding *each, void *text)
{
    text_format(text, "%s %d %s;", each->console, each->kind, each->to.text);
}

static const char *load(void)
{
    struct text text = text_in(loaded, sizeof loaded);

    store_load_registrations(store, write_registration, &text);
    store_load_forwardings(store, write_forwarding, &text);
    return loaded;
}

static void test_the_last_registration_of_each_console_comes_back_whole(void **state)
{
    struct stored_registration earlier = north;
    struct stored_registration south = north;

    (void)state;
    earlier.cseq = 1;
    south.console = "south";
    assert_true(store_save_registration(store, &earlier));
    assert_true(store_save_registration(store, &south));
    assert_true(store_save_registration(store, &north));
    assert_true(store_remove_registration(store, "south"));
    restart();
    assert_string_equal(load(), "north sip:o'neill@127.0.0.9 127.0.0.9:5061/2 a\"b 4294967295 "
                                "1797745472123 desk 1.0 00ff;");
}

static void test_a_version_1_database_yields_its_registrations_and_forwardings(void **state)
{
    static char statements[8192];
    FILE *file = fopen(FROZEN_DATABASES "/version-1.sql", "r");

    (void)state;
    assert_non_null(file);
    assert_true(fread(statements, 1, sizeof statements - 1, file) > 0 && feof(file));
    fclose(file);
    store_stop(store);
    database_close(&other);
    assert_int_equal(remove(other.path), 0);
    assert_int_equal(sqlite3_open(other.path, &other.connection), SQLITE_OK);
    execute(statements);

    assert_int_equal(store_start(&store, folder), 0);
    assert_string_equal(load(), "south sip:south@127.0.0.9:5062 127.0.0.9:5062/1 a84b4c76e66710 "
                                "4294967295 1797745472123 desk 1.0 00ff;north 0 04971234502;"
                                "north 1 ;north 2 04971234503;north 3 +4930123456;");
}

static void test_a_change_has_its_own_copy_of_the_values(void **state)
{
    char name[] = "north";

    (void)state;
    execute("BEGIN IMMEDIATE");
    assert_true(store_save_forwarding(store, &(struct stored_forwarding){name, FORWARD_BUSY}));
    memset(name, 'x', strlen(name));
    execute("COMMIT");
    restart();
    assert_string_equal(load(), "north 1 ;");
}

static void test_rows_that_make_no_sense_are_passed_over(void **state)
{
    (void)state;
    execute("INSERT INTO registrations VALUES ('a', '', 'here', 5060, 'udp', '', 1, 1, '', ''),"
            " ('b', '', '127.0.0.9', 65536, 'udp', '', 1, 1, '', ''),"
            " ('c', '', '127.0.0.9', 5060, 'sctp', '', 1, 1, '', '');"
            "INSERT INTO forwardings VALUES ('a', 'often', '1'), ('b', 'busy', 'x y'),"
            " ('c', 'busy', hex(zeroblob(32))), ('d', 'always', '1200')");
    assert_string_equal(load(), "d 0 1200;");
}

static void test_a_receipt_comes_once_the_change_can_be_read(void **state)
{
    (void)state;
    assert_int_equal(save_and_wait(), STORED);
    assert_int_equal(integer_from("SELECT count(*) FROM confirmations"), 1);
}

static void test_a_cancelled_receipt_is_silent_and_its_change_is_made(void **state)
{
    enum outcome outcome = WAITING;
    struct store_receipt receipt = {note_outcome, &outcome};

    (void)state;
    assert_true(store_save_confirmation(store, &anonymous, &receipt));
    store_receipt_cancel(&receipt);
    dispatch_when_ready();
    assert_int_equal(outcome, WAITING);
    assert_int_equal(integer_from("SELECT count(*) FROM confirmations"), 1);
}

static void test_reports_without_a_number_are_never_repeats(void **state)
{
    (void)state;
    save_and_wait();
    save_and_wait();
    assert_int_equal(integer_from("SELECT count(*) FROM confirmations WHERE repeat_of IS NULL"), 2);
}

static void test_a_locked_database_loses_nothing_up_to_the_limit(void **state)
{
    uint64_t lost = counter_value(COUNT_STORE_CHANGES_LOST);

    (void)state;
    execute("BEGIN IMMEDIATE");
    for (int i = 0; i < STORE_QUEUE_LIMIT; i++)
        assert_true(store_save_confirmation(store, &anonymous, NULL));
    assert_false(store_save_confirmation(store, &anonymous, NULL));
    assert_int_equal(counter_value(COUNT_STORE_CHANGES_LOST), lost + 1);
    execute("COMMIT");

    dispatch_when_ready();
    assert_int_equal(save_and_wait(), STORED);
    assert_true(store_is_working(store));
    assert_int_equal(integer_from("SELECT count(*) FROM confirmations"), STORE_QUEUE_LIMIT + 1);
}

static void test_a_change_that_is_refused_costs_the_others_nothing(void **state)
{
    (void)state;
    execute("BEGIN IMMEDIATE; DROP TABLE confirmations");
    assert_true(store_save_confirmation(store, &anonymous, NULL));
    assert_true(store_save_registration(store, &north));
    execute("COMMIT");
    assert_int_equal(save_and_wait(), FAILED);
    assert_false(store_is_working(store));
    assert_int_equal(integer_from("SELECT count(*) FROM registrations"), 1);
}

static void test_a_migration_that_fails_leaves_nothing_behind(void **state)
{
    (void)state;
    execute("DROP TABLE registrations; PRAGMA user_version = 0");
    restart();
    assert_false(store_is_working(store));
    assert_int_equal(integer_from("PRAGMA user_version"), 0);
    assert_int_equal(
        integer_from("SELECT count(*) FROM sqlite_schema WHERE name = 'registrations'"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_the_last_registration_of_each_console_comes_back_whole),
        TEST(test_a_version_1_database_yields_its_registrations_and_forwardings),
        TEST(test_a_change_has_its_own_copy_of_the_values),
        TEST(test_rows_that_make_no_sense_are_passed_over),
        TEST(test_a_receipt_comes_once_the_change_can_be_read),
        TEST(test_a_cancelled_receipt_is_silent_and_its_change_is_made),
        TEST(test_reports_without_a_number_are_never_repeats),
        TEST(test_a_locked_database_loses_nothing_up_to_the_limit),
        TEST(test_a_change_that_is_refused_costs_the_others_nothing),
        TEST(test_a_migration_that_fails_leaves_nothing_behind),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
