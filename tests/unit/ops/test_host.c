/* The real host: its loop, timers, sockets and randomness. */
#include <errno.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/text.h"
#include "base/timer.h"
#include "host/loop.h"
#include "loopback.h"

enum {
    LARGEST_DATAGRAM = 65507,
    AF41 = 34,
};

static char story_buffer[1024];
static struct text story; /* what the handlers did, in order */
static struct timer deferred;

static int far_end;
static struct address far_address;
static struct host_socket *near_end;
static struct address near_address;
static uint8_t near_tos;

static int start_host(void **state)
{
    (void)state;
    story = text_in(story_buffer, sizeof story_buffer);
    far_end = open_loopback(&far_address);
    return host_start(NULL, 0);
}

static int stop_host(void **state)
{
    (void)state;
    host_socket_close(near_end);
    near_end = NULL;
    host_stop();
    return close(far_end);
}

/* Opens on a port of the kernel's choice, which the far end learns from a datagram. */
static void open_near_end(host_datagram_handler *handler, void *owner)
{
    struct sockaddr_in source = {0};
    _Alignas(struct cmsghdr) char ancillary[CMSG_SPACE(sizeof(int))] = "";
    struct msghdr message = {
        .msg_name = &source,
        .msg_namelen = sizeof source,
        .msg_control = ancillary,
        .msg_controllen = sizeof ancillary,
    };

    setsockopt(far_end, IPPROTO_IP, IP_RECVTOS, &(int){1}, sizeof(int));
    assert_int_equal(
        host_socket_open(&near_end, (struct address){INADDR_LOOPBACK, 0}, AF41, handler, owner), 0);
    assert_int_equal(host_socket_send(near_end, far_address, "", 0), 0);
    assert_int_equal(recvmsg(far_end, &message, 0), 0);
    near_address = address_from_socket(&source);
    near_tos = *CMSG_DATA((struct cmsghdr *)ancillary);
}

static void send_to_near_end(const char *data, size_t length)
{
    struct sockaddr_in name = address_to_socket(near_address);

    assert_int_equal(sendto(far_end, data, length, 0, (struct sockaddr *)&name, sizeof name),
                     length);
}

static void tell(void *word)
{
    text_add(&story, word);
}

static void tell_and_quit(void *word)
{
    tell(word);
    host_quit();
}

static void test_timers_fire_in_order_and_never_early(void **state)
{
    struct timer timers[3] = {0};
    uint64_t start = host_now();

    (void)state;
    timer_start(&timers[0], 0, tell, "a");
    timer_start(&timers[1], 10, tell, "b");
    timer_start(&timers[2], 30, tell_and_quit, "c");
    host_run();
    assert_string_equal(story.start, "abc");
    assert_true(host_now() >= start + 30);
}

static void hasten(void *owner, struct address source, const char *data, size_t length)
{
    (void)source, (void)data, (void)length;
    timer_start(owner, 5, tell_and_quit, "soon");
}

static void test_timer_that_a_handler_brings_forward_wakes_the_loop(void **state)
{
    struct timer timer = {0};

    (void)state;
    timer_start(&timer, 3600000, tell_and_quit, "in an hour");
    open_near_end(hasten, &timer);
    send_to_near_end("", 0);
    host_run();
    assert_string_equal(story.start, "soon");
}

static void defer_from_watch(void *watch)
{
    host_watch_stop(watch);
    timer_start(&deferred, 0, tell, "d");
    tell_and_quit("w");
}

static void test_deferred_work_is_done_between_two_ready_descriptors(void **state)
{
    struct host_watch watches[2] = {0};
    int ready[2] = {eventfd(1, 0), eventfd(1, 0)};

    (void)state;
    for (int i = 0; i < 2; i++)
        host_watch_start(&watches[i], ready[i], HOST_READABLE, defer_from_watch, &watches[i]);
    host_run();
    assert_string_equal(story.start, "wdwd");
    close(ready[0]);
    close(ready[1]);
}

static void defer_from_datagram(void *owner, struct address source, const char *data, size_t length)
{
    (void)owner, (void)source;
    text_add_bytes(&story, data, length);
    timer_start(&deferred, 0, data[0] == '2' ? tell_and_quit : tell, "d");
}

