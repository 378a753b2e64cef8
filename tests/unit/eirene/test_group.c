/* The body of a group call control INFO (TS 103 389 6.4.11). */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base/array.h"
#include "eirene/group.h"

#define METHOD  "Method=VGCS-Control\r\n"
#define KILL    METHOD "action=kill\r\n"
#define EXAMPLE METHOD "action=mute\r\nsequence=##*\r\ntone-length=70\r\ntone-pause=65\r\n"

static const struct group_command example = {GROUP_MUTE, {"##*"}, 70, 65};
static const struct group_command bare_kill = {.action = GROUP_KILL};

static void assert_same(const struct group_command *actual, const struct group_command *expected)
{
    assert_int_equal(actual->action, expected->action);
    assert_string_equal(actual->sequence.digits, expected->sequence.digits);
    assert_int_equal(actual->tone_length_ms, expected->tone_length_ms);
    assert_int_equal(actual->tone_pause_ms, expected->tone_pause_ms);
}

static void assert_reads_as(const char *body, const struct group_command *expected)
{
    struct group_command command = {GROUP_UNMUTE, {"9"}, 1, 1};
    const char *fault = group_command_parse(&command, body, strlen(body));

    if (fault)
        fail_msg("%s: %s", fault, body);
    assert_same(&command, expected);
}

static void assert_refused(const char *body)
{
    struct group_command command = example;

    if (!group_command_parse(&command, body, strlen(body)))
        fail_msg("accepted: %s", body);
    assert_same(&command, &example);
}

static void test_example_of_the_standard_is_read_and_written(void **state)
{
    (void)state;
    TEXT_ON_STACK(body, 256);

    assert_reads_as(EXAMPLE, &example);
    group_command_write(&example, &body);
    assert_string_equal(body.start, EXAMPLE);
}

static void test_each_action_is_written_without_what_was_left_out(void **state)
{
    (void)state;
    static const char *const bodies[GROUP_ACTIONS] = {
        [GROUP_KILL] = KILL,
        [GROUP_MUTE] = (METHOD "action=mute\r\n"),
        [GROUP_UNMUTE] = (METHOD "action=unmute\r\n"),
    };

    for (unsigned action = 0; action < GROUP_ACTIONS; action++) {
        const struct group_command command = {.action = action};
        TEXT_ON_STACK(body, 256);

        group_command_write(&command, &body);
        assert_string_equal(body.start, bodies[action]);
        assert_reads_as(bodies[action], &command);
    }
}

static void test_case_spaces_quotes_order_and_line_ends_do_not_matter(void **state)
{
    (void)state;
    assert_reads_as("METHOD=vgcs-control\nAction=MUTE\nSequence=##*\nTONE-LENGTH=70\ntone-pause=65",
                    &example);
    assert_reads_as("\r\n tone-pause = 065 \r\n\r\n\tsequence=\"##*\"\r\ntone-length=\" 70 \"\r"
                    "action = \"mute\"\r\nMethod =VGCS-Control\r\n\r\n",
                    &example);
}

static void test_unknown_empty_and_repeated_parameters_are_passed_over(void **state)
{
    (void)state;
    assert_reads_as(KILL "vendor=a=b\r\nactions=mute\r\n", &bare_kill);
    assert_reads_as(KILL "sequence=\r\ntone-length=\"\"\r\ntone-pause= \r\n", &bare_kill);
    assert_reads_as(KILL "action=KILL\r\n", &bare_kill);
}

static void test_body_without_method_or_action_is_refused(void **state)
{
    (void)state;
    assert_refused("");
    assert_refused(METHOD);
    assert_refused("action=kill\r\n");
    assert_refused("Method=VBS\r\naction=kill\r\n");
    assert_refused(METHOD "action=\r\n");
    assert_refused(METHOD "action=kil\r\n");
    assert_refused(METHOD "action=killed\r\n");
}

static void test_ambiguous_body_is_refused(void **state)
{
    (void)state;
    assert_refused(KILL "action=mute\r\n");
    assert_refused(KILL "sequence=1\r\nsequence=2\r\n");
    assert_refused(KILL "unmute\r\n");
    assert_refused(METHOD "action=kill mute\r\n");
    assert_refused(METHOD "action=\"kill\r\n");
    assert_refused(METHOD "action=\"\r\n");
}

static void test_tone_times_are_bounded(void **state)
{
    (void)state;
    static const char *const names[] = {"tone-length", "tone-pause"};
    static const char *const bad[] = {"0", "39", "501", "65606", "4294967366", "-70", "7.5", "70s"};

    assert_reads_as(KILL "tone-length=40\r\ntone-pause=500\r\n",
                    &(struct group_command){GROUP_KILL, {""}, 40, 500});
    for (size_t name = 0; name < LENGTH_OF(names); name++) {
        for (size_t i = 0; i < LENGTH_OF(bad); i++) {
            TEXT_ON_STACK(body, 256);

            text_format(&body, KILL "%s=%s\r\n", names[name], bad[i]);
            assert_refused(body.start);
        }
    }
}

static void test_sequence_is_one_to_eight_dtmf_digits(void **state)
{
    (void)state;
    struct group_sequence sequence;

    assert_null(group_sequence_parse(&sequence, "09*#aBcD", 8));
    assert_non_null(group_sequence_parse(&sequence, "", 0));
    assert_non_null(group_sequence_parse(&sequence, "1\0", 2));
    assert_string_equal(sequence.digits, "09*#ABCD");
    assert_refused(KILL "sequence=123456789\r\n");
    assert_refused(KILL "sequence=*E*\r\n");
    assert_refused(KILL "sequence=* *\r\n");
}

/* Each piece has a block of its own size, so the sanitizer sees a read beyond it. */
static void test_truncated_body_never_becomes_another_action(void **state)
{
    (void)state;
    for (size_t length = 1; length <= strlen(EXAMPLE); length++) {
        struct group_command command = bare_kill;
        char *piece = malloc(length);

        assert_non_null(piece);
        memcpy(piece, EXAMPLE, length);
        const char *fault = group_command_parse(&command, piece, length);

        free(piece);
        assert_int_equal(command.action, fault ? GROUP_KILL : GROUP_MUTE);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_example_of_the_standard_is_read_and_written),
        cmocka_unit_test(test_each_action_is_written_without_what_was_left_out),
        cmocka_unit_test(test_case_spaces_quotes_order_and_line_ends_do_not_matter),
        cmocka_unit_test(test_unknown_empty_and_repeated_parameters_are_passed_over),
        cmocka_unit_test(test_body_without_method_or_action_is_refused),
        cmocka_unit_test(test_ambiguous_body_is_refused),
        cmocka_unit_test(test_tone_times_are_bounded),
        cmocka_unit_test(test_sequence_is_one_to_eight_dtmf_digits),
        cmocka_unit_test(test_truncated_body_never_becomes_another_action),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
