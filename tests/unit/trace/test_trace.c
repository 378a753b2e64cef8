/* The buffer and its ties, on a simulated host. */
#include <errno.h>
#include <malloc.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

#include "base/counters.h"
#include "base/host.h"
#include "base/timer.h"
#include "trace/trace.h"

enum {
    HOUR_MS = 3600 * 1000,
};

static uint64_t now;
static int send_error;

uint64_t host_now(void)
{
    return now;
}

int64_t host_wall_clock(void)
{
    return (int64_t)now;
}

int host_socket_open(struct host_socket **socket, struct address local, uint8_t dscp,
                     host_datagram_handler *handler, void *owner)
{
    (void)socket, (void)local, (void)dscp, (void)handler, (void)owner;
    return 0;
}

int host_socket_send(struct host_socket *socket, struct address destination, const char *data,
                     size_t length)
{
    (void)socket, (void)destination, (void)data, (void)length;
    return send_error;
}

void host_socket_close(struct host_socket *socket)
{
    (void)socket;
}

/* Each message is one letter, repeated, which follows from its length. */
static char letter_for(size_t length)
{
    return (char)('a' + length % 26);
}

static void add(uint64_t key, size_t length)
{
    static char octets[TRACE_MAX_MESSAGE];

    memset(octets, letter_for(length), length);
    trace_add(
        &(struct trace_message){.keys = {key}, .peer = "nss", .octets = octets, .length = length});
}

struct found {
    size_t count;
    size_t bytes;
    size_t last_length;
    bool has_start;
};

static void check(const struct trace_record *record, void *context)
{
    struct found *found = context;
    const struct trace_message *message = &record->message;

    assert_string_equal(message->peer, "nss");
    assert_int_equal(message->octets[0], letter_for(message->length));
    assert_memory_equal(message->octets, message->octets + 1, message->length - 1);
    found->count++;
    found->bytes += message->length;
    found->last_length = message->length;
    found->has_start |= record->opens_call;
}

static struct found find(const char *call_id)
{
    struct found found = {0};

    assert_true(trace_visit(call_id, check, &found));
    return found;
}

static void begin(const char *call_id, uint64_t key)
{
    trace_begin_call(call_id);
    trace_tie(key, call_id);
}

static void the_newest_messages_stay_whole_however_the_ring_turns(void **state)
{
    (void)state;
    begin("a", 1);
    for (size_t i = 1; i < 1000; i++) {
        size_t length = 1 + i * 7919 % (i % 5 ? 900 : TRACE_MAX_MESSAGE);

        add(1, length);

        struct found found = find("a");

        assert_int_equal(found.last_length, length);
        assert_in_range(found.bytes, length, CONFIG_MIN_TRACE_BYTES);
        assert_int_equal(found.has_start, found.count == i);
    }
    assert_false(find("a").has_start);
}

static void a_tie_lasts_as_long_as_its_call_and_a_while_more(void **state)
{
    (void)state;
    begin("long", 1);
    begin("short", 2);
    trace_end_call("short");
    add(2, 10);
    timers_run();
    now += HOUR_MS;
    begin("next", 3);
    trace_end_call("next");
    add(1, 10);
    add(2, 10);
    assert_int_equal(find("long").count, 1);
    assert_int_equal(find("short").count, 1);
}

static void a_call_that_comes_late_gets_its_first_messages_and_not_an_earlier_calls(void **state)
{
    (void)state;
    add(7, 10);
    begin("earlier", 7);
    trace_end_call("earlier");
    timers_run();
    add(7, 10);
    trace_expect_call(7);
    add(7, 10);
    timers_run();
    begin("later", 7);
    assert_int_equal(find("earlier").count, 1);
    assert_int_equal(find("later").count, 2);
    assert_true(find("later").has_start);
}

static void a_burst_beyond_the_buffer_is_exported_whole_and_failures_are_counted(void **state)
{
    uint64_t sent = counter_value(COUNT_HEP_SENT);

    (void)state;
    for (int i = 0; i < 500; i++)
        add(1, 1000);
    timers_run();
    send_error = EAGAIN;
    add(1, 1000);
    timers_run();
    send_error = 0;
    assert_int_equal(counter_value(COUNT_HEP_SENT) - sent, 500);
    assert_int_equal(counter_value(COUNT_HEP_SEND_ERRORS), 1);
}

static long resident_mebibytes(void)
{
    FILE *file = fopen("/proc/self/statm", "re");
    char line[128] = "";

    assert_non_null(file);
    assert_non_null(fgets(line, sizeof line, file));
    fclose(file);
    return strtol(line + strcspn(line, " "), NULL, 10) * getpagesize() >> 20;
}

static void memory_is_claimed_only_once_the_loop_runs_and_at_most_16_mebibytes(void **state)
{
    (void)state;
    trace_stop();
    mallopt(M_PERTURB, 0); /* meson has each allocation filled, which would claim it all */
    assert_int_equal(trace_start(&(struct trace_config){64 << 20}, 0), 0);

    long before = resident_mebibytes();

    timers_run();
    assert_in_range(resident_mebibytes() - before, 12, 20);
}

static int start(void **state)
{
    (void)state;
    return trace_start(&(struct trace_config){CONFIG_MIN_TRACE_BYTES + 3, {.port = 9060}}, 0);
}

static int stop(void **state)
{
    (void)state;
    trace_stop();
    return 0;
}

#define TRACE_TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACE_TEST(the_newest_messages_stay_whole_however_the_ring_turns),
        TRACE_TEST(a_tie_lasts_as_long_as_its_call_and_a_while_more),
        TRACE_TEST(a_call_that_comes_late_gets_its_first_messages_and_not_an_earlier_calls),
        TRACE_TEST(a_burst_beyond_the_buffer_is_exported_whole_and_failures_are_counted),
        TRACE_TEST(memory_is_claimed_only_once_the_loop_runs_and_at_most_16_mebibytes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
