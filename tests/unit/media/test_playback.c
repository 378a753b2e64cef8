/* What a recorder gets from a tape, on a simulated clock. */
#include "octets.h"
#include "playback.h"
#include "studio.h"

#include <string.h>

enum {
    START = MEDIA_TAPE_RATE,
    FIRST_TIMESTAMP = 70000,
    OUR_SSRC = 0x5eed,
    MAX_SENT = 2048,
};

struct sent {
    struct rtp_packet packet;
    uint8_t data[256];
};

static struct playback playback;
static struct media_player_link agreed;
static struct recorder {
    struct sent audio[MAX_SENT];
    struct sent events[MAX_SENT];
    size_t audio_count;
    size_t event_count;
    struct rtcp_report report;
    unsigned told[MEDIA_PLAYER_FINISHED + 1];
    bool congested;
} recorder;

static bool transmit(void *owner, enum channel_port port, const uint8_t *data, size_t length)
{
    (void)owner;
    if (port == PORT_RTCP)
        return rtcp_parse(&recorder.report, data, length, 0);
    if (recorder.congested)
        return false;

    size_t sequence = recorder.audio_count + recorder.event_count;
    struct sent *sent = (data[1] & 0x7f) == EVENTS ? &recorder.events[recorder.event_count++]
                                                   : &recorder.audio[recorder.audio_count++];

    assert_true(sequence < MAX_SENT && length <= sizeof sent->data);
    assert_true(rtp_parse(&sent->packet, memcpy(sent->data, data, length), length));
    assert_int_equal(sent->packet.sequence, sequence);
    assert_int_equal(sent->packet.ssrc, OUR_SSRC);
    return true;
}

static void report(void *owner, enum media_player_event event)
{
    (void)owner;
    recorder.told[event]++;
}

static int setup(void **state)
{
    static const struct playback_handlers handlers = {transmit, report};
    const struct channel_identity identity = {
        .random = {.ssrc = OUR_SSRC, .timestamp = FIRST_TIMESTAMP},
        .wall_clock = TAPE_OPENED_AT_MS * MILLISECOND,
    };
    int result = studio_setup(state);

    memset(&recorder, 0, sizeof recorder);
    agreed = (struct media_player_link){
        .rtp = {0xc0000202, 5000},
        .rtcp = {0xc0000202, 5001},
        .sends = true,
        .codec = MEDIA_PCMA,
        .theirs = {{PCMA, PCMU, MEDIA_NO_PAYLOAD}, EVENTS},
    };
    playback_start(&playback, &tape->reel, &identity, &handlers, NULL, studio_time);
    roll_ms(START / SAMPLES_PER_MS);
    return result;
}

static void play(unsigned track)
{
    playback_set_link(&playback, &agreed, studio_time);
    playback_play(&playback, track, START);
}

static void turn(unsigned turn_count)
{
    for (unsigned i = 0; i < turn_count; i++) {
        roll_ms(20);
        playback_run(&playback, studio_time);
    }
}

static void assert_speech(const struct speaker *speaker, size_t packet_count)
{
    assert_true(recorder.audio_count >= packet_count);
    for (size_t i = 0; i < packet_count; i++) {
        const struct rtp_packet *packet = &recorder.audio[i].packet;

        assert_int_equal(packet->payload_type, speaker->payload_type);
        assert_int_equal(packet->timestamp, FIRST_TIMESTAMP + START + i * PACKET_SAMPLES);
        assert_int_equal(packet->marker, i == 0);
        assert_int_equal(packet->length, PACKET_SAMPLES);
        for (size_t at = 0; at < PACKET_SAMPLES; at++)
            assert_int_equal(packet->payload[at], spoken_octet(speaker, i * PACKET_SAMPLES + at));
    }
}

static bool is_silent(size_t number)
{
    const struct rtp_packet *packet = &recorder.audio[number].packet;

    for (size_t i = 0; i < PACKET_SAMPLES; i++) {
        if (packet->payload[i] != ALAW_SILENCE)
            return false;
    }
    return true;
}

static void assert_event(size_t number, uint64_t position, char key, unsigned duration, bool end)
{
    const struct rtp_packet *packet = &recorder.events[number].packet;

    assert_true(number < recorder.event_count);

    struct telephone_event event = event_parse(packet->payload);

    assert_int_equal(packet->timestamp, FIRST_TIMESTAMP + position);
    assert_int_equal(packet->marker, duration <= PACKET_SAMPLES && !end);
    assert_int_equal(event.code, dtmf_code(key));
    assert_int_equal(event.volume, DIGIT_VOLUME);
    assert_int_equal(event.duration, duration);
    assert_int_equal(event.end, end);
}

