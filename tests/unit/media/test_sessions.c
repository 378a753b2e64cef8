/* Mixing, and moving between sessions, on real threads and sockets. */
#include "loopback.h"

#include <string.h>

enum {
    VOICE_ADMIT = 44
};

static const struct media_mix_part talking = {.speaks = true, .takes_digits = true};

/* Sessions take turns on the two threads. */
static struct media_session *first;
static struct media_session *second;
static struct party driver;
static struct party dispatcher;
static struct party colleague;
static struct datagram heard;

static int calls_setup(void **state)
{
    assert_int_equal(engine_setup(state), 0);
    first = open_session(EXPEDITED_FORWARDING);
    second = open_session(VOICE_ADMIT);
    party_join(&driver, first);
    party_join(&dispatcher, first);
    party_join(&colleague, second);
    party_connect(&driver, &dispatcher);
    return 0;
}

static void end_calls(void)
{
    struct party *parties[] = {&driver, &dispatcher, &colleague};

    for (size_t i = 0; i < LENGTH_OF(parties); i++) {
        if (parties[i]->endpoint)
            party_leave(parties[i]);
    }
    media_session_close(first);
    media_session_close(second);
    first = second = NULL;
}

static int calls_teardown(void **state)
{
    end_calls();
    return engine_teardown(state);
}

static void move(struct party *party, struct media_session *session)
{
    assert_int_equal(media_endpoint_move(party->endpoint, session), 0);
}

static void await_sound(struct party *party, uint8_t fill)
{
    struct rtp_packet packet;

    do
        packet = await_rtp(party, &heard);
    while (!memchr(packet.payload, fill, packet.length));
}

static void test_a_new_dscp_marks_the_next_packet(void **state)
{
    (void)state;
    media_session_set_dscp(first, VOICE_ADMIT);
    party_speak(&driver, 1);
    await_rtp(&dispatcher, &heard);
    assert_int_equal(heard.dscp, VOICE_ADMIT);
    party_leave(&driver);
    party_join(&driver, first);
    party_connect(&driver, &dispatcher);
    party_speak(&dispatcher, 1);
    await_rtp(&driver, &heard);
    assert_int_equal(heard.dscp, VOICE_ADMIT);
}

static void test_an_endpoint_moves_to_and_fro_with_its_port_and_line(void **state)
{
    struct address port = media_endpoint_address(driver.endpoint);

    (void)state;
    party_speak(&dispatcher, 0);

    struct rtp_packet before = await_rtp(&driver, &heard);

    assert_true(before.sequence <= INT16_MAX);
    for (int round = 1; round <= 200; round++) {
        struct party *other = round % 2 ? &colleague : &dispatcher;

        move(&driver, round % 2 ? second : first);
        party_connect(&driver, other);
        await_drained(&driver);
        party_speak(&driver, round);
        party_speak(other, round);
        assert_int_equal(await_rtp(other, &heard).payload[0], round);

        struct rtp_packet packet = await_rtp(&driver, &heard);

        assert_int_equal(packet.payload[0], round);
        assert_int_equal(packet.ssrc, before.ssrc);
        assert_int_equal(packet.sequence, before.sequence + round);
        assert_true(address_equal(heard.from, port));
        assert_int_equal(heard.dscp, round % 2 ? VOICE_ADMIT : EXPEDITED_FORWARDING);
    }
}

static void test_what_is_said_during_a_move_reaches_the_new_session_alone(void **state)
{
    (void)state;
    move(&driver, second);
    party_connect(&driver, &colleague);
    assert_true(is_readable(media_engine_event_fd(engine), PATIENCE_MS));
    party_speak(&driver, 7);
    party_speak(&dispatcher, 8);
    await_drained(&driver);
    await_drained(&dispatcher);
    assert_int_equal(await_rtp(&colleague, &heard).payload[0], 7);
    assert_false(is_readable(dispatcher.rtp, 0) || is_readable(driver.rtp, 0));
}

static void test_a_move_within_one_thread_holds_for_the_very_next_packet(void **state)
{
    struct media_session *third = open_session(0);

    (void)state;
    move(&driver, third);
    move(&dispatcher, third);
    media_session_close(first);
    first = third;
    party_connect(&driver, &dispatcher);
    party_speak(&driver, 3);
    assert_int_equal(await_rtp(&dispatcher, &heard).payload[0], 3);
}

/* Each of the two has the key that the other sends with, so the dispatcher's endpoint can read what
 * the driver's has sent. It takes no packet twice, nor one with the wrong rollover counter. */
