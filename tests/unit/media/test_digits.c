/* Digits on their way to the dispatcher: relayed from the driver, or played for signalling. */
#include "bench.h"

#include <spandsp.h>

static const struct packet *const heard = dispatcher.heard;

static void play(const char *keys, unsigned tone_ms, unsigned pause_ms)
{
    struct media_digits digits = {0};

    memcpy(digits.digits, keys, strlen(keys));
    channel_play_digits(&dispatcher.channel, &digits, tone_ms, pause_ms);
}

static void report_key(uint32_t timestamp, char name, bool end, uint16_t duration)
{
    struct telephone_event event = {dtmf_code(name), end, 7, duration};

    deliver(&driver, next_event(&driver, timestamp, event));
}

static void dispatcher_takes_no_events(bool inband_digits)
{
    dispatcher.link.theirs.events = MEDIA_NO_PAYLOAD;
    dispatcher.link.inband_digits = inband_digits;
    relink(&dispatcher);
}

static const char *tones_heard(void)
{
    static char digits[MAX_DTMF_DIGITS + 1];
    dtmf_rx_state_t *detector = dtmf_rx_init(NULL, NULL, NULL);

    for (size_t i = 0; i < dispatcher.heard_count; i++) {
        int16_t samples[MAX_KEPT_PAYLOAD];

        assert_int_equal(heard[i].rtp.payload_type, PCMA);
        codec_pcma.decode(NULL, samples, heard[i].payload, heard[i].rtp.length);
        dtmf_rx(detector, samples, (int)heard[i].rtp.length);
    }
    dtmf_rx_get(detector, digits, MAX_DTMF_DIGITS);
    dtmf_rx_free(detector);
    return digits;
}

static void a_relayed_digit_passes_packet_for_packet_with_one_timestamp(void **state)
{
    (void)state;
    speak(&driver, 2, 0);
    key(&driver, "5");
    speak(&driver, 1, 0);
    pass_ms(1000);
    assert_int_equal(dispatcher.heard_count, 9);
    for (size_t i = 0; i < 6; i++) {
        const struct packet *packet = &heard[2 + i];

        assert_int_equal(packet->time - heard[0].time, (2 + i) * 20 * MILLISECOND);
        assert_int_equal(packet->rtp.timestamp - heard[0].rtp.timestamp, 2 * PACKET_SAMPLES);
        assert_int_equal(packet->rtp.marker, i == 0);
        assert_int_equal(event_in(packet).end, i >= 3);
        assert_int_equal(event_in(packet).volume, 7);
    }
    assert_continuous(&dispatcher);
}

static void a_digit_keeps_its_timestamp_while_the_line_moves_under_it(void **state)
{
    uint32_t start = driver.timestamp;

    (void)state;
    dispatcher_hears(&driver, MEDIA_FILL_SILENCE);
    report_key(start, '9', false, 160);
    pass_ms(200);
    driver.timestamp += 500000;
    speak(&driver, 1, 0);
    report_key(start, '9', true, 1600);
    pass_ms(1000);
    assert_string_equal(digits_heard(&dispatcher), "9");
    assert_continuous(&dispatcher);
}

static void an_end_packet_repeated_much_later_does_not_pull_the_line_back(void **state)
{
    uint32_t start = driver.timestamp;

    (void)state;
    key(&driver, "9");
    speak(&driver, 1000, 0);
    report_key(start, '9', true, 560);
    dispatcher_hears(NULL, MEDIA_FILL_SILENCE);
    pass_ms(100);
    assert_string_equal(digits_heard(&dispatcher), "9");
    assert_continuous(&dispatcher);
}

static void the_segments_of_a_long_digit_follow_each_other(void **state)
{
    uint32_t start = driver.timestamp;

    (void)state;
    report_key(start, '3', false, EVENT_MAX_DURATION);
    report_key(start + EVENT_MAX_DURATION, '3', false, 160);
    report_key(start, '3', false, EVENT_MAX_DURATION);
    report_key(start + EVENT_MAX_DURATION, '3', true, 320);
    pass_ms(5000);
    assert_int_equal(dispatcher.heard_count, 4);
    for (size_t i = 0; i < 4; i++)
        assert_int_equal(heard[i].rtp.timestamp - heard[0].rtp.timestamp, i % 2 * 0xffff);
}

