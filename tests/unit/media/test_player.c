/* Tapes, taps and players on a running engine. */
#include "loopback.h"
#include "tape.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

enum {
    PLAYER_PORT = FIRST_PORT + 20,
    RECORDER_PORT = FIRST_PORT + 40,
    HISTORY_MS = 60000,
};

static struct media_session *session;
static struct media_tape *tape;
static struct media_player *player;
static struct party party;
static int recorder;
static unsigned told[MEDIA_PLAYER_FINISHED + 1];

static int setup(void **state)
{
    int error = engine_setup(state);

    memset(told, 0, sizeof told);
    player = NULL;
    session = open_session(0);
    recorder = bound_socket((struct address){gateway_ip, RECORDER_PORT});
    party_join(&party, session);
    assert_int_equal(media_tape_open(&tape, session, HISTORY_MS), 0);
    media_endpoint_tap(party.endpoint, tape, 0);
    return error;
}

static int teardown(void **state)
{
    media_player_close(player);
    media_tape_close(tape);
    if (party.endpoint)
        party_leave(&party);
    media_session_close(session);
    close(recorder);
    return engine_teardown(state);
}

static void note(void *owner, enum media_player_event event)
{
    (void)owner;
    told[event]++;
}

static void await_told(enum media_player_event event)
{
    while (told[event] == 0) {
        assert_true(is_readable(media_engine_event_fd(engine), PATIENCE_MS));
        media_engine_dispatch(engine);
    }
}

static void aim(uint16_t port)
{
    const struct media_player_link link = {
        .rtp = {gateway_ip, port},
        .rtcp = {gateway_ip, port + 1},
        .sends = true,
        .theirs = {{PCMA, PCMU, MEDIA_NO_PAYLOAD}, EVENTS},
    };

    media_player_set_link(player, &link);
}

static void play_to(uint16_t port)
{
    const struct media_player_ports ports = {gateway_ip, .dscp = EXPEDITED_FORWARDING};

    assert_int_equal(media_player_open(&player, tape, &ports, note, NULL), 0);
    aim(port);
    media_player_play(player, 0, 0);
}

static void speak(const char *fills)
{
    for (; *fills; fills++)
        party_speak(&party, (uint8_t)*fills);
    await_drained(&party);
}

/* Takes packets from the recorder's socket until the end of the tape, and compares all that is not
 * silence with a packet's worth of each fill. */
static void assert_recorded(const char *fills)
{
    size_t heard = 0;

    for (;;) {
        struct pollfd waits[] = {{recorder, POLLIN}, {media_engine_event_fd(engine), POLLIN}};
        struct datagram datagram;

        if (told[MEDIA_PLAYER_FINISHED] > 0 && !is_readable(recorder, 0))
            break;
        assert_true(poll(waits, LENGTH_OF(waits), PATIENCE_MS) > 0);
        media_engine_dispatch(engine);
        if (!waits[0].revents)
            continue;
        await_datagram(recorder, &datagram);
        assert_true(address_equal(datagram.from, media_player_address(player)));
        assert_int_equal(datagram.dscp, EXPEDITED_FORWARDING);
        for (size_t i = RTP_HEADER_SIZE; i < datagram.length; i++) {
            if (datagram.data[i] != ALAW_SILENCE)
                assert_int_equal(datagram.data[i], fills[heard++ / PACKET_SAMPLES]);
        }
    }
    assert_int_equal(heard, strlen(fills) * PACKET_SAMPLES);
}

static void test_a_tape_outlives_its_call_and_is_played_to_the_end(void **state)
{
    (void)state;
    speak("abc");
    media_endpoint_tap(party.endpoint, tape, 0);
    speak("def");
    party_leave(&party);
    media_session_close(session);
    session = NULL;
    media_tape_stop(tape);
    play_to(RECORDER_PORT);
    assert_recorded("abcdef");
    assert_int_equal(media_player_position(player), media_tape_extent(tape).length);
    assert_int_equal(media_player_address(player).port % 2, 0);
}

