/* The log, with a pipe for its stderr. */
#include <fcntl.h>
#include <pthread.h>
#include <regex.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "base/counters.h"
#include "base/log.h"
#include "base/log_limit.h"
#include "base/printable.h"
#include "testing.h"

enum {
    MORE_THAN_THE_QUEUE_HOLDS = 60000,
    LINES_OF_EACH_THREAD = 1000,
    LONGEST_LINE = 2048,
};

static int real_stderr;
static FILE *reader;

static void pipe_stderr(void)
{
    int ends[2];

    assert_int_equal(pipe(ends), 0);
    dup2(ends[1], STDERR_FILENO);
    close(ends[1]);
    reader = fdopen(ends[0], "r");
}

static int start_log(void **state)
{
    (void)state;
    real_stderr = dup(STDERR_FILENO);
    pipe_stderr();
    log_set_level(LOG_LEVEL_INFO);
    log_set_output((struct log_output){0});
    return log_start();
}

static int stop_log(void **state)
{
    (void)state;
    log_stop();
    fclose(reader);
    dup2(real_stderr, STDERR_FILENO);
    return close(real_stderr);
}

static const char *next_line(void)
{
    static char line[2 * LONGEST_LINE];

    assert_non_null(fgets(line, sizeof line, reader));
    return line;
}

static const char *next_line_after_its_time(void)
{
    return next_line() + UTC_TIME_SIZE;
}

static long number_after(const char *key, const char *line)
{
    const char *found = strstr(line, key);

    return found ? strtol(found + strlen(key), NULL, 10) : -1;
}

static void test_line_has_time_level_call_and_text(void **state)
{
    regex_t format;

    (void)state;
    regcomp(&format, "^20[0-9]{2}-[0-9]{2}-[0-9]{2}T[0-9:]{8}\\.[0-9]{3}Z info call=a1 cause=16\n$",
            REG_EXTENDED);
    log_info("a1", "cause=%d", 16);
    log_error("", "empty id");
    log_warning(NULL, "no id");
    assert_int_equal(regexec(&format, next_line(), 0, NULL, 0), 0);
    assert_string_equal(next_line_after_its_time(), "error empty id\n");
    assert_string_equal(next_line_after_its_time(), "warning no id\n");
    regfree(&format);
}

static void test_lines_beyond_the_level_are_left_out(void **state)
{
    (void)state;
    log_debug(NULL, "1");
    log_set_level(LOG_LEVEL_DEBUG);
    log_debug(NULL, "2");
    assert_string_equal(next_line_after_its_time(), "debug 2\n");
}

static void test_outside_text_stays_one_line_of_text(void **state)
{
    static const char *const cases[][2] = {
        {"a\r\nb\t", "a\\x0d\\x0ab\\x09"},
        {"\x1b[2J\x7f", "\\x1b[2J\\x7f"},
        {"C1 \xc2\x9b \xc2\x85", "C1 \\xc2\\x9b \\xc2\\x85"},
        {"bare \x9b \xff", "bare \\x9b \\xff"},
        {"overlong \xc0\x8a \xe0\x81\x81", "overlong \\xc0\\x8a \\xe0\\x81\\x81"},
        {"surrogate \xed\xa0\x80", "surrogate \\xed\\xa0\\x80"},
        {"beyond \xf4\x90\x80\x80", "beyond \\xf4\\x90\\x80\\x80"},
        {"cut \xe2\x82 \xe2\x82", "cut \\xe2\\x82 \\xe2\\x82"},
        {"separator \xe2\x80\xa8", "separator \\xe2\\x80\\xa8"},
        {"direction \xe2\x80\x8f", "direction \\xe2\\x80\\x8f"},
        {"Liège 東京 🚆 %s", "Liège 東京 🚆 %s"},
    };

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(cases); i++) {
        TEXT_ON_STACK(expected, 256);

        log_info(cases[i][0], "%s", cases[i][0]);
        text_format(&expected, "info call=%s %s\n", cases[i][1], cases[i][1]);
        assert_string_equal(next_line_after_its_time(), expected.start);
    }
    log_info(NULL, "a%cb", '\0');
    assert_string_equal(next_line_after_its_time(), "info a\\x00b\n");
}