static void a_digit_is_ended_when_its_source_is_taken_away(void **state)
{
    (void)state;
    report_key(driver.timestamp, '1', false, 160);
    dispatcher_hears(NULL, MEDIA_FILL_NOTHING);
    assert_int_equal(dispatcher.heard_count, 4);
    assert_true(event_in(&heard[1]).end && event_in(&heard[3]).end);
    assert_string_equal(digits_heard(&dispatcher), "1");
}

static void test_a_digit_whose_ends_are_lost_is_ended_when_the_reader_gives_up(void **state)
{
    uint32_t start = driver.timestamp;

    (void)state;
    report_key(start, '#', false, 160);
    pass_ms(249);
    assert_int_equal(dispatcher.heard_count, 1);
    pass_ms(1);
    assert_int_equal(dispatcher.heard_count, 4);
    for (size_t i = 1; i < 4; i++) {
        assert_true(event_in(&heard[i]).end);
        assert_int_equal(heard[i].rtp.timestamp, heard[0].rtp.timestamp);
    }
    assert_continuous(&dispatcher);

    pass_ms(5000);
    report_key(start, '#', true, 560);
    dispatcher.heard_count -= 4;
    play("***", 70, 65);
    pass_ms(1000);
    assert_string_equal(digits_heard(&dispatcher), "***");
}

static void test_a_digit_whose_ends_are_lost_is_ended_before_the_next_begins(void **state)
{
    (void)state;
    report_key(driver.timestamp, '1', false, 160);
    keep_quiet(&driver, 140);
    key(&driver, "2");
    pass_ms(1000);
    assert_int_equal(dispatcher.heard_count, 4 + 6);
    assert_true(event_in(&heard[3]).end);
    assert_int_equal(event_in(&heard[3]).code, 1);
    assert_string_equal(digits_heard(&dispatcher), "12");
}

static void test_a_waiting_command_keeps_a_pause_from_a_digit_that_we_ended(void **state)
{
    (void)state;
    report_key(driver.timestamp, '1', false, 160);
    play("*", 70, 65);
    pass_ms(1000);
    assert_true(event_in(&heard[3]).end && heard[4].rtp.marker);
    assert_int_equal(heard[4].time - heard[3].time, 65 * MILLISECOND);
}

static void test_a_command_is_played_with_its_third_end_and_the_next_keeps_the_pause(void **state)
{
    (void)state;
    play("1", 70, 500);
    pass_ms(109);
    assert_string_equal(dispatcher.events, "");
    pass_ms(1);
    assert_string_equal(dispatcher.events, "P");
    assert_int_equal(dispatcher.heard_count, 6);
    play("2", 70, 65);
    pass_ms(1000);
    assert_string_equal(dispatcher.events, "PP");
    assert_int_equal(heard[6].time - heard[0].time, 570 * MILLISECOND);
    assert_int_equal(dispatcher.last_event_time, heard[11].time);
}

static void test_a_command_in_tones_is_played_with_its_last_tone(void **state)
{
    (void)state;
    dispatcher_takes_no_events(true);
    play("1", 70, 500);
    pass_ms(59);
    assert_string_equal(dispatcher.events, "");
    pass_ms(1);
    assert_string_equal(dispatcher.events, "P");
    play("1", 70, 65);
    pass_ms(1000);
    assert_string_equal(dispatcher.events, "PP");
    assert_string_equal(tones_heard(), "11");
}