static void test_a_law_arrives_octet_for_octet_and_then_silence(void **state)
{
    (void)state;
    talk(&caller, 0, 50);
    play(0);
    turn(50);
    assert_speech(&caller, 50);
    assert_true(is_silent(50));
}

static void test_u_law_arrives_octet_for_octet_with_both_its_zeroes(void **state)
{
    unsigned negative_zeroes = 0;

    (void)state;
    callee.payload_type = PCMU;
    agreed.codec = MEDIA_PCMU;
    talk(&callee, 0, 50);
    play(1);
    turn(50);
    assert_speech(&callee, 50);
    for (size_t i = 0; i < (size_t)50 * PACKET_SAMPLES; i++)
        negative_zeroes += spoken_octet(&callee, i) == 0x7f;
    assert_true(negative_zeroes > 0);
}

static void test_a_change_of_codec_converts_from_the_next_packet(void **state)
{
    (void)state;
    talk(&caller, 0, 50);
    play(0);
    turn(1);

    size_t next = recorder.audio_count;
    int16_t sample = spoken_sample(&caller, next * PACKET_SAMPLES);
    uint8_t expected;

    agreed.codec = MEDIA_PCMU;
    playback_set_link(&playback, &agreed, studio_time);
    turn(1);
    codec_pcmu.encode(NULL, &expected, &sample, 1);
    assert_int_equal(recorder.audio[next].packet.payload_type, PCMU);
    assert_int_equal(recorder.audio[next].packet.payload[0], expected);
}

static void test_a_late_player_catches_up_at_its_speed_and_then_keeps_step(void **state)
{
    (void)state;
    talk(&caller, 0, 100);
    playback_run(&playback, studio_time);
    play(0);
    turn(10);
    assert_int_equal(recorder.audio_count, 10 * MEDIA_PLAYER_SPEED);
    turn(90);
    assert_int_equal(recorder.audio_count, 200 - TAPE_DELAY / PACKET_SAMPLES);
    turn(1);
    assert_int_equal(recorder.audio_count, 201 - TAPE_DELAY / PACKET_SAMPLES);
}

static void test_a_pause_and_a_full_socket_lose_nothing(void **state)
{
    (void)state;
    talk(&caller, 0, 100);
    play(0);
    turn(2);

    size_t before = recorder.audio_count;

    agreed.sends = false;
    playback_set_link(&playback, &agreed, studio_time);
    turn(50);
    agreed.sends = recorder.congested = true;
    playback_set_link(&playback, &agreed, studio_time);
    turn(50);
    assert_int_equal(recorder.audio_count, before);
    recorder.congested = false;
    turn(50);
    assert_speech(&caller, 100);
}

static void test_the_mix_names_those_who_are_in_each_packet(void **state)
{
    (void)state;
    say(&callee, 0, false);
    talk(&caller, 0, 2);
    play(MEDIA_MIXED_TRACKS);
    turn(30);

    const struct sent *both = &recorder.audio[0];
    const struct sent *one = &recorder.audio[1];

    assert_int_equal(both->data[0] & 0x0f, 2);
    assert_int_equal(read_32(both->data + RTP_HEADER_SIZE), caller.ssrc);
    assert_int_equal(read_32(both->data + RTP_HEADER_SIZE + 4), callee.ssrc);
    assert_int_equal(one->data[0] & 0x0f, 1);
    assert_int_equal(recorder.audio[2].data[0] & 0x0f, 0);
    for (size_t i = 0; i < PACKET_SAMPLES; i++) {
        int16_t sum = sample_sum(spoken_sample(&caller, i), spoken_sample(&callee, i));
        uint8_t expected;

        codec_pcma.encode(NULL, &expected, &sum, 1);
        assert_int_equal(both->packet.payload[i], expected);
        assert_int_equal(one->packet.payload[i], spoken_octet(&caller, PACKET_SAMPLES + i));
    }
}

static void test_a_digit_goes_as_events_beside_the_audio(void **state)
{
    (void)state;
    talk(&caller, 0, 10);
    press(&caller, 10, 320, '#', 400, true);
    play(0);
    turn(30);
    assert_speech(&caller, 10);
    assert_int_equal(recorder.event_count, 6);
    assert_event(0, START + 320, '#', 160, false);
    assert_event(1, START + 320, '#', 320, false);
    assert_event(2, START + 320, '#', 400, false);
    for (size_t i = 3; i < 6; i++)
        assert_event(i, START + 320, '#', 400, true);
}