static void test_deferred_work_is_done_between_two_datagrams(void **state)
{
    (void)state;
    open_near_end(defer_from_datagram, NULL);
    send_to_near_end("1", 1);
    send_to_near_end("2", 1);
    host_run();
    assert_string_equal(story.start, "1d2d");
}

static void compare(void *expected, struct address source, const char *data, size_t length)
{
    assert_true(address_equal(source, far_address));
    assert_int_equal(length, LARGEST_DATAGRAM);
    assert_memory_equal(data, expected, length);
    host_quit();
}

static void test_largest_datagram_arrives_whole_with_its_source(void **state)
{
    static char datagram[LARGEST_DATAGRAM];

    (void)state;
    host_random(datagram, sizeof datagram);
    open_near_end(compare, datagram);
    send_to_near_end(datagram, sizeof datagram);
    host_run();
}

static void echo_to_self(void *owner, struct address source, const char *data, size_t length)
{
    (void)owner, (void)source;
    send_to_near_end(data, length);
    host_quit();
    tell(".");
}

static void test_socket_that_is_never_empty_still_returns_to_the_loop(void **state)
{
    (void)state;
    open_near_end(echo_to_self, NULL);
    send_to_near_end("x", 1);
    host_run();
    assert_in_range(story.length, 1, 100);
}

static void close_own_socket(void *owner, struct address source, const char *data, size_t length)
{
    (void)owner, (void)source;
    text_add_bytes(&story, data, length);
    host_socket_close(near_end);
    near_end = NULL;
    host_quit();
}

static void test_handler_may_close_its_socket_while_more_is_waiting(void **state)
{
    (void)state;
    open_near_end(close_own_socket, NULL);
    send_to_near_end("1", 1);
    send_to_near_end("2", 1);
    host_run();
    assert_string_equal(story.start, "1");
}

static void serve_twice(void *owner)
{
    tell("S");
    if (owner)
        host_defer(serve_twice, NULL);
    else
        host_quit();
}

static void queue_only(void *owner, struct address source, const char *data, size_t length)
{
    (void)source, (void)data, (void)length;
    if (++*(unsigned *)owner == 100)
        tell("all");
    host_defer(serve_twice, owner);
}

static void test_deferred_handler_runs_after_all_that_waits_and_without_new_input(void **state)
{
    unsigned seen = 0;

    (void)state;
    open_near_end(queue_only, &seen);
    for (unsigned i = 0; i < 100; i++)
        send_to_near_end("x", 1);
    host_run();
    assert_string_equal(story.start, "allSS");
}

static void test_datagrams_carry_the_dscp(void **state)
{
    (void)state;
    open_near_end(NULL, NULL);
    assert_int_equal(near_tos, 0x88);
}

static void test_socket_failures_are_errno_values(void **state)
{
    static const char too_long[LARGEST_DATAGRAM + 1];
    struct host_socket *second = NULL;

    (void)state;
    open_near_end(NULL, NULL);
    assert_int_equal(host_socket_open(&second, near_address, 0, NULL, NULL), EADDRINUSE);
    assert_null(second);
    assert_int_equal(host_socket_send(near_end, far_address, too_long, sizeof too_long), EMSGSIZE);
}

static void test_random_bytes_never_repeat_across_refills(void **state)
{
    static unsigned char draws[1000][13];

    (void)state;
    for (size_t i = 0; i < 1000; i++) {
        host_random(draws[i], sizeof draws[i]);
        for (size_t earlier = 0; earlier < i; earlier++)
            assert_true(memcmp(draws[i], draws[earlier], sizeof draws[i]) != 0);
    }
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, start_host, stop_host)
    const struct CMUnitTest tests[] = {
        TEST(test_timers_fire_in_order_and_never_early),
        TEST(test_timer_that_a_handler_brings_forward_wakes_the_loop),
        TEST(test_deferred_work_is_done_between_two_ready_descriptors),
        TEST(test_deferred_work_is_done_between_two_datagrams),
        TEST(test_largest_datagram_arrives_whole_with_its_source),
        TEST(test_socket_that_is_never_empty_still_returns_to_the_loop),
        TEST(test_handler_may_close_its_socket_while_more_is_waiting),
        TEST(test_deferred_handler_runs_after_all_that_waits_and_without_new_input),
        TEST(test_datagrams_carry_the_dscp),
        TEST(test_socket_failures_are_errno_values),
        TEST(test_random_bytes_never_repeat_across_refills),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
