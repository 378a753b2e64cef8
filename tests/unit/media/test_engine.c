/* The threads, orders and events behind media.h, on real sockets. */
#include "loopback.h"

#include "outbox.h"
#include "rtcp.h"

#include <signal.h>
#include <unistd.h>

static const struct media_digits commands[] = {{"***"}, {"###"}, {"#**"}};

static struct media_session *session;
static struct party driver;
static struct party dispatcher;
static struct datagram heard;

static int call_setup(void **state)
{
    assert_int_equal(engine_setup(state), 0);
    session = open_session(EXPEDITED_FORWARDING);
    party_join(&driver, session);
    party_join(&dispatcher, session);
    party_connect(&driver, &dispatcher);
    return 0;
}

static int call_teardown(void **state)
{
    if (driver.endpoint)
        party_leave(&driver);
    party_leave(&dispatcher);
    media_session_close(session);
    return engine_teardown(state);
}

static void audio_crosses_both_ways_from_the_port_it_is_taken_on(void **state)
{
    struct media_statistics statistics;

    (void)state;
    party_speak(&driver, 1);
    party_speak(&dispatcher, 2);
    assert_int_equal(await_rtp(&dispatcher, &heard).payload[0], 1);
    assert_true(address_equal(heard.from, media_endpoint_address(dispatcher.endpoint)));
    assert_int_equal(await_rtp(&driver, &heard).payload[0], 2);
    assert_true(address_equal(heard.from, media_endpoint_address(driver.endpoint)));
    assert_int_equal(heard.dscp, EXPEDITED_FORWARDING);

    driver.sequence += 3;
    party_speak(&driver, 1);
    await_drained(&driver);
    media_endpoint_statistics(driver.endpoint, &statistics);
    assert_int_equal(statistics.packets_received, 2);
    assert_int_equal(statistics.packets_sent, 1);
    assert_int_equal(statistics.packets_lost, 3);
}

static void a_setting_holds_for_the_very_next_packet(void **state)
{
    (void)state;
    for (int round = 0; round < 1000; round++) {
        dispatcher.link.codec = round % 2 ? MEDIA_PCMA : MEDIA_PCMU;
        media_endpoint_set_link(dispatcher.endpoint, &dispatcher.link);
        party_speak(&driver, 1);
        assert_int_equal(await_rtp(&dispatcher, &heard).payload_type, round % 2 ? PCMA : PCMU);
    }
}

static void a_third_socket_and_an_oversized_datagram_are_counted_drops(void **state)
{
    static const uint8_t packet[RTP_MAX_PACKET + 1] = {0x80, PCMA};
    struct address port = media_endpoint_address(driver.endpoint);

    (void)state;
    await_drained(&driver);
    send_to(driver.rtcp, port, packet, RTP_HEADER_SIZE + PACKET_SAMPLES);
    send_to(driver.rtp, port, packet, sizeof packet);
    party_speak(&driver, 7);
    assert_int_equal(await_rtp(&dispatcher, &heard).payload[0], 7);
    assert_int_equal(counted(COUNT_RTP_STRANGERS), 1);
    assert_int_equal(counted(COUNT_RTP_MALFORMED), 1);
}

static void reports_leave_from_the_odd_port_with_the_calls_dscp(void **state)
{
    struct rtcp_report report;

    (void)state;
    await_datagram(driver.rtcp, &heard);
    assert_true(rtcp_parse(&report, heard.data, heard.length, 0));
    assert_int_equal(heard.from.port, media_endpoint_address(driver.endpoint).port + 1);
    assert_int_equal(heard.dscp, EXPEDITED_FORWARDING);
}

static void a_silent_peer_is_reported(void **state)
{
    (void)state;
    driver.link.timeout_ms = 20;
    media_endpoint_set_link(driver.endpoint, &driver.link);
    assert_int_equal(await_event(&driver).kind, MEDIA_INACTIVE);
}

static void a_timeout_that_was_overtaken_by_hold_and_resume_is_not_reported(void **state)
{
    static const uint32_t timeouts[] = {0, 3600000};

    (void)state;
    driver.link.timeout_ms = 1;
    media_endpoint_set_link(driver.endpoint, &driver.link);
    assert_true(is_readable(media_engine_event_fd(engine), PATIENCE_MS));
    for (size_t i = 0; i < LENGTH_OF(timeouts); i++) {
        driver.link.timeout_ms = timeouts[i];
        media_endpoint_set_link(driver.endpoint, &driver.link);
    }
    await_drained(&driver);
    assert_int_equal(driver.event_count, 1);
}

