/* The user side of a data link against a scripted network. Our commands and its responses start
 * with 00 01, its commands and our responses with 02 01. */
#include "base/counters.h"
#include "base/log.h"
#include "base/timer.h"
#include "station.h"

#define OUR_SABME   "0001 7F"
#define OUR_POLL    "0001 01 01"
#define OUR_UA      "0201 73"
#define THEIR_SABME "0201 7F"
#define THEIR_UA    "0001 73"

static struct station user;

static void receives(const char *hex)
{
    struct bytes frame = from_hex(hex);

    station_receive(&user, &frame);
}

static void expect(const char *const *frames)
{
    for (; *frames; frames++) {
        const struct bytes *frame = station_take(&user);

        if (frame)
            assert_hex(frame->octets, frame->length, *frames);
        else
            fail_msg("%s was not sent", *frames);
    }
    assert_null(station_take(&user));
}

/* These, and no more. */
#define SENDS(...)    expect((const char *const[]){__VA_ARGS__, NULL})
#define SENDS_NOTHING assert_null(station_take(&user))

static void has_reported(const char *events)
{
    assert_string_equal(user.events, events);
    user.events[0] = '\0';
}

static void is_asked_to_send(unsigned number)
{
    assert_true(station_send(&user, number, Q921_UNTIL_RELEASE));
}

static void repeats_at_t200(const char *frame, unsigned times)
{
    while (times-- > 0) {
        time_passes(T200 - 1);
        SENDS_NOTHING;
        time_passes(1);
        SENDS(frame);
    }
}

static int establishing(void **state)
{
    (void)state;
    station_open(&user, false);
    q921_set_layer1(user.link, true);
    SENDS(OUR_SABME);
    return 0;
}

static int established(void **state)
{
    establishing(state);
    receives(THEIR_UA);
    has_reported("E");
    return 0;
}

static int closed(void **state)
{
    uint64_t deadline;

    (void)state;
    assert_int_equal(timers_running(), 0);
    q921_close(user.link);
    assert_false(timers_next_deadline(&deadline));
    assert_int_equal(counter_value(COUNT_INTERNAL_ERRORS), 0);
    return 0;
}

static void test_link_keeps_asking_until_it_is_established(void **state)
{
    (void)state;
    repeats_at_t200(OUR_SABME, 10);
    receives("0001 1F"); /* DM */
    receives("0001 63"); /* UA without F */
    receives("0201 00 00 AAAA");
    repeats_at_t200(OUR_SABME, 1);
    assert_false(station_send(&user, 1, Q921_UNTIL_RELEASE));
    has_reported("");
    receives(THEIR_UA);
    has_reported("E");
    assert_string_equal(q921_state_name(user.link), "established");
}

static void test_crossing_sabmes_establish_the_link_once(void **state)
{
    (void)state;
    receives(THEIR_SABME);
    SENDS(OUR_UA);
    receives(THEIR_UA);
    time_passes(T203 - 1);
    SENDS_NOTHING;
    has_reported("E");
}

static void test_two_user_sides_never_establish(void **state)
{
    (void)state;
    receives(OUR_SABME);
    receives(OUR_UA);
    SENDS_NOTHING;
    has_reported("");
}

static void test_message_is_acknowledged_by_rr_or_by_the_reply(void **state)
{
    (void)state;
    receives("0201 00 00 AAAA");
    SENDS("0201 01 02");
    receives("0201 02 01 BBBB");
    SENDS("0201 01 05");
    user.echoes = true;
    receives("0201 04 00 CCCC");
    SENDS("0001 00 06 CCCC");
    has_reported("MMM");
}

static void test_seven_messages_are_outstanding_at_most(void **state)
{
    (void)state;
    for (unsigned i = 0; i < 10; i++)
        is_asked_to_send(i);
    SENDS("0001 00 00 0000", "0001 02 00 0001", "0001 04 00 0002", "0001 06 00 0003",
          "0001 08 00 0004", "0001 0A 00 0005", "0001 0C 00 0006");
    receives("0001 01 04");
    SENDS("0001 0E 00 0007", "0001 10 00 0008");
}

static void test_gap_gets_one_rej_and_nothing_is_delivered_out_of_turn(void **state)
{
    (void)state;
    receives("0201 02 00 BBBB");
    SENDS("0201 09 00");
    receives("0201 04 00 CCCC");
    SENDS_NOTHING;
    receives("0201 04 01 CCCC");
    SENDS("0201 01 01");
    has_reported("");
    receives("0201 00 00 AAAA");
    receives("0201 00 00 AAAA");
    SENDS("0201 01 02", "0201 09 02");
    has_reported("M");
}

