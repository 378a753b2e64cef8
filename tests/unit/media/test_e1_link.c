/* Two links, back to back over loopback, each on a thread of its own. */
#include "e1.h"
#include "loopback.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum {
    D_CHANNEL = 16,
    LINK_PORT = FIRST_PORT + 50,
    MAX_FRAMES = 256,
    BURST = 8,
};

struct end {
    struct e1_link *link;
    struct e1_state state;
    uint8_t frames[MAX_FRAMES][E1_MAX_FRAME];
    size_t lengths[MAX_FRAMES];
    size_t frame_count;
    bool closes_on_frame;
};

/* A party, and the B channel that it talks to. */
struct call {
    struct media_session *session;
    struct party party;
    struct party circuit; /* only its endpoint and events are used */
};

static struct end ends[2];

static void on_frame(void *owner, const uint8_t *frame, size_t length)
{
    struct end *end = owner;

    assert_non_null(end->link);
    memcpy(end->frames[end->frame_count], frame, length);
    end->lengths[end->frame_count++] = length;
    if (end->closes_on_frame) {
        e1_link_close(end->link);
        end->link = NULL;
    }
}

static void on_state(void *owner, const struct e1_state *state)
{
    struct end *end = owner;

    assert_non_null(end->link);
    end->state = *state;
}

static const struct e1_handlers handlers = {on_frame, on_state};

/* Long packets and few timeslots, so that a socket holds all that comes during a stall. */
static struct e1_settings settings_of(unsigned side)
{
    return (struct e1_settings){
        .local = {gateway_ip, LINK_PORT + side},
        .remote = {gateway_ip, LINK_PORT + !side},
        .timeslots = E1_TIMESLOT(1) | E1_TIMESLOT(2) | E1_TIMESLOT(D_CHANNEL),
        .d_channel = D_CHANNEL,
        .packet_ms = 5,
        .jitter_buffer_ms = 8,
        .dscp = EXPEDITED_FORWARDING,
    };
}

static void open_end(unsigned side)
{
    struct e1_settings settings = settings_of(side);

    ends[side] = (struct end){0};
    assert_int_equal(e1_link_open(&ends[side].link, engine, &settings, &handlers, &ends[side]), 0);
}

static void close_end(unsigned side)
{
    e1_link_close(ends[side].link);
    ends[side].link = NULL;
}

static void dispatch(void)
{
    assert_true(is_readable(media_engine_event_fd(engine), PATIENCE_MS));
    media_engine_dispatch(engine);
}

static void await_reception(unsigned side, enum e1_reception reception)
{
    while (ends[side].state.reception != reception)
        dispatch();
    assert_int_equal(e1_link_state(ends[side].link).reception, reception);
}

static int links_setup(void **state)
{
    assert_int_equal(engine_setup(state), 0);
    open_end(0);
    open_end(1);
    await_reception(0, E1_UP);
    await_reception(1, E1_UP);
    return 0;
}

static int links_teardown(void **state)
{
    close_end(0);
    close_end(1);
    return engine_teardown(state);
}

static void note_event(void *owner, const struct media_event *event)
{
    struct party *circuit = owner;

    circuit->events[circuit->event_count++] = *event;
}

static void set_direction(struct call *call, bool sends, bool receives)
{
    media_endpoint_set_link(call->circuit.endpoint,
                            &(struct media_link){.sends = sends, .receives = receives});
}

static void start_call(struct call *call, unsigned side, unsigned timeslot)
{
    struct party *circuit = &call->circuit;

    *call = (struct call){.session = open_session(0)};
    party_join(&call->party, call->session);
    assert_int_equal(
        media_endpoint_open_circuit(&circuit->endpoint, call->session, note_event, circuit), 0);
    set_direction(call, true, true);
    party_connect(&call->party, circuit);
    assert_int_equal(media_endpoint_connect(circuit->endpoint, ends[side].link, timeslot), 0);
}

static void end_call(struct call *call)
{
    media_endpoint_close(call->circuit.endpoint);
    party_leave(&call->party);
    media_session_close(call->session);
}

/* Loud octets from `first` on, one value for each packet. */
static void speak(struct call *call, uint8_t first)
{
    for (unsigned i = 0; i < BURST; i++)
        party_speak(&call->party, first + i);
}

/* A stall may put concealment in between, which never holds one value for long. Fails on half a
 * packet of `forbidden`. */
static void await_speech_without(struct call *call, uint8_t first, int forbidden)
{
    unsigned heard = 0;
    unsigned run = 0;
    int last = -1;

    for (unsigned packets = 0; heard < BURST; packets++) {
        struct datagram datagram;
        struct rtp_packet packet = await_rtp(&call->party, &datagram);

        assert_true(packets < PATIENCE_MS / 20);
        assert_int_equal(packet.length, PACKET_SAMPLES);
        for (size_t i = 0; i < packet.length; i++) {
            run = packet.payload[i] == last ? run + 1 : 1;
            last = packet.payload[i];
            if (run != PACKET_SAMPLES / 2)
                continue;
            assert_int_not_equal(last, forbidden);
            heard += last == (int)(first + heard);
        }
    }
}

