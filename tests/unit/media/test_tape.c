/* What peers send, and what the tape then holds. */
#include "studio.h"
#include "tone.h"

/* Each test lets this much pass before anyone speaks. */
#define START ((size_t)MEDIA_TAPE_RATE)
/* The samples in so many packets. */
#define PACKETS(number) ((size_t)(number)*PACKET_SAMPLES)

static int setup(void **state)
{
    int result = studio_setup(state);

    roll_ms(START / SAMPLES_PER_MS);
    return result;
}

static int16_t sample_at(unsigned track, uint64_t position)
{
    int16_t samples[1][MEDIA_TRACKS];
    struct media_tape_span span = media_tape_read(tape, position, samples, 1);

    assert_int_equal(span.start, position);
    assert_int_equal(span.length, 1);
    return samples[0][track];
}

static void assert_speech(const struct speaker *speaker, uint64_t position, unsigned first_packet,
                          unsigned packet_count)
{
    for (size_t i = 0; i < PACKETS(packet_count); i++)
        assert_int_equal(sample_at(speaker == &callee, position + i),
                         spoken_sample(speaker, PACKETS(first_packet) + i));
}

static void assert_silence(unsigned track, uint64_t position, size_t length)
{
    for (size_t i = 0; i < length; i++)
        assert_int_equal(sample_at(track, position + i), 0);
}

static void assert_tone(uint64_t position, char key, uint32_t duration)
{
    for (uint32_t i = 0; i < duration; i++) {
        int16_t expected;

        tone_digit(&expected, 1, (uint8_t)dtmf_code(key), duration, i);
        assert_int_equal(sample_at(0, position + i), expected);
    }
    assert_silence(0, position + duration, PACKETS(2));
}

static void test_each_party_is_on_its_track_sample_for_sample(void **state)
{
    (void)state;
    callee.payload_type = PCMU;
    for (unsigned i = 0; i < 50; i++) {
        say(&caller, i, false);
        roll_ms(7);
        say(&callee, i, false);
        roll_ms(13);
    }
    stop_tape();
    assert_silence(0, 0, START);
    assert_speech(&caller, START, 0, 50);
    assert_silence(1, 0, START + 56);
    assert_speech(&callee, START + 56, 0, 50);
}

static void test_reordered_and_repeated_packets_find_their_places(void **state)
{
    static const unsigned order[] = {1, 0, 2, 2, 6, 4, 5, 3, 7, 0, 9, 8};

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(order); i++)
        talk(&caller, order[i], 1);
    stop_tape();
    assert_speech(&caller, START - PACKET_SAMPLES, 0, 10);
}

static void test_a_lost_packet_leaves_silence(void **state)
{
    (void)state;
    talk(&caller, 0, 3);
    roll_ms(20);
    talk(&caller, 4, 3);
    stop_tape();
    assert_silence(0, START + PACKETS(3), PACKET_SAMPLES);
    assert_speech(&caller, START + PACKETS(4), 4, 3);
}

static void test_a_stall_within_the_delay_leaves_no_trace(void **state)
{
    (void)state;
    talk(&caller, 0, 10);
    roll_ms(MEDIA_TAPE_DELAY_MS);
    talk(&caller, 10, 10);
    stop_tape();
    assert_speech(&caller, START, 0, 20);
}

static void test_a_longer_stall_leaves_a_pause_and_loses_nothing(void **state)
{
    (void)state;
    talk(&caller, 0, 10);
    roll_ms(1000);
    for (unsigned i = 10; i < 70; i++)
        say(&caller, i, false);
    stop_tape();
    assert_speech(&caller, START, 0, 10);
    assert_silence(0, START + PACKETS(10), PACKETS(50));
    assert_speech(&caller, START + PACKETS(60), 10, 60);
    assert_int_equal(counted(COUNT_RTP_UNRECORDED), 0);
}

static void test_a_packet_overtaken_for_longer_than_the_delay_is_counted(void **state)
{
    (void)state;
    talk(&caller, 0, 1);
    talk(&caller, 2, 30);
    say(&caller, 1, false);
    stop_tape();
    assert_silence(0, START + PACKETS(1), PACKET_SAMPLES);
    assert_int_equal(counted(COUNT_RTP_UNRECORDED), 1);
}

static void test_a_burst_survives_and_lengthens_the_tape(void **state)
{
    (void)state;
    for (unsigned i = 0; i < TAPE_LEAD / PACKET_SAMPLES; i++)
        say(&caller, i, false);
    stop_tape();
    assert_speech(&caller, START, 0, TAPE_LEAD / PACKET_SAMPLES);
    assert_int_equal(media_tape_extent(tape).length, START + TAPE_LEAD);
}

static void test_a_flood_cannot_push_the_other_party_off_the_tape(void **state)
{
    (void)state;
    talk(&callee, 0, 100);
    for (unsigned i = 0; i < 2000; i++)
        say(&caller, i, false);
    stop_tape();
    assert_speech(&callee, START, 0, 100);
    assert_int_equal(counted(COUNT_RTP_UNRECORDED), 2000 - TAPE_LEAD / PACKET_SAMPLES);
}