static void test_rej_brings_the_messages_again_from_its_number(void **state)
{
    (void)state;
    for (unsigned i = 0; i < 3; i++)
        is_asked_to_send(i);
    SENDS("0001 00 00 0000", "0001 02 00 0001", "0001 04 00 0002");
    receives("0001 09 02");
    SENDS("0001 02 00 0001", "0001 04 00 0002");
}

static void test_busy_peer_is_polled_and_gets_no_message_until_it_is_ready(void **state)
{
    (void)state;
    receives("0001 05 00");
    is_asked_to_send(1);
    for (unsigned i = 0; i < 6; i++) {
        repeats_at_t200(OUR_POLL, 1);
        receives("0001 05 01");
    }
    SENDS_NOTHING;
    receives("0001 01 00");
    SENDS("0001 00 00 0001");
    has_reported("");
}

static void test_timer_recovery_ends_only_with_the_answer_to_the_poll(void **state)
{
    (void)state;
    is_asked_to_send(1);
    is_asked_to_send(2);
    SENDS("0001 00 00 0001", "0001 02 00 0002");
    repeats_at_t200(OUR_POLL, 1);
    is_asked_to_send(3);
    receives("0001 01 02");
    receives("0201 01 03");
    SENDS("0201 01 01");
    receives("0001 01 03");
    SENDS("0001 02 00 0002", "0001 04 00 0003");
}

static void test_idle_link_is_polled_after_t203(void **state)
{
    (void)state;
    for (unsigned i = 0; i < 2; i++) {
        time_passes(T203 - 1);
        SENDS_NOTHING;
        time_passes(1);
        SENDS(OUR_POLL);
        receives("0001 01 01");
    }
}

static void test_silent_peer_is_polled_then_reset_then_released(void **state)
{
    (void)state;
    is_asked_to_send(1);
    SENDS("0001 00 00 0001");
    repeats_at_t200(OUR_POLL, Q921_RETRANSMISSIONS);
    repeats_at_t200(OUR_SABME, 1 + Q921_RETRANSMISSIONS);
    has_reported("");
    repeats_at_t200(OUR_SABME, 2);
    has_reported("L");
    receives(THEIR_UA);
    SENDS_NOTHING;
    has_reported("E");
}

static void test_peers_reset_restarts_the_numbers_and_loses_no_message(void **state)
{
    (void)state;
    is_asked_to_send(1);
    is_asked_to_send(2);
    receives("0201 00 02 AAAA");
    SENDS("0001 00 00 0001", "0001 02 00 0002", "0201 01 02");
    receives(THEIR_SABME);
    SENDS(OUR_UA, "0001 00 00 0002");
    has_reported("MR");
}

static void test_message_that_brings_only_resets_is_given_up(void **state)
{
    (void)state;
    is_asked_to_send(1);
    is_asked_to_send(2);
    SENDS("0001 00 00 0001", "0001 02 00 0002");
    for (unsigned i = 0; i < Q921_MAX_FRUITLESS_RESETS; i++) {
        receives(THEIR_SABME);
        SENDS(OUR_UA, "0001 00 00 0001", "0001 02 00 0002");
    }
    receives(THEIR_SABME);
    SENDS(OUR_UA, "0001 00 00 0002");
}

static void is_reset_by(const struct bytes *frame)
{
    station_receive(&user, frame);
    SENDS(OUR_SABME);
    receives(THEIR_UA);
    has_reported("R");
}

static void test_protocol_error_resets_the_link(void **state)
{
    static const char *const errors[] = {
        "0001 01 02",         /* acknowledges what was never sent */
        "0001 87 0000000001", /* FRMR */
        "0001 0F",            /* DM */
        "0201 0D 00",         /* undefined supervisory frame */
        "0201 2F",            /* undefined unnumbered frame */
        "0201 01 00 00",      /* RR with information */
    };
    struct bytes too_long = from_hex("0201 00 00");

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(errors); i++) {
        struct bytes frame = from_hex(errors[i]);

        is_reset_by(&frame);
    }
    too_long.length = Q921_MAX_FRAME + 1;
    is_reset_by(&too_long);
}

static void test_frame_that_is_not_for_this_link_changes_nothing(void **state)
{
    static const char *const frames[] = {
        "",        "0201",           "0201 00",         "0203 7F", "4201 7F",
        "0301 7F", "FEFF 03 0F0000", THEIR_UA,          "0001 1F", "0201 03 08010105",
        "0201 AF", OUR_SABME,        "0001 00 00 AAAA",
    };

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(frames); i++)
        receives(frames[i]);
    SENDS_NOTHING;
    has_reported("");
}