static void test_only_what_is_tapped_is_recorded(void **state)
{
    (void)state;
    speak("a");
    media_endpoint_tap(party.endpoint, NULL, 0);
    speak("b");
    media_endpoint_tap(party.endpoint, tape, 1);
    speak("c");
    media_endpoint_tap(party.endpoint, tape, 0);
    speak("d");
    media_tape_stop(tape);
    media_endpoint_tap(party.endpoint, tape, 0);
    speak("e");
    play_to(RECORDER_PORT);
    assert_recorded("ad");
}

static void test_an_endpoint_that_moves_leaves_one_tape_for_another(void **state)
{
    struct media_session *other = open_session(0);
    struct media_tape *first = tape;

    (void)state;
    speak("a");
    assert_int_equal(media_tape_open(&tape, other, HISTORY_MS), 0);
    assert_int_equal(media_endpoint_move(party.endpoint, other), 0);
    media_endpoint_tap(party.endpoint, tape, 0);
    media_tape_close(first);
    media_session_close(session);
    session = other;
    speak("bc");
    media_tape_stop(tape);
    play_to(RECORDER_PORT);
    assert_recorded("bc");
}

static void test_a_move_ends_the_tap(void **state)
{
    struct media_session *other = open_session(0);

    (void)state;
    speak("a");
    assert_int_equal(media_endpoint_move(party.endpoint, other), 0);
    media_session_close(session);
    session = other;
    speak("b");
    media_tape_stop(tape);
    play_to(RECORDER_PORT);
    assert_recorded("a");
}

static void test_a_closed_port_is_told_and_the_player_can_be_aimed_anew(void **state)
{
    (void)state;
    speak("ab");
    play_to(RECORDER_PORT + 2);
    await_told(MEDIA_PLAYER_REFUSED);
    media_player_set_link(player, &(struct media_player_link){0});
    media_player_play(player, 0, 0);
    aim(RECORDER_PORT);
    media_tape_stop(tape);
    assert_recorded("ab");
    assert_int_equal(told[MEDIA_PLAYER_REFUSED], 1);
}

static void test_a_player_says_goodbye_from_its_rtcp_port(void **state)
{
    int rtcp = bound_socket((struct address){gateway_ip, RECORDER_PORT + 1});
    struct datagram datagram;

    (void)state;
    play_to(RECORDER_PORT);
    await_datagram(recorder, &datagram);

    uint16_t port = media_player_address(player).port;

    media_player_close(player);
    player = NULL;
    do
        await_datagram(rtcp, &datagram);
    while (datagram.data[datagram.length - 7] != 203);
    assert_int_equal(datagram.from.port, port + 1);
    close(rtcp);
}

static void test_a_range_gives_its_free_pairs_and_then_none(void **state)
{
    const struct media_player_ports ports = {gateway_ip, PLAYER_PORT - 1, PLAYER_PORT + 4};
    int taken = bound_socket((struct address){gateway_ip, PLAYER_PORT + 1});
    struct media_player *second = NULL;

    (void)state;
    assert_int_equal(media_player_open(&player, tape, &ports, note, NULL), 0);
    assert_int_equal(media_player_address(player).port, PLAYER_PORT + 2);
    assert_int_equal(media_player_open(&second, tape, &ports, note, NULL), EADDRINUSE);
    close(taken);
}

static void test_a_lack_of_memory_is_an_error(void **state)
{
    const struct media_player_ports ports = {gateway_ip};
    struct media_tape *second = NULL;

    (void)state;
    heap_is_full = true;

    int tape_error = media_tape_open(&second, session, HISTORY_MS);
    int player_error = media_player_open(&player, tape, &ports, note, NULL);

    heap_is_full = false;
    assert_int_equal(tape_error, ENOMEM);
    assert_int_equal(player_error, ENOMEM);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_a_tape_outlives_its_call_and_is_played_to_the_end),
        TEST(test_only_what_is_tapped_is_recorded),
        TEST(test_an_endpoint_that_moves_leaves_one_tape_for_another),
        TEST(test_a_move_ends_the_tap),
        TEST(test_a_closed_port_is_told_and_the_player_can_be_aimed_anew),
        TEST(test_a_player_says_goodbye_from_its_rtcp_port),
        TEST(test_a_range_gives_its_free_pairs_and_then_none),
        TEST(test_a_lack_of_memory_is_an_error),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