static void a_command_is_played_while_no_audio_flows(void **state)
{
    (void)state;
    media_endpoint_play_digits(driver.endpoint, &commands[2], 70, 65);
    assert_int_equal(await_event(&driver).kind, MEDIA_DIGITS_PLAYED);
    for (int i = 0; i < 3 * 6; i++) {
        struct telephone_event event = event_parse(await_rtp(&driver, &heard).payload);

        assert_int_equal(event.code, dtmf_code(commands[2].digits[i / 6]));
        assert_int_equal(event.end, i % 6 >= 3);
    }

    driver.link.sends = false;
    media_endpoint_set_link(driver.endpoint, &driver.link);
    media_endpoint_play_digits(driver.endpoint, &commands[2], 70, 65);
    assert_int_equal(await_event(&driver).kind, MEDIA_DIGITS_FAILED);
}

static void a_kill_just_before_the_drain_is_reported_first(void **state)
{
    (void)state;
    media_endpoint_watch(driver.endpoint, commands, LENGTH_OF(commands));
    for (int round = 0; round < 100; round++) {
        party_key(&driver, commands[round % 3].digits);
        media_endpoint_drain(driver.endpoint);

        struct media_event event = await_event(&driver);

        assert_int_equal(event.kind, MEDIA_SEQUENCE);
        assert_int_equal(event.sequence, round % 3);
        assert_int_equal(await_event(&driver).kind, MEDIA_DRAINED);
    }
    assert_false(is_readable(dispatcher.rtp, 0));
}

static void no_sequence_is_lost_while_signalling_is_busy(void **state)
{
    enum {
        KEYED = OUTBOX_SEQUENCES + 30
    };
    unsigned reported[LENGTH_OF(commands)] = {0};
    unsigned keyed[LENGTH_OF(commands)] = {0};

    (void)state;
    media_endpoint_watch(driver.endpoint, commands, LENGTH_OF(commands));
    for (int i = 0; i < KEYED; i++) {
        party_key(&driver, commands[i % 3].digits);
        keyed[i % 3]++;
        party_speak(&driver, 1);
        await_rtp(&dispatcher, &heard);
    }
    for (int i = 0; i < KEYED; i++) {
        unsigned sequence = await_event(&driver).sequence;

        assert_true(i >= OUTBOX_SEQUENCES || sequence == i % 3U);
        reported[sequence]++;
    }
    assert_memory_equal(reported, keyed, sizeof keyed);
    await_drained(&driver);
}

static void no_event_follows_a_close_from_inside_the_handler(void **state)
{
    (void)state;
    media_endpoint_watch(driver.endpoint, commands, LENGTH_OF(commands));
    party_key(&driver, "***###");
    party_speak(&driver, 1);
    await_rtp(&dispatcher, &heard);
    driver.closes_on_event = true;
    await_ports_in_use(1);
    assert_int_equal(driver.event_count, 1);
}

static void whoever_heard_a_closed_endpoint_gets_its_filler(void **state)
{
    (void)state;
    media_endpoint_hear(dispatcher.endpoint, driver.endpoint, MEDIA_FILL_SILENCE);
    party_leave(&driver);
    await_ports_in_use(1);
    for (int i = 0; i < 3; i++)
        assert_int_equal(await_rtp(&dispatcher, &heard).payload[0], ALAW_SILENCE);
}

/* The threads began while SIGUSR1 was open. If one of them took it, it would end this program. */
static void media_threads_take_no_signals(void **state)
{
    sigset_t signals;

    (void)state;
    sigemptyset(&signals);
    sigaddset(&signals, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    assert_int_equal(kill(getpid(), SIGUSR1), 0);
    await_drained(&driver);
    assert_int_equal(sigtimedwait(&signals, NULL, &(struct timespec){0}), SIGUSR1);
    pthread_sigmask(SIG_UNBLOCK, &signals, NULL);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, call_setup, call_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(audio_crosses_both_ways_from_the_port_it_is_taken_on),
        TEST(a_setting_holds_for_the_very_next_packet),
        TEST(a_third_socket_and_an_oversized_datagram_are_counted_drops),
        TEST(reports_leave_from_the_odd_port_with_the_calls_dscp),
        TEST(a_silent_peer_is_reported),
        TEST(a_timeout_that_was_overtaken_by_hold_and_resume_is_not_reported),
        TEST(a_command_is_played_while_no_audio_flows),
        TEST(a_kill_just_before_the_drain_is_reported_first),
        TEST(no_sequence_is_lost_while_signalling_is_busy),
        TEST(no_event_follows_a_close_from_inside_the_handler),
        TEST(whoever_heard_a_closed_endpoint_gets_its_filler),
        TEST(media_threads_take_no_signals),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