static void test_a_new_source_or_timestamp_base_goes_on_without_a_seam(void **state)
{
    (void)state;
    talk(&caller, 0, 5);
    caller.first_timestamp += 1000000;
    talk(&caller, 5, 5);
    caller.first_timestamp -= 7777;
    talk(&caller, 10, 5);
    roll_ms(10);

    uint32_t former = caller.ssrc++;

    talk(&caller, 15, 5);
    stop_tape();
    assert_speech(&caller, START + PACKETS(15), 15, 5);
    caller.ssrc = former;
    assert_speech(&caller, START, 0, 15);
}

static void test_a_sender_far_ahead_gets_back_in_step_at_a_talkspurt(void **state)
{
    (void)state;
    for (unsigned i = 0; i < 100; i++)
        say(&caller, i, false);
    roll_ms(2500);
    caller.first_timestamp += PACKETS(125);
    say(&caller, 100, true);
    stop_tape();
    assert_speech(&caller, START + PACKETS(125), 100, 1);
}

static void test_taps_on_one_track_are_summed_and_clipped(void **state)
{
    struct speaker desk;
    unsigned clipped = 0;

    (void)state;
    speaker_join(&desk, 0xc, 0);
    for (unsigned i = 0; i < 10; i++) {
        say(&desk, i, false);
        talk(&caller, i, 1);
    }
    stop_tape();
    for (size_t i = 0; i < PACKETS(10); i++) {
        int sum = spoken_sample(&caller, i) + spoken_sample(&desk, i);
        int limit = sum > 0 ? INT16_MAX : INT16_MIN;
        bool clips = sum != (int16_t)sum;

        clipped += clips;
        assert_int_equal(sample_at(0, START + i), clips ? limit : sum);
    }
    assert_true(clipped > 0);
}

static void test_a_tap_that_returns_stays_clear_of_its_earlier_audio(void **state)
{
    (void)state;
    for (unsigned i = 0; i < 20; i++) {
        say(&caller, i, false);
        tap_set(&caller.channel.tap, NULL, 0);
        tap_set(&caller.channel.tap, &tape->reel, 0);
    }
    stop_tape();
    assert_speech(&caller, START, 0, 20);
}

static void test_a_key_held_longer_than_the_delay_is_one_tone(void **state)
{
    (void)state;
    talk(&caller, 0, 5);
    for (unsigned i = 1; i <= 40; i++) {
        roll_ms(20);
        press(&caller, 4 + i, PACKETS(5), '5', PACKETS(i) - 30, i == 40);
    }
    roll_ms(100);
    stop_tape();
    assert_tone(START + PACKETS(5), '5', PACKETS(40) - 30);
}

static void test_digits_that_the_watch_withholds_are_recorded(void **state)
{
    (void)state;
    channel_watch(&caller.channel, &(struct sequence_list){.sequences = {{"***"}}, .count = 1});
    for (unsigned i = 0; i < 9; i++)
        press(&caller, i, i / 3 * 1120, '*', 560, true);
    roll_ms(1000);
    stop_tape();
    for (unsigned i = 0; i < 3; i++)
        assert_tone(START + PACKETS(6 * i), '*', 560);
}

static void test_the_tape_rolls_over_and_keeps_its_history(void **state)
{
    int16_t samples[1][MEDIA_TRACKS];

    (void)state;
    talk(&caller, 0, 1000);
    assert_true(media_tape_oldest(tape) > 0);
    assert_int_equal(media_tape_read(tape, 0, samples, 1).start, media_tape_oldest(tape));
    assert_speech(&caller, START + PACKETS(400), 400, 580);
    roll_ms(6000);
    assert_silence(0, START + PACKETS(1000), PACKETS(280));
}

static void test_nothing_is_read_before_its_delay_or_taken_after_the_end(void **state)
{
    (void)state;
    talk(&caller, 0, 20);
    assert_int_equal(media_tape_extent(tape).length, START + PACKETS(20) - TAPE_DELAY);
    assert_false(media_tape_extent(tape).is_last);
    stop_tape();
    talk(&caller, 20, 50);
    assert_int_equal(media_tape_extent(tape).length, START + PACKETS(20));
    assert_true(media_tape_extent(tape).is_last);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, studio_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_each_party_is_on_its_track_sample_for_sample),
        TEST(test_reordered_and_repeated_packets_find_their_places),
        TEST(test_a_lost_packet_leaves_silence),
        TEST(test_a_stall_within_the_delay_leaves_no_trace),
        TEST(test_a_longer_stall_leaves_a_pause_and_loses_nothing),
        TEST(test_a_packet_overtaken_for_longer_than_the_delay_is_counted),
        TEST(test_a_burst_survives_and_lengthens_the_tape),
        TEST(test_a_flood_cannot_push_the_other_party_off_the_tape),
        TEST(test_a_new_source_or_timestamp_base_goes_on_without_a_seam),
        TEST(test_a_sender_far_ahead_gets_back_in_step_at_a_talkspurt),
        TEST(test_taps_on_one_track_are_summed_and_clipped),
        TEST(test_a_tap_that_returns_stays_clear_of_its_earlier_audio),
        TEST(test_a_key_held_longer_than_the_delay_is_one_tone),
        TEST(test_digits_that_the_watch_withholds_are_recorded),
        TEST(test_the_tape_rolls_over_and_keeps_its_history),
        TEST(test_nothing_is_read_before_its_delay_or_taken_after_the_end),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