static void a_command_has_growing_updates_three_ends_and_real_timing(void **state)
{
    static const struct {
        unsigned at_ms;
        uint16_t duration;
    } plan[] = {{0, 160}, {20, 320}, {40, 480}, {70, 560}, {90, 560}, {110, 560}};
    uint64_t start = now;

    (void)state;
    play("#**", 70, 65);
    pass_ms(1000);
    assert_int_equal(dispatcher.heard_count, 18);
    for (size_t i = 0; i < 18; i++) {
        size_t digit = i / 6;
        size_t step = i % 6;

        assert_int_equal(heard[i].time - start, (digit * 135 + plan[step].at_ms) * MILLISECOND);
        assert_int_equal(heard[i].rtp.timestamp - heard[0].rtp.timestamp, digit * 1080);
        assert_int_equal(heard[i].rtp.marker, step == 0);
        assert_int_equal(event_in(&heard[i]).duration, plan[step].duration);
        assert_int_equal(event_in(&heard[i]).end, step >= 3);
    }
    assert_string_equal(digits_heard(&dispatcher), "#**");
    assert_string_equal(dispatcher.events, "P");
    assert_int_equal(dispatcher.last_event_time - start, 380 * MILLISECOND);
    assert_continuous(&dispatcher);
}

/* Each digit's last packet has its whole length, and nothing sounds inside one. */
static void assert_digits_stand_apart(unsigned tone_ms, unsigned pause_ms)
{
    const struct packet *start = NULL;
    unsigned ends = EVENT_END_PACKETS;

    for (const struct packet *each = heard; each < heard + dispatcher.heard_count; each++) {
        if (each->rtp.payload_type != EVENTS) {
            assert_int_equal(ends, EVENT_END_PACKETS);
        } else if (each->rtp.marker) {
            assert_int_equal(ends, EVENT_END_PACKETS);
            assert_true(!start || each->time - start->time == (tone_ms + pause_ms) * MILLISECOND);
            assert_true(!start || each->rtp.timestamp - start->rtp.timestamp >=
                                      (tone_ms + pause_ms) * SAMPLES_PER_MS);
            start = each;
            ends = 0;
        } else if (event_in(each).end) {
            assert_int_equal(event_in(each).duration, tone_ms * SAMPLES_PER_MS);
            ends++;
        }
    }
    assert_int_equal(ends, EVENT_END_PACKETS);
}

static void a_command_of_any_timing_merges_into_speech_or_filler(void **state)
{
    static const unsigned times[] = {40, 41, 65, 70, 100, 500};

    (void)state;
    for (size_t i = 0; i < 2 * LENGTH_OF(times) * LENGTH_OF(times); i++) {
        unsigned tone_ms = times[i / 2 % LENGTH_OF(times)];
        unsigned pause_ms = times[i / 2 / LENGTH_OF(times)];

        dispatcher_hears(&driver, MEDIA_FILL_SILENCE);
        speak(&driver, 3, 0);
        play("0123#*AD", tone_ms, pause_ms);
        if (i % 2)
            speak(&driver, 420, 0);
        else
            pass_ms(8400);
        assert_string_equal(digits_heard(&dispatcher), "0123#*AD");
        assert_string_equal(dispatcher.events, "P");
        assert_int_equal(heard[dispatcher.heard_count - 1].rtp.payload_type, PCMA);
        assert_digits_stand_apart(tone_ms, pause_ms);
        assert_continuous(&dispatcher);
        bench_teardown(NULL);
        bench_setup(NULL);
    }
}

static void digits_keyed_during_a_command_follow_it_whole(void **state)
{
    (void)state;
    play("###", 70, 65);
    key(&driver, "12345");
    pass_ms(2000);
    assert_string_equal(digits_heard(&dispatcher), "###12345");
    assert_digits_stand_apart(70, 65);
    assert_continuous(&dispatcher);
}

static void a_command_waits_for_a_key_that_is_down_but_not_for_a_stuck_one(void **state)
{
    uint32_t start = driver.timestamp;

    (void)state;
    report_key(start, '1', false, 160);
    play("***", 70, 65);
    for (int i = 2; i < 200; i++) {
        pass_ms(20);
        report_key(start, '1', false, i * 160);
        if (i == 50)
            assert_string_equal(digits_heard(&dispatcher), "1");
    }
    pass_ms(5000);
    assert_string_equal(digits_heard(&dispatcher), "1***");
    assert_string_equal(dispatcher.events, "P");
    assert_continuous(&dispatcher);
}

