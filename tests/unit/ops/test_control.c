/* Replies of the control socket, where a real gateway cannot easily be brought to give them. */
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/text.h"
#include "base/timer.h"
#include "fake_gateway.h"
#include "host/loop.h"
#include "ops/commands.h"
#include "ops/control.h"
#include "ops/socket_path.h"
#include "ops/views.h"
#include "testing.h"

enum {
    MANY_CALLS = 2000,
};

static const char ask_calls[] = "{\"command\":\"calls\"}\n";
static const char ask_status[] = "{\"command\":\"status\"}\n";

static struct gateway gateway;
static struct control *control;
static char folder[64];
static char path[80];

static int open_control(void **state)
{
    (void)state;
    fake_gateway_init(&gateway);
    text_copy(folder, sizeof folder, "/tmp/railgate-XXXXXX");
    assert_non_null(mkdtemp(folder));
    snprintf(path, sizeof path, "%s/control.sock", folder);
    assert_int_equal(host_start(NULL, 0), 0);
    return control_open(&control, path, &gateway);
}

static int close_control(void **state)
{
    (void)state;
    control_close(control);
    host_stop();
    return rmdir(folder);
}

static int send_request(const char *request)
{
    int client = socket(AF_UNIX, SOCK_STREAM, 0);

    assert_int_equal(socket_path_connect(client, path), 0);
    assert_int_equal(send(client, request, strlen(request), 0), strlen(request));
    return client;
}

static void quit(void *owner)
{
    (void)owner;
    host_quit();
}

static void run_for(uint64_t milliseconds)
{
    struct timer timer = {0};

    timer_start(&timer, milliseconds, quit, NULL);
    host_run();
}

static void run_until(int client, short event)
{
    while (poll(&(struct pollfd){.fd = client, .events = event}, 1, 0) == 0)
        run_for(2);
}

static size_t receive(void *buffer, size_t capacity, void *context)
{
    const int *client = context;

    run_until(*client, POLLIN);
    return (size_t)recv(*client, buffer, capacity, 0);
}

/* Reads to the end and closes. NULL if that was not one whole JSON value. */
static json_t *take_reply(int client)
{
    json_t *reply = json_load_callback(receive, &client, 0, NULL);

    close(client);
    return reply;
}

static void expect_status(int client)
{
    json_t *reply = take_reply(client);

    assert_true(json_is_true(json_object_get(json_object_get(reply, "result"), "ready")));
    json_decref(reply);
}

static void test_call_has_exactly_the_documented_fields(void **state)
{
    char *reply = commands_reply(&gateway, 0, ask_calls, strlen(ask_calls));

    (void)state;
    for (char *quote = strchr(reply, '"'); quote; quote = strchr(quote, '"'))
        *quote = '\'';
    assert_string_equal(
        reply,
        "{'result':[{'id':'c1','state':'answered','caller':'0492123','callee':'1201',"
        "'functional_number':'21234501','priority':0,'from':'nss','to':'desks','route':'to-desks',"
        "'group_call':false,'direct_media':false,'started':'2026-12-20T05:44:32.123Z','duration_"
        "seconds':61,'recording':"
        "null,'legs':["
        "{'role':'caller','peer':'nss','number':'0492123','functional_number':'21234501',"
        "'holding':false,'focus':false,'codec':'PCMA','local_media':'127.0.0.1:20000',"
        "'remote_media':'127.0.0.2:4000','packets_received':3050,'packets_sent':3049,"
        "'packets_lost':2,'jitter_ms':1.3,'remote_packets_lost':7,'remote_jitter_ms':0.25},"
        "{'role':'callee','peer':'desks','number':'1201','functional_number':null,"
        "'holding':false,'focus':false,'codec':null,'local_media':'127.0.0.1:20002',"
        "'remote_media':null,'packets_received':0,'packets_sent':0,"
        "'packets_lost':0,'jitter_ms':0.0,'remote_packets_lost':0,'remote_jitter_ms':0.0}]}]}\n");
    free(reply);
}

static void test_invalid_utf8_is_escaped_and_costs_no_call(void **state)
{
    (void)state;
    gateway.call.route = "caf\xe9";

    json_t *calls = view_calls(&gateway);

    assert_string_equal(json_string_value(json_object_get(json_array_get(calls, 0), "route")),
                        "caf\\xe9");
    json_decref(calls);
}

static size_t allocations_before_failure;

static void *allocate_or_fail_once(size_t size)
{
    return allocations_before_failure-- == 0 ? NULL : malloc(size);
}

static void test_view_is_whole_or_absent_whichever_allocation_fails(void **state)
{
    json_t *whole = view_calls(&gateway);
    json_t *view = NULL;
    size_t failing = 0;

    (void)state;
    json_set_alloc_funcs(allocate_or_fail_once, free);
    for (bool has_failed = true; has_failed; failing++) {
        allocations_before_failure = failing;
        view = view_calls(&gateway);
        has_failed = allocations_before_failure > failing;
        assert_true(json_equal(view, whole) || (has_failed && !view));
        json_decref(view);
    }
    json_set_alloc_funcs(malloc, free);
    assert_true(failing > 50);
    json_decref(whole);
}

static void test_large_reply_waits_for_its_reader_while_others_are_served(void **state)
{
    (void)state;
    gateway.status.calls = MANY_CALLS;

    int slow = send_request(ask_calls);

    run_until(slow, POLLIN);
    expect_status(send_request(ask_status));

    json_t *reply = take_reply(slow);

    assert_int_equal(json_array_size(json_object_get(reply, "result")), MANY_CALLS);
    json_decref(reply);
}

static void test_client_that_never_reads_is_dropped(void **state)
{
    (void)state;
    gateway.status.calls = MANY_CALLS;

    int stalled = send_request(ask_calls);

    run_until(stalled, POLLRDHUP);
    assert_null(take_reply(stalled));
}

static void test_client_that_leaves_in_mid_reply_does_no_harm(void **state)
{
    (void)state;
    gateway.status.calls = MANY_CALLS;

    int leaver = send_request(ask_calls);

    run_until(leaver, POLLIN);
    close(leaver);
    expect_status(send_request(ask_status));
}

static void test_client_is_served_once_there_are_descriptors_again(void **state)
{
    int client = send_request(ask_status);
    struct rlimit usual;

    (void)state;
    getrlimit(RLIMIT_NOFILE, &usual);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, usual.rlim_max}), 0);
    run_for(20);
    setrlimit(RLIMIT_NOFILE, &usual);
    assert_int_equal(recv(client, &(char){0}, 1, MSG_DONTWAIT), -1);
    expect_status(client);
}

static void test_clients_are_not_counted_as_timers_of_calls(void **state)
{
    int idle = send_request("");

    (void)state;
    expect_status(send_request(ask_status));
    assert_int_equal(timers_running(), 0);
    close(idle);
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, open_control, close_control)
    const struct CMUnitTest tests[] = {
        TEST(test_call_has_exactly_the_documented_fields),
        TEST(test_invalid_utf8_is_escaped_and_costs_no_call),
        TEST(test_view_is_whole_or_absent_whichever_allocation_fails),
        TEST(test_large_reply_waits_for_its_reader_while_others_are_served),
        TEST(test_client_that_never_reads_is_dropped),
        TEST(test_client_that_leaves_in_mid_reply_does_no_harm),
        TEST(test_client_is_served_once_there_are_descriptors_again),
        TEST(test_clients_are_not_counted_as_timers_of_calls),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