static void test_disc_releases_the_link_and_we_ask_for_it_again(void **state)
{
    (void)state;
    receives("0201 53");
    SENDS(OUR_UA, OUR_SABME);
    has_reported("L");
    receives("0201 53");
    SENDS("0201 1F");
    repeats_at_t200(OUR_SABME, 1);
    has_reported("");
}

static void test_refused_reset_releases_the_link(void **state)
{
    (void)state;
    receives("0001 0F");
    SENDS(OUR_SABME);
    receives("0001 1F");
    has_reported("L");
    repeats_at_t200(OUR_SABME, 1);
}

static void layer1_returns(void)
{
    q921_set_layer1(user.link, true);
    SENDS(OUR_SABME);
    receives(THEIR_UA);
    has_reported("LE");
}

static void test_outage_keeps_only_the_messages_that_are_to_outlast_it(void **state)
{
    (void)state;
    is_asked_to_send(1);
    assert_true(station_send(&user, 2, Q921_UNTIL_DISCARD));
    q921_discard(user.link);
    SENDS("0001 00 00 0001", "0001 02 00 0002");
    q921_set_layer1(user.link, false);
    assert_true(station_send(&user, 3, Q921_UNTIL_DISCARD));
    receives(THEIR_SABME);
    time_passes(T203);
    layer1_returns();
    SENDS("0001 00 00 0002", "0001 02 00 0003");

    q921_set_layer1(user.link, false);
    q921_discard(user.link);
    layer1_returns();
    SENDS_NOTHING;
}

static void test_queue_and_message_are_bounded(void **state)
{
    static const uint8_t message[Q921_MAX_MESSAGE + 1];

    (void)state;
    assert_false(q921_send(user.link, message, 0, Q921_UNTIL_RELEASE));
    assert_false(q921_send(user.link, message, sizeof message, Q921_UNTIL_RELEASE));
    for (unsigned i = 0; i < Q921_QUEUE_LENGTH; i++)
        assert_true(q921_send(user.link, message, Q921_MAX_MESSAGE, Q921_UNTIL_RELEASE));
    assert_false(station_send(&user, 1, Q921_UNTIL_RELEASE));
    receives("0001 01 02");
    is_asked_to_send(1);
}

static void test_link_works_again_after_any_control_field(void **state)
{
    (void)state;
    for (unsigned bits = 0; bits < 1U << 12; bits++) {
        struct bytes frame = {3 + bits % 3, {bits >> 8 & 2, 1, bits, bits >> 10 | (bits >> 8 & 1)}};

        station_receive(&user, &frame);
        user.frames_taken = user.frames_sent;
        receives(THEIR_SABME);
        receives("0201 00 00 AAAA");
        SENDS(OUR_UA, "0201 01 02");
        user.events[0] = '\0';
        user.message_count = 0;
    }
}

#define FROM(start, test) cmocka_unit_test_setup_teardown(test, start, closed)

int main(void)
{
    const struct CMUnitTest tests[] = {
        FROM(establishing, test_link_keeps_asking_until_it_is_established),
        FROM(establishing, test_crossing_sabmes_establish_the_link_once),
        FROM(establishing, test_two_user_sides_never_establish),
        FROM(established, test_message_is_acknowledged_by_rr_or_by_the_reply),
        FROM(established, test_seven_messages_are_outstanding_at_most),
        FROM(established, test_gap_gets_one_rej_and_nothing_is_delivered_out_of_turn),
        FROM(established, test_rej_brings_the_messages_again_from_its_number),
        FROM(established, test_busy_peer_is_polled_and_gets_no_message_until_it_is_ready),
        FROM(established, test_timer_recovery_ends_only_with_the_answer_to_the_poll),
        FROM(established, test_idle_link_is_polled_after_t203),
        FROM(established, test_silent_peer_is_polled_then_reset_then_released),
        FROM(established, test_peers_reset_restarts_the_numbers_and_loses_no_message),
        FROM(established, test_message_that_brings_only_resets_is_given_up),
        FROM(established, test_protocol_error_resets_the_link),
        FROM(established, test_frame_that_is_not_for_this_link_changes_nothing),
        FROM(established, test_disc_releases_the_link_and_we_ask_for_it_again),
        FROM(established, test_refused_reset_releases_the_link),
        FROM(established, test_outage_keeps_only_the_messages_that_are_to_outlast_it),
        FROM(established, test_queue_and_message_are_bounded),
        FROM(established, test_link_works_again_after_any_control_field),
    };

    log_set_level(LOG_LEVEL_ERROR);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