static void test_long_line_is_cut_between_characters_and_marked(void **state)
{
    TEXT_ON_STACK(euros, 3 * LONGEST_LINE + 1);

    (void)state;
    while (!euros.overflowed)
        text_add(&euros, "€");
    for (int shift = 1; shift <= 3; shift++) {
        log_info(NULL, "%*s%s", shift, "", euros.start);

        const char *line = next_line();

        assert_in_range(strlen(line), LONGEST_LINE - 8, LONGEST_LINE);
        assert_string_equal(line + strlen(line) - strlen("€...\n"), "€...\n");
    }
}

static void test_stalled_reader_costs_lines_and_each_gap_is_reported(void **state)
{
    uint64_t counted_before = counter_value(COUNT_LOG_LINES_LOST);
    long expected = 0;
    long reported = 0;

    (void)state;
    for (int i = 0; i < MORE_THAN_THE_QUEUE_HOLDS; i++)
        log_info(NULL, "number=%d", i);

    while (expected < MORE_THAN_THE_QUEUE_HOLDS) {
        const char *line = next_line();
        long gap = number_after("lines_lost=", line);

        if (gap > 0) {
            expected += gap;
            reported += gap;
        } else {
            assert_int_equal(number_after("number=", line), expected++);
        }
    }
    assert_int_equal(expected, MORE_THAN_THE_QUEUE_HOLDS);
    assert_true(reported > 0);
    assert_int_equal(counter_value(COUNT_LOG_LINES_LOST) - counted_before, reported);

    log_info(NULL, "again");
    assert_string_equal(next_line_after_its_time(), "info again\n");
}

static void test_full_stderr_that_does_not_block_is_waited_for(void **state)
{
    fcntl(STDERR_FILENO, F_SETFL, O_NONBLOCK);
    fcntl(STDERR_FILENO, F_SETPIPE_SZ, 4096);
    (void)state;
    for (int i = 0; i < LINES_OF_EACH_THREAD; i++)
        log_info(NULL, "number=%d", i);
    for (int i = 0; i < LINES_OF_EACH_THREAD; i++)
        assert_int_equal(number_after("number=", next_line()), i);
}

static void test_lines_that_stderr_refuses_are_counted(void **state)
{
    uint64_t before = counter_value(COUNT_LOG_LINES_LOST);
    int full_disk = open("/dev/full", O_WRONLY);

    (void)state;
    dup2(full_disk, STDERR_FILENO);
    close(full_disk);
    log_info(NULL, "one");
    log_info(NULL, "two");
    log_stop();
    assert_int_equal(counter_value(COUNT_LOG_LINES_LOST) - before, 2);
}

static void *write_numbers(void *name)
{
    for (int i = 0; i < LINES_OF_EACH_THREAD; i++)
        log_info(name, "number=%d", i);
    return NULL;
}

static void test_each_thread_keeps_its_lines_whole_and_in_order(void **state)
{
    static char names[2][2] = {"0", "1"};
    pthread_t threads[2];
    long next[2] = {0};

    (void)state;
    for (int i = 0; i < 2; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, write_numbers, names[i]), 0);
    for (int i = 0; i < 2 * LINES_OF_EACH_THREAD; i++) {
        const char *line = next_line();

        assert_int_equal(number_after("number=", line), next[number_after("call=", line) == 1]++);
    }
    for (int i = 0; i < 2; i++)
        pthread_join(threads[i], NULL);
}

static void test_stop_writes_what_is_queued_before_later_lines(void **state)
{
    (void)state;
    for (int i = 0; i < 100; i++)
        log_info(NULL, "number=%d", i);
    log_stop();
    log_info(NULL, "number=100");
    for (int i = 0; i <= 100; i++)
        assert_int_equal(number_after("number=", next_line()), i);
}