static void test_a_digit_at_the_very_end_gets_its_end_packets(void **state)
{
    (void)state;
    press(&caller, 0, 0, '1', 160, true);
    stop_tape();
    play(0);
    turn(1);
    assert_int_equal(recorder.event_count, 4);
    assert_event(3, START, '1', 160, true);
}

static void test_without_telephone_events_a_digit_is_a_tone(void **state)
{
    (void)state;
    agreed.theirs.events = MEDIA_NO_PAYLOAD;
    press(&caller, 0, 0, '1', 320, true);
    play(0);
    turn(30);
    assert_int_equal(recorder.event_count, 0);
    assert_true(!is_silent(0) && !is_silent(1) && is_silent(2));
}

static void test_in_the_mix_a_digit_that_starts_during_another_is_a_tone(void **state)
{
    (void)state;
    press(&caller, 0, 0, '1', 320, true);
    roll_ms(20);
    press(&callee, 0, 0, '2', 320, true);
    play(MEDIA_MIXED_TRACKS);
    turn(30);
    assert_int_equal(recorder.event_count, 5);
    assert_event(4, START, '1', 320, true);
    assert_true(is_silent(0) && !is_silent(1) && !is_silent(2) && is_silent(3));
}

static void test_a_track_carries_no_digit_of_the_other(void **state)
{
    (void)state;
    press(&callee, 0, 0, '2', 320, true);
    play(0);
    turn(30);
    assert_int_equal(recorder.event_count, 0);
    assert_true(is_silent(0));
}

static void test_an_overrun_is_told_and_the_timestamps_show_it(void **state)
{
    (void)state;
    talk(&caller, 0, 1000);
    play(0);
    turn(20);
    assert_int_equal(recorder.told[MEDIA_PLAYER_OVERRUN], 1);

    const struct rtp_packet *first = &recorder.audio[0].packet;
    uint32_t skipped = first->timestamp - FIRST_TIMESTAMP - START;

    assert_true(skipped > 0 && first->marker);
    assert_int_equal(first->payload[7], spoken_octet(&caller, skipped + 7));
}

static void test_a_stopped_tape_is_played_to_its_end_once(void **state)
{
    (void)state;
    talk(&caller, 0, 100);
    stop_tape();
    play(0);
    turn(5);
    assert_int_equal(recorder.told[MEDIA_PLAYER_FINISHED], 0);
    turn(100);
    assert_int_equal(recorder.told[MEDIA_PLAYER_FINISHED], 1);
    assert_int_equal(recorder.audio_count, 100);
    assert_speech(&caller, 100);
}

static void test_a_sender_report_tells_when_the_audio_was_spoken(void **state)
{
    const struct rtcp_sender_info *info = &recorder.report.sender_info;

    (void)state;
    play(0);
    turn(200);
    assert_true(recorder.report.has_sender_info);
    assert_int_equal(info->octets, info->packets * PACKET_SAMPLES);

    uint64_t milliseconds = ((info->ntp_time >> 32) - UINT64_C(2208988800)) * 1000 +
                            (((info->ntp_time & UINT32_MAX) * 1000 + INT32_MAX) >> 32);

    assert_int_equal(milliseconds, media_tape_time(tape, info->timestamp - FIRST_TIMESTAMP));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, studio_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_a_law_arrives_octet_for_octet_and_then_silence),
        TEST(test_u_law_arrives_octet_for_octet_with_both_its_zeroes),
        TEST(test_a_change_of_codec_converts_from_the_next_packet),
        TEST(test_a_late_player_catches_up_at_its_speed_and_then_keeps_step),
        TEST(test_a_pause_and_a_full_socket_lose_nothing),
        TEST(test_the_mix_names_those_who_are_in_each_packet),
        TEST(test_a_digit_goes_as_events_beside_the_audio),
        TEST(test_a_digit_at_the_very_end_gets_its_end_packets),
        TEST(test_without_telephone_events_a_digit_is_a_tone),
        TEST(test_in_the_mix_a_digit_that_starts_during_another_is_a_tone),
        TEST(test_a_track_carries_no_digit_of_the_other),
        TEST(test_an_overrun_is_told_and_the_timestamps_show_it),
        TEST(test_a_stopped_tape_is_played_to_its_end_once),
        TEST(test_a_sender_report_tells_when_the_audio_was_spoken),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