static void test_keys_and_srtp_counters_move_with_an_endpoint(void **state)
{
    struct datagram enciphered;

    (void)state;
    driver.link.keys = (struct media_keys){MEDIA_AES_CM_128_HMAC_SHA1_80, {1}, {2}};
    dispatcher.link.keys = (struct media_keys){MEDIA_AES_CM_128_HMAC_SHA1_80, {2}, {1}};
    media_endpoint_set_link(driver.endpoint, &driver.link);
    media_endpoint_set_link(dispatcher.endpoint, &dispatcher.link);
    move(&colleague, first);
    for (int round = 1; round <= 60; round++) {
        struct media_session *session = round % 2 ? second : first;

        move(&driver, session);
        move(&dispatcher, session);
        move(&colleague, session);
        media_endpoint_hear(driver.endpoint, colleague.endpoint, MEDIA_FILL_NOTHING);
        media_endpoint_hear(colleague.endpoint, dispatcher.endpoint, MEDIA_FILL_NOTHING);
        await_drained(&driver);
        await_drained(&colleague);
        await_drained(&dispatcher);
        if (round > 1)
            send_to(dispatcher.rtp, media_endpoint_address(dispatcher.endpoint), enciphered.data,
                    enciphered.length);
        party_speak(&colleague, round);
        colleague.sequence += 2000;
        party_speak(&colleague, round);
        await_datagram(driver.rtp, &enciphered);
        await_datagram(driver.rtp, &enciphered);
        send_to(dispatcher.rtp, media_endpoint_address(dispatcher.endpoint), enciphered.data,
                enciphered.length);
        await_drained(&dispatcher);
        assert_int_equal(await_rtp(&colleague, &heard).payload[0], round);
    }
    assert_int_equal(counted(COUNT_SRTP_REJECTED), 0);
    assert_int_equal(counted(COUNT_SRTP_REPLAYS), 59);
}

static void test_a_command_and_a_drain_outlast_a_move(void **state)
{
    (void)state;
    media_endpoint_play_digits(driver.endpoint, &(struct media_digits){"***"}, 40, 40);
    await_rtp(&driver, &heard);
    move(&driver, second);
    assert_int_equal(await_event(&driver).kind, MEDIA_DIGITS_PLAYED);
    for (int round = 0; round < 200; round++) {
        media_endpoint_drain(driver.endpoint);
        move(&driver, round % 2 ? second : first);
        assert_int_equal(await_event(&driver).kind, MEDIA_DRAINED);
    }
    assert_int_equal(driver.event_count, 1 + 200);
}

static void test_endpoints_may_move_again_or_close_while_they_travel(void **state)
{
    (void)state;
    for (int round = 0; round < 200; round++) {
        media_endpoint_mix(driver.endpoint, talking);
        party_speak(&driver, 1);
        move(&driver, second);
        media_endpoint_mix(driver.endpoint, talking);
        media_endpoint_hear(colleague.endpoint, driver.endpoint, MEDIA_FILL_NOTHING);
        if (round & 1)
            media_engine_dispatch(engine);
        if (round & 2)
            move(&driver, first);
        if (round & 4)
            await_drained(&driver);
        party_leave(&driver);
        await_ports_in_use(2);
        party_join(&driver, first);
    }
    move(&driver, second);
    end_calls();
    media_engine_stop(engine);
    engine = NULL;
}

static void test_a_mix_takes_a_member_from_another_thread_and_outlives_its_oldest(void **state)
{
    (void)state;
    media_endpoint_mix(driver.endpoint, talking);
    media_endpoint_mix(dispatcher.endpoint, talking);
    media_endpoint_mix(colleague.endpoint, talking);
    move(&colleague, first);
    media_endpoint_mix(colleague.endpoint, talking);
    media_session_close(second);
    second = NULL;
    await_drained(&colleague);
    party_speak(&colleague, 0x21);
    await_sound(&driver, 0x21);
    await_sound(&dispatcher, 0x21);
    assert_false(is_readable(colleague.rtp, 0));

    party_leave(&driver);
    party_speak(&dispatcher, 0x22);
    await_sound(&colleague, 0x22);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, calls_setup, calls_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_a_new_dscp_marks_the_next_packet),
        TEST(test_an_endpoint_moves_to_and_fro_with_its_port_and_line),
        TEST(test_what_is_said_during_a_move_reaches_the_new_session_alone),
        TEST(test_a_move_within_one_thread_holds_for_the_very_next_packet),
        TEST(test_keys_and_srtp_counters_move_with_an_endpoint),
        TEST(test_a_command_and_a_drain_outlast_a_move),
        TEST(test_endpoints_may_move_again_or_close_while_they_travel),
        TEST(test_a_mix_takes_a_member_from_another_thread_and_outlives_its_oldest),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