static void test_json_escapes_outside_text_and_stays_whole_when_cut(void **state)
{
    static const char ending[] = "\\\"...\"}\n";
    char quotes[2 * LONGEST_LINE] = "";

    (void)state;
    log_set_output((struct log_output){.json = true});
    log_warning("a\"1", "\\ \"\n€");
    assert_string_equal(next_line() + strlen("{\"time\":\"") + UTC_TIME_SIZE,
                        ",\"level\":\"warning\",\"call\":\"a\\\"1\","
                        "\"message\":\"\\\\ \\\"\\\\x0a€\"}\n");

    memset(quotes, '"', sizeof quotes - 1);
    log_info(quotes, "%s", quotes);

    const char *line = next_line();

    assert_string_equal(line + strlen(line) - strlen(ending), ending);
}

static void test_flood_is_summarised_but_records_and_debug_lines_all_pass(void **state)
{
    enum {
        FLOOD = 2 * LOG_LIMIT_LINES
    };
    uint64_t before = counter_value(COUNT_LOG_LINES_SUPPRESSED);
    long shown = 0;
    long summarised = 0;
    long others = 0;

    (void)state;
    log_set_level(LOG_LEVEL_DEBUG);
    for (int i = 0; i < FLOOD; i++) {
        log_warning(NULL, "flood=%d", i);
        log_info(NULL, "record");
        log_debug(NULL, "detail");
        log_line(LOG_UNLIMITED, LOG_LEVEL_ERROR, NULL, "alarm");
    }
    log_warning(NULL, "another kind");
    log_stop();
    log_info(NULL, "last=1");

    for (const char *line = next_line(); !strstr(line, "last="); line = next_line()) {
        if (strstr(line, "lines_suppressed="))
            summarised += number_after("lines_suppressed=", line);
        else if (strstr(line, "flood="))
            shown++;
        else
            others++;
    }
    assert_true(summarised > 0);
    assert_int_equal(shown + summarised, FLOOD);
    assert_int_equal(counter_value(COUNT_LOG_LINES_SUPPRESSED) - before, summarised);
    assert_int_equal(others, 3 * FLOOD + 1);
}

static long latest_summary;

static void note_summary(struct log_entry *summary)
{
    latest_summary = number_after("lines_suppressed=", summary->message);
}

static void test_each_period_has_its_own_allowance_and_summary(void **state)
{
    static struct log_limit limit;
    static const char kind[] = "kind";
    const struct log_entry entry = {.message = kind, .message_length = strlen(kind)};

    (void)state;
    for (uint64_t period = 1; period <= 2; period++) {
        uint64_t start = period * LOG_LIMIT_PERIOD_MS;
        uint64_t end = start + LOG_LIMIT_PERIOD_MS;

        for (uint64_t i = 0; i < LOG_LIMIT_LINES + period; i++)
            assert_int_equal(log_limit_admits(&limit, kind, &entry, start), i < LOG_LIMIT_LINES);
        assert_int_equal(log_limit_summarise(&limit, end - 1, note_summary), end);
        assert_int_equal(latest_summary, period - 1);
        assert_int_equal(log_limit_summarise(&limit, end, note_summary), UINT64_MAX);
        assert_int_equal(latest_summary, period);
    }
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, start_log, stop_log)
    const struct CMUnitTest tests[] = {
        TEST(test_line_has_time_level_call_and_text),
        TEST(test_lines_beyond_the_level_are_left_out),
        TEST(test_outside_text_stays_one_line_of_text),
        TEST(test_long_line_is_cut_between_characters_and_marked),
        TEST(test_stalled_reader_costs_lines_and_each_gap_is_reported),
        TEST(test_full_stderr_that_does_not_block_is_waited_for),
        TEST(test_lines_that_stderr_refuses_are_counted),
        TEST(test_each_thread_keeps_its_lines_whole_and_in_order),
        TEST(test_stop_writes_what_is_queued_before_later_lines),
        TEST(test_json_escapes_outside_text_and_stays_whole_when_cut),
        TEST(test_flood_is_summarised_but_records_and_debug_lines_all_pass),
        TEST(test_each_period_has_its_own_allowance_and_summary),
    };

    signal(SIGPIPE, SIG_IGN);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