static void a_flood_of_digits_is_bounded_and_leaves_room_for_a_command(void **state)
{
    (void)state;
    play("1", 70, 65);
    for (uint32_t i = 0; i < 100; i++)
        report_key(driver.timestamp + i * 1080, '2', true, 560);
    pass_ms(135);
    play("********", 70, 65);
    pass_ms(20000);
    assert_string_equal(dispatcher.events, "PP");
    assert_int_equal(strlen(digits_heard(&dispatcher)) + counted(COUNT_DIGITS_LOST), 109);
    assert_int_equal(counted(COUNT_DIGITS_LOST), 45);
}

static void a_command_fails_when_the_link_stops_it_or_it_has_no_such_key(void **state)
{
    (void)state;
    play("***", 70, 65);
    pass_ms(100);
    dispatcher.link.sends = false;
    relink(&dispatcher);
    assert_string_equal(dispatcher.events, "F");
    dispatcher.link.sends = true;
    relink(&dispatcher);
    play("1x", 70, 65);
    pass_ms(1000);
    assert_string_equal(dispatcher.events, "FF");
    assert_string_equal(digits_heard(&dispatcher), "*");
}

static void no_tones_go_in_band_unless_the_link_allows_them(void **state)
{
    (void)state;
    dispatcher_takes_no_events(false);
    play("***", 70, 65);
    key(&driver, "12");
    pass_ms(1000);
    assert_int_equal(dispatcher.heard_count, 0);
    assert_string_equal(dispatcher.events, "F");
    assert_int_equal(counted(COUNT_DIGITS_LOST), 2);
}

static void a_peer_without_events_gets_tones_that_a_detector_reads(void **state)
{
    (void)state;
    dispatcher_takes_no_events(true);
    play("***###", 70, 65);
    speak(&driver, 50, 0x20);
    key(&driver, "0123456789ABCD");
    pass_ms(1000);
    assert_string_equal(tones_heard(), "***###0123456789ABCD");
    assert_string_equal(dispatcher.events, "P");
    assert_continuous(&dispatcher);
}

static void events_are_preferred_to_tones(void **state)
{
    (void)state;
    dispatcher.link.inband_digits = true;
    relink(&dispatcher);
    play("7", 70, 65);
    pass_ms(1000);
    assert_string_equal(digits_heard(&dispatcher), "7");
    assert_int_equal(dispatcher.heard_count, 6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_relayed_digit_passes_packet_for_packet_with_one_timestamp),
        TEST(a_digit_keeps_its_timestamp_while_the_line_moves_under_it),
        TEST(an_end_packet_repeated_much_later_does_not_pull_the_line_back),
        TEST(the_segments_of_a_long_digit_follow_each_other),
        TEST(a_digit_is_ended_when_its_source_is_taken_away),
        TEST(test_a_digit_whose_ends_are_lost_is_ended_when_the_reader_gives_up),
        TEST(test_a_digit_whose_ends_are_lost_is_ended_before_the_next_begins),
        TEST(test_a_waiting_command_keeps_a_pause_from_a_digit_that_we_ended),
        TEST(test_a_command_is_played_with_its_third_end_and_the_next_keeps_the_pause),
        TEST(test_a_command_in_tones_is_played_with_its_last_tone),
        TEST(a_command_has_growing_updates_three_ends_and_real_timing),
        TEST(a_command_of_any_timing_merges_into_speech_or_filler),
        TEST(digits_keyed_during_a_command_follow_it_whole),
        TEST(a_command_waits_for_a_key_that_is_down_but_not_for_a_stuck_one),
        TEST(a_flood_of_digits_is_bounded_and_leaves_room_for_a_command),
        TEST(a_command_fails_when_the_link_stops_it_or_it_has_no_such_key),
        TEST(no_tones_go_in_band_unless_the_link_allows_them),
        TEST(a_peer_without_events_gets_tones_that_a_detector_reads),
        TEST(events_are_preferred_to_tones),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
