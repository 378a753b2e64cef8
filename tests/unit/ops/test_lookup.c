/* Name look-ups, against two name servers that the test plays and a hosts file of its own. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "base/timer.h"
#include "host/loop.h"
#include "loopback.h"

/* RFC 1035 4.1 */
#define NO_ERROR   "\x81\x80"
#define NAME_ERROR "\x81\x83"
#define QUESTION   "\xc0\x0c"
#define TARGET     "\x03sbc" QUESTION

#define ADDRESS_RECORD(name, ttl, last_byte) name "\0\1\0\1\0\0\0" ttl "\0\4\x7f\0\0" last_byte
#define ALIAS_RECORD(ttl)                    QUESTION "\0\5\0\1\0\0\0" ttl "\0\6" TARGET

#define ANSWER(server, flags, count, records)                                                      \
    answer(server, flags "\0\1\0" count "\0\0\0\0", records, sizeof(records) - 1)

enum {
    ID_SIZE = 2,
    HEADER_SIZE = 12,
};

static int servers[2];
static char folder[64];
static char hosts_path[80];

static char outcome_buffer[256];
static struct text outcome;

static int start_host(void **state)
{
    struct address addresses[2];

    (void)state;
    outcome = text_in(outcome_buffer, sizeof outcome_buffer);
    text_copy(folder, sizeof folder, "/tmp/railgate-XXXXXX");
    assert_non_null(mkdtemp(folder));
    snprintf(hosts_path, sizeof hosts_path, "%s/hosts", folder);
    setenv("CARES_HOSTS", hosts_path, 1);
    setenv("LOCALDOMAIN", "search.example", 1); /* which our own servers must not be asked about */
    servers[0] = open_loopback(&addresses[0]);
    servers[1] = open_loopback(&addresses[1]);
    return host_start(addresses, 2);
}

static int stop_host(void **state)
{
    (void)state;
    host_stop();
    close(servers[0]);
    close(servers[1]);
    unlink(hosts_path);
    return rmdir(folder);
}

/* Waits for a query. `header` is the response's, without the id. */
static void answer(int server, const char *header, const char *records, size_t records_length)
{
    char query[512];
    struct sockaddr_in client;
    socklen_t size = sizeof client;
    ssize_t length = recvfrom(server, query, sizeof query, 0, (struct sockaddr *)&client, &size);
    TEXT_ON_STACK(response, 1024);

    assert_true(length > HEADER_SIZE);

    size_t question_length = strlen(query + HEADER_SIZE) + 1 + 4; /* name, type and class */

    text_add_bytes(&response, query, ID_SIZE);
    text_add_bytes(&response, header, HEADER_SIZE - ID_SIZE);
    text_add_bytes(&response, query + HEADER_SIZE, question_length);
    text_add_bytes(&response, records, records_length);
    sendto(server, response.start, response.length, 0, (struct sockaddr *)&client, size);
}

static void write_hosts_file(void)
{
    FILE *file = fopen(hosts_path, "w");

    assert_non_null(file);
    fputs("::1 nss.railway.example\n127.0.0.9 nss.railway.example\n", file);
    fclose(file);
}

static void on_result(void *owner, const uint32_t *ips, size_t ip_count, unsigned ttl_seconds)
{
    (void)owner;
    for (size_t i = 0; i < ip_count; i++)
        text_format(&outcome, "%s ", ip_text(ips[i]).text);
    text_format(&outcome, "ttl=%u", ttl_seconds);
    host_quit();
}

static struct host_lookup *look_up(void)
{
    struct host_lookup *lookup = host_lookup_start("nss.railway.example", on_result, NULL);

    assert_non_null(lookup);
    return lookup;
}

static void expect_outcome(const char *expected)
{
    assert_int_equal(outcome.length, 0);
    host_run();
    assert_string_equal(outcome.start, expected);
    outcome = text_in(outcome_buffer, sizeof outcome_buffer);
}

static void test_addresses_come_in_order_with_their_least_ttl(void **state)
{
    (void)state;
    look_up();
    ANSWER(servers[0], NO_ERROR, "\2",
           ADDRESS_RECORD(QUESTION, "\x3c", "\3") ADDRESS_RECORD(QUESTION, "\x1e", "\2"));
    expect_outcome("127.0.0.3 127.0.0.2 ttl=30");
}

static void test_alias_that_expires_sooner_sets_the_ttl(void **state)
{
    (void)state;
    look_up();
    ANSWER(servers[0], NO_ERROR, "\2", ALIAS_RECORD("\5") ADDRESS_RECORD(TARGET, "\x3c", "\2"));
    expect_outcome("127.0.0.2 ttl=5");
}

static void test_unknown_name_fails_and_may_be_found_later(void **state)
{
    (void)state;
    look_up();
    ANSWER(servers[0], NAME_ERROR, "\0", "");
    expect_outcome("ttl=0");
    look_up();
    ANSWER(servers[0], NO_ERROR, "\1", ADDRESS_RECORD(QUESTION, "\x3c", "\2"));
    expect_outcome("127.0.0.2 ttl=60");
}

static void test_second_server_is_asked_when_the_first_is_silent(void **state)
{
    (void)state;
    look_up();
    ANSWER(servers[1], NO_ERROR, "\1", ADDRESS_RECORD(QUESTION, "\x3c", "\2"));
    expect_outcome("127.0.0.2 ttl=60");
}

static void test_look_up_fails_when_every_server_is_silent(void **state)
{
    (void)state;
    look_up();
    expect_outcome("ttl=0");
}

static void test_hosts_file_comes_before_the_servers(void **state)
{
    (void)state;
    write_hosts_file();
    look_up();
    expect_outcome("127.0.0.9 ttl=0");
    assert_int_equal(recv(servers[0], NULL, 0, MSG_DONTWAIT), -1);
}

static void release_hosts_file(void *owner)
{
    (void)owner;
    write_hosts_file();
}

/* Opening a FIFO waits for a writer, as a dead disk would; and only the loop can provide one. */
static void test_loop_runs_while_the_hosts_file_stalls(void **state)
{
    struct timer timer = {0};

    (void)state;
    assert_int_equal(mkfifo(hosts_path, 0600), 0);
    look_up();
    timer_start(&timer, 20, release_hosts_file, NULL);
    expect_outcome("127.0.0.9 ttl=0");
}

static void test_cancelled_look_up_never_reports(void **state)
{
    (void)state;
    write_hosts_file();
    host_lookup_cancel(look_up());
    host_lookup_cancel(NULL);
    assert_non_null(host_lookup_start("127.0.0.7", on_result, NULL));
    expect_outcome("127.0.0.7 ttl=0");
}

static void test_host_stops_with_a_look_up_under_way(void **state)
{
    (void)state;
    look_up();
    assert_int_equal(recv(servers[0], NULL, 0, 0), 0);
    host_stop();
    assert_int_equal(outcome.length, 0);
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, start_host, stop_host)
    const struct CMUnitTest tests[] = {
        TEST(test_addresses_come_in_order_with_their_least_ttl),
        TEST(test_alias_that_expires_sooner_sets_the_ttl),
        TEST(test_unknown_name_fails_and_may_be_found_later),
        TEST(test_second_server_is_asked_when_the_first_is_silent),
        TEST(test_look_up_fails_when_every_server_is_silent),
        TEST(test_hosts_file_comes_before_the_servers),
        TEST(test_loop_runs_while_the_hosts_file_stalls),
        TEST(test_cancelled_look_up_never_reports),
        TEST(test_host_stops_with_a_look_up_under_way),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