static void await_speech(struct call *call, uint8_t first)
{
    await_speech_without(call, first, -1);
}

static void test_frames_cross_whole_and_in_order(void **state)
{
    uint8_t frame[E1_MAX_FRAME];

    (void)state;
    for (size_t i = 0; i < 20; i++) {
        memset(frame, 0x7e + (int)i, sizeof frame);
        assert_int_equal(e1_link_send(ends[0].link, frame, E1_MAX_FRAME - 13 * i), 0);
    }
    while (ends[1].frame_count < 20)
        dispatch();
    for (size_t i = 0; i < 20; i++) {
        memset(frame, 0x7e + (int)i, sizeof frame);
        assert_int_equal(ends[1].lengths[i], E1_MAX_FRAME - 13 * i);
        assert_memory_equal(ends[1].frames[i], frame, ends[1].lengths[i]);
    }

    struct e1_statistics statistics;

    e1_link_statistics(ends[1].link, &statistics);
    assert_true(statistics.packets_received > 0);
    assert_int_equal(statistics.bad_frames, 0);
}

static void test_a_frame_that_cannot_be_queued_is_refused(void **state)
{
    uint8_t frame[E1_MAX_FRAME + 1] = {0};
    int error = 0;

    (void)state;
    close_end(1);
    assert_int_equal(e1_link_send(ends[0].link, frame, 0), EMSGSIZE);
    assert_int_equal(e1_link_send(ends[0].link, frame, sizeof frame), EMSGSIZE);
    for (unsigned i = 0; i < 100 * E1_QUEUED_FRAMES && !error; i++)
        error = e1_link_send(ends[0].link, frame, E1_MAX_FRAME);
    assert_int_equal(error, ENOBUFS);
}

static void test_a_handler_may_close_its_link(void **state)
{
    (void)state;
    ends[1].closes_on_frame = true;
    for (int i = 0; i < 3; i++)
        assert_int_equal(e1_link_send(ends[0].link, (const uint8_t *)"\0\1\x7f", 3), 0);
    await_reception(0, E1_NO_PACKETS);
    assert_int_equal(ends[1].frame_count, 1);
}

static void test_a_pulled_link_is_reported_and_comes_back(void **state)
{
    (void)state;
    close_end(1);
    await_reception(0, E1_NO_PACKETS);
    open_end(1);
    await_reception(0, E1_UP);
}

static void test_an_address_is_free_as_soon_as_its_link_closes(void **state)
{
    struct e1_settings settings = settings_of(0);
    struct e1_link *second = NULL;

    (void)state;
    assert_int_equal(e1_link_open(&second, engine, &settings, &handlers, NULL), EADDRINUSE);
    for (int i = 0; i < 10; i++) {
        close_end(0);
        open_end(0);
    }
    await_reception(0, E1_UP);
}

static void test_packets_carry_their_dscp(void **state)
{
    struct e1_settings settings = settings_of(0);
    struct datagram datagram;

    (void)state;
    settings.remote.port = LINK_PORT + 2;

    int converter = bound_socket(settings.remote);

    close_end(0);
    assert_int_equal(e1_link_open(&ends[0].link, engine, &settings, &handlers, &ends[0]), 0);
    await_datagram(converter, &datagram);
    assert_int_equal(datagram.dscp, EXPEDITED_FORWARDING);
    assert_true(address_equal(datagram.from, settings.local));
    close_end(0);
    close(converter);
}

static void test_only_a_circuit_connects_and_only_to_a_b_channel(void **state)
{
    static const unsigned others[] = {0, 3, D_CHANNEL, E1_TIMESLOTS, 1000};
    struct call call;

    (void)state;
    start_call(&call, 0, 1);
    for (size_t i = 0; i < LENGTH_OF(others); i++)
        assert_int_equal(media_endpoint_connect(call.circuit.endpoint, ends[0].link, others[i]),
                         EINVAL);
    assert_int_equal(media_endpoint_connect(call.party.endpoint, ends[0].link, 2), EINVAL);
    assert_int_equal(media_endpoint_address(call.circuit.endpoint).port, 0);
    assert_int_equal(media_engine_ports_in_use(engine), 1);
    heap_is_full = true;
    assert_int_equal(media_endpoint_connect(call.circuit.endpoint, ends[0].link, 2), ENOMEM);
    heap_is_full = false;
    end_call(&call);
}

static void test_speech_crosses_both_ways(void **state)
{
    struct call near;
    struct call far;
    struct media_statistics statistics;

    (void)state;
    start_call(&near, 0, 2);
    start_call(&far, 1, 2);
    speak(&near, 0x20);
    speak(&far, 0xa0);
    await_speech(&far, 0x20);
    await_speech(&near, 0xa0);
    await_drained(&near.circuit);
    media_endpoint_statistics(near.circuit.endpoint, &statistics);
    assert_int_equal(statistics.packets_sent, BURST);
    assert_true(statistics.packets_received >= BURST);
    end_call(&near);
    end_call(&far);
}

