/* What railgatectl prints for the gateway's views. */
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/counters.h"
#include "ctl/show.h"
#include "fake_gateway.h"
#include "ops/views.h"
#include "testing.h"

static struct gateway gateway;

static int reset_gateway(void **state)
{
    (void)state;
    fake_gateway_init(&gateway);
    return 0;
}

/* Takes over `result`. */
static const char *printed(bool (*show)(json_t *result), json_t *result)
{
    static char output[4096];
    int real_stdout = dup(STDOUT_FILENO);
    int file = memfd_create("stdout", 0);

    fflush(stdout);
    dup2(file, STDOUT_FILENO);

    bool shown = show(result);

    fflush(stdout);
    dup2(real_stdout, STDOUT_FILENO);
    memset(output, 0, sizeof output);
    assert_true(shown && pread(file, output, sizeof output - 1, 0) > 0);
    close(file);
    close(real_stdout);
    json_decref(result);
    return output;
}

/* clang-format off */
static void test_calls_have_a_row_for_each_leg(void **state)
{
    (void)state;
    assert_string_equal(printed(show_calls, view_calls(&gateway)),
"CALL  PRIO  STATE        TIME  LEG     PEER   NUMBER   FUNCTIONAL  CODEC    IN   OUT  LOST  JITTER  NOTES\n"
"c1       0  answered  0:01:01  caller  nss    0492123  21234501    PCMA   3050  3049     2   1.3ms\n"
"                               callee  desks  1201     -           -         0     0     0   0.0ms\n");
}

static void test_call_without_legs_still_shows_both_ends(void **state)
{
    (void)state;
    gateway.call.party_count = 0;
    gateway.call.state = "clearing";
    assert_string_equal(printed(show_calls, view_calls(&gateway)),
"CALL  PRIO  STATE        TIME  LEG     PEER   NUMBER   FUNCTIONAL  CODEC  IN  OUT  LOST  JITTER  NOTES\n"
"c1       0  clearing  0:01:01  caller  nss    0492123\n"
"                               callee  desks  1201\n");
}
/* clang-format on */

static void test_notes_tell_of_group_hold_conference_and_a_changed_number(void **state)
{
    (void)state;
    gateway.call.group_call = true;
    gateway.parties[1].holding = true;
    gateway.parties[1].focus = true;
    gateway.parties[1].number = "1202";

    const char *output = printed(show_calls, view_calls(&gateway));

    assert_non_null(strstr(output, "1.3ms  group call\n"));
    assert_non_null(strstr(output, "0.0ms  holding, conference, dialled 1201\n"));
}

static void test_peers_are_aligned_by_display_width(void **state)
{
    const struct address listen = {0x7f000001, 5060};
    const struct peer_config configs[] = {
        {.name = "Liège", .profile = PROFILE_GSMR, .listen = listen, .max_calls = 30},
        {.name = "Lie\u0300ge", .profile = PROFILE_SIP, .listen = listen, .max_calls = 2},
        {.name = "東京駅", .profile = PROFILE_SIP, .listen = listen, .max_calls = CONFIG_UNLIMITED},
    };
    const struct address_view up = {{0x7f000002, 5060}, NULL, "up"};
    const struct address_view down = {{0x7f000003, 5060}, "msc.example", "down"};
    const struct peer_view peers[] = {
        {&configs[0], "up", 12, {up, down}, 2},
        {.config = &configs[1], .state = "unknown"},
        {&configs[2], "up", 3, {up}, 1},
    };

    (void)state;
    gateway.peers = peers;
    gateway.status.peers = 3;
    assert_string_equal(
        printed(show_peers, view_peers(&gateway)),
        "PEER    PROFILE  STATE    CALLS  LISTEN          ADDRESSES\n"
        "Liège   gsmr     up       12/30  127.0.0.1:5060  127.0.0.2:5060 up\n"
        "                                                 127.0.0.3:5060 down (msc.example)\n"
        "Lie\u0300ge   sip      unknown    0/2  127.0.0.1:5060  none found\n"
        "東京駅  sip      up           3  127.0.0.1:5060  127.0.0.2:5060 up\n");
}

static void test_status_shows_the_counters_that_have_counted(void **state)
{
    (void)state;
    gateway.status = (struct gateway_status){true, true, 90061000, 3, 2, 1, 6, 2, 3, 4, 5};
    counter_add(COUNT_CALLS_OFFERED, 12);
    assert_string_equal(printed(show_status, view_status(&gateway)),
                        "state         ready, in maintenance\n"
                        "version       " RAILGATE_VERSION "\n"
                        "uptime        1d 1:01:01\n"
                        "peers         2 of 3 up\n"
                        "calls         1\n"
                        "recordings    6\n"
                        "dialogs       2\n"
                        "transactions  3\n"
                        "ports         4\n"
                        "timers        5\n"
                        "\n"
                        "COUNTER        VALUE\n"
                        "calls_offered     12\n");
}

static void test_control_characters_never_reach_the_terminal(void **state)
{
    (void)state;
    gateway.parties[0].number = "\x1b[2J\n\xc2\x9b\x7f%s";
    assert_non_null(strstr(printed(show_calls, view_calls(&gateway)),
                           "  \\x1b[2J\\x0a\\xc2\\x9b\\x7f%s  21234501"));
    assert_non_null(
        strstr(printed(show_json, view_calls(&gateway)), "\"\\u001B[2J\\n\\u009B\\u007F%s\""));
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup(name, reset_gateway)
    const struct CMUnitTest tests[] = {
        TEST(test_calls_have_a_row_for_each_leg),
        TEST(test_call_without_legs_still_shows_both_ends),
        TEST(test_notes_tell_of_group_hold_conference_and_a_changed_number),
        TEST(test_peers_are_aligned_by_display_width),
        TEST(test_status_shows_the_counters_that_have_counted),
        TEST(test_control_characters_never_reach_the_terminal),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