static void test_a_circuit_that_may_not_send_is_silent(void **state)
{
    struct call near;
    struct call far;

    (void)state;
    start_call(&near, 0, 1);
    start_call(&far, 1, 1);
    set_direction(&near, false, true);
    speak(&near, 0xa0);
    await_drained(&near.party);
    set_direction(&near, true, true);
    speak(&near, 0x20);
    await_speech_without(&far, 0x20, 0xa3);
    end_call(&near);
    end_call(&far);
}

static void test_a_command_crosses_as_a_tone_and_is_watched_for(void **state)
{
    static const struct media_digits key = {"#"};
    struct call near;
    struct call far;

    (void)state;
    start_call(&near, 0, 1);
    start_call(&far, 1, 1);
    media_endpoint_watch(far.circuit.endpoint, &key, 1);
    media_endpoint_play_digits(near.circuit.endpoint, &key, 500, 65);
    assert_int_equal(await_event(&near.circuit).kind, MEDIA_DIGITS_PLAYED);
    assert_int_equal(await_event(&far.circuit).kind, MEDIA_SEQUENCE);
    end_call(&near);
    end_call(&far);
}

static void test_a_timeslot_passes_to_the_next_call_without_the_old_audio(void **state)
{
    struct call victim;
    struct call urgent;
    struct call far;

    (void)state;
    start_call(&victim, 0, 1);
    for (int i = 0; i < 40; i++)
        party_speak(&victim.party, i < 39 ? 0xa0 : 0xa7);
    await_drained(&victim.party);
    start_call(&urgent, 0, 1);
    start_call(&far, 1, 1);
    party_speak(&victim.party, 0xa7);
    /* The victim's end must not disconnect its successor. */
    end_call(&victim);
    speak(&urgent, 0x20);
    await_speech_without(&far, 0x20, 0xa7);
    end_call(&urgent);
    end_call(&far);
}

static void test_a_circuit_moves_between_threads_and_timeslots(void **state)
{
    struct call near;
    struct call far;

    (void)state;
    start_call(&near, 0, 1);

    struct media_session *other = open_session(0);

    start_call(&far, 1, 2);
    for (int i = 0; i < 9; i++) {
        struct media_session *session = i % 2 == 0 ? other : near.session;

        assert_int_equal(media_endpoint_move(near.circuit.endpoint, session), 0);
        assert_int_equal(media_endpoint_move(near.party.endpoint, session), 0);
        assert_int_equal(media_endpoint_connect(near.circuit.endpoint, ends[0].link, 2 - i % 2), 0);
        if (i % 4 == 0)
            await_drained(&near.circuit);
    }
    party_connect(&near.party, &near.circuit);
    await_drained(&near.party);
    speak(&near, 0x20);
    speak(&far, 0xa0);
    await_speech(&far, 0x20);
    await_speech(&near, 0xa0);
    end_call(&near);
    end_call(&far);
    media_session_close(other);
}

static void test_an_endpoint_outlives_its_link(void **state)
{
    struct call near;
    struct call far;

    (void)state;
    start_call(&near, 0, 1);
    start_call(&far, 1, 1);
    close_end(0);
    speak(&near, 0xa0);
    await_drained(&near.party);
    await_drained(&near.circuit);
    assert_int_equal(counted(COUNT_RTP_SEND_ERRORS), 0);
    await_reception(1, E1_NO_PACKETS);
    open_end(0);
    await_reception(1, E1_UP);
    assert_int_equal(media_endpoint_connect(near.circuit.endpoint, ends[0].link, 1), 0);
    speak(&near, 0x20);
    await_speech_without(&far, 0x20, 0xa3);
    end_call(&near);
    end_call(&far);
}

#define LINK_TEST(test) cmocka_unit_test_setup_teardown(test, links_setup, links_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        LINK_TEST(test_frames_cross_whole_and_in_order),
        LINK_TEST(test_a_frame_that_cannot_be_queued_is_refused),
        LINK_TEST(test_a_handler_may_close_its_link),
        LINK_TEST(test_a_pulled_link_is_reported_and_comes_back),
        LINK_TEST(test_an_address_is_free_as_soon_as_its_link_closes),
        LINK_TEST(test_packets_carry_their_dscp),
        LINK_TEST(test_only_a_circuit_connects_and_only_to_a_b_channel),
        LINK_TEST(test_speech_crosses_both_ways),
        LINK_TEST(test_a_circuit_that_may_not_send_is_silent),
        LINK_TEST(test_a_command_crosses_as_a_tone_and_is_watched_for),
        LINK_TEST(test_a_timeslot_passes_to_the_next_call_without_the_old_audio),
        LINK_TEST(test_a_circuit_moves_between_threads_and_timeslots),
        LINK_TEST(test_an_endpoint_outlives_its_link),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
