/* An emergency call: the driver, the dispatcher and further consoles in one mix. Each speaks a tone
 * of its own. */
#include "bench.h"

#include "voice.h"

#include <math.h>
#include <string.h>

enum {
    LEVEL = 900,
    MEASURED_SAMPLES = 1600
};

static const struct media_mix_part talking = {.speaks = true, .takes_digits = true};

static struct mix mix;
static unsigned talked_ms;

static void join(struct side *side, struct media_mix_part part)
{
    channel_mix(&side->channel, &mix, part, now);
}

static void open_mix(size_t member_count)
{
    while (side_count < member_count)
        add_side();
    for (size_t i = 0; i < member_count; i++)
        join(sides[i], talking);
}

static double phase_of(size_t speaker, uint32_t sample)
{
    return 2 * M_PI * (double)(300 + 95 * speaker) * (sample % 8000) / 8000;
}

/* In the codec and packet time that the side asks to get. */
static void send_tone(size_t speaker, double level)
{
    struct side *side = sides[speaker];
    const struct codec *codec = codec_of(side->link.codec);
    size_t length = (size_t)side->link.ptime_ms * SAMPLES_PER_MS;
    struct packet packet = next_audio(side, length, 0);
    int16_t samples[MAX_PACKET_SAMPLES];

    for (size_t i = 0; i < length; i++)
        samples[i] = (int16_t)(level * sin(phase_of(speaker, packet.rtp.timestamp + i)));
    codec->encode(NULL, packet.payload, samples, length);
    packet.rtp.payload_type = (uint8_t)codec->payload_type;
    deliver(side, packet);
}

static void all_talk(unsigned milliseconds, double level)
{
    for (unsigned end = talked_ms + milliseconds; talked_ms < end; talked_ms += 10) {
        for (size_t i = 0; i < side_count; i++) {
            if (talked_ms % sides[i]->link.ptime_ms == 0)
                send_tone(i, level);
        }
        pass_ms(10);
    }
}

/* The amplitude of a speaker's tone in the last that a side has heard. */
static double level_heard(const struct side *side, size_t speaker)
{
    const struct packet *packet = &side->heard[side->heard_count];
    double sine = 0;
    double cosine = 0;

    for (uint32_t left = MEASURED_SAMPLES; left > 0;) {
        int16_t samples[MAX_KEPT_PAYLOAD];

        assert_true(packet-- > side->heard);
        codec_of(side->link.codec)->decode(NULL, samples, packet->payload, packet->rtp.length);
        for (size_t i = packet->rtp.length; i-- > 0 && left > 0; left--) {
            sine += samples[i] * sin(phase_of(speaker, left));
            cosine += samples[i] * cos(phase_of(speaker, left));
        }
    }
    return 2 * hypot(sine, cosine) / MEASURED_SAMPLES;
}

static void assert_hears(size_t listener, size_t speaker, bool expected)
{
    unsigned percent = (unsigned)(100 * level_heard(sides[listener], speaker) / LEVEL);

    assert_in_range(percent, expected ? 95 : 0, expected ? 105 : 4);
}

static void assert_each_hears_all_others(void)
{
    for (size_t listener = 0; listener < side_count; listener++) {
        for (size_t speaker = 0; speaker < side_count; speaker++)
            assert_hears(listener, speaker, speaker != listener);
    }
}

static void test_each_of_33_hears_all_others_in_its_own_codec_and_packet_time(void **state)
{
    static const unsigned ptimes[] = {20, 10, 30, 40, 60, 80, 20};

    (void)state;
    open_mix(MAX_SIDES);
    for (size_t i = 0; i < side_count; i++) {
        sides[i]->link.codec = i % 2 ? MEDIA_PCMU : MEDIA_PCMA;
        sides[i]->link.ptime_ms = ptimes[i % LENGTH_OF(ptimes)];
        relink(sides[i]);
    }
    heap_is_full = true;
    all_talk(1500, LEVEL);
    assert_each_hears_all_others();
    pass_ms(1000);
    for (size_t i = 0; i < side_count; i++) {
        const struct side *side = sides[i];

        for (size_t n = 0; n < side->heard_count; n++) {
            const struct rtp_packet *packet = &side->heard[n].rtp;

            assert_int_equal(packet->payload_type, i % 2 ? PCMU : PCMA);
            assert_int_equal(packet->length, side->link.ptime_ms * SAMPLES_PER_MS);
            assert_int_equal(packet->timestamp - side->heard[0].rtp.timestamp, n * packet->length);
            assert_int_equal(packet->marker, n == 0);
        }
        assert_continuous(side);
    }
    assert_int_equal(allocations_refused, 0);
}

static void test_one_speaker_arrives_sample_for_sample_through_jitter_and_reordering(void **state)
{
    (void)state;
    open_mix(3);
    speak(&driver, 1, 0);
    for (uint8_t fill = 1; fill < 200; fill += 2) {
        struct packet overtaken = next_audio(&driver, PACKET_SAMPLES, fill);
        unsigned delay_ms = 20 + draw(20);

        pass_ms(delay_ms);
        deliver(&driver, next_audio(&driver, PACKET_SAMPLES, fill + 1));
        deliver(&driver, overtaken);
        pass_ms(40 - delay_ms);
    }
    pass_ms(1000);
    for (size_t i = 0; i <= 200; i++) {
        uint8_t expected[PACKET_SAMPLES];

        memset(expected, (int)i, sizeof expected);
        assert_memory_equal(dispatcher.heard[2 + i].payload, expected, sizeof expected);
    }
    assert_int_equal(driver.heard_count, 0);
}

static void test_shouting_is_turned_down_and_not_distorted(void **state)
{
    (void)state;
    open_mix(5);
    all_talk(1000, 30000);
    for (size_t speaker = 1; speaker < 5; speaker++)
        assert_in_range((unsigned)level_heard(&driver, speaker), 7500, 11000);
    /* Clipping these evenly spaced tones would make their neighbours in the row. */
    assert_true(level_heard(&driver, 0) < 300 && level_heard(&driver, 5) < 300);
}

static void test_the_line_is_continuous_into_the_mix_and_out_of_it(void **state)
{
    (void)state;
    add_side();
    all_talk(400, LEVEL);
    for (unsigned round = 0; round < 4; round++) {
        open_mix(3);
        all_talk(400 + 10 * round, LEVEL);
        assert_each_hears_all_others();
        channel_hear(&driver.channel, &dispatcher.channel, MEDIA_FILL_SILENCE, now);
        dispatcher_hears(&driver, MEDIA_FILL_SILENCE);
        all_talk(400, LEVEL);
        assert_hears(0, 1, true);
        assert_hears(0, 2, false);
    }
    assert_continuous(&driver);
    assert_continuous(&dispatcher);

    const struct packet *last = &driver.heard[driver.heard_count - 1];
    uint64_t elapsed = samples_in(last->time - driver.heard[0].time);

    assert_in_range(last->rtp.timestamp - driver.heard[0].rtp.timestamp, elapsed,
                    elapsed + UINT64_C(4) * 2 * PACKET_SAMPLES);
}

static void test_the_mix_goes_on_when_its_oldest_member_closes_or_one_only_listens(void **state)
{
    (void)state;
    open_mix(4);
    all_talk(400, LEVEL);
    channel_close(&driver.channel, now);
    join(sides[3], (struct media_mix_part){.speaks = false});
    for (int i = 0; i < 40; i++) {
        join(sides[2], talking);
        all_talk(10, LEVEL);
    }
    for (size_t speaker = 0; speaker < 4; speaker++) {
        assert_hears(1, speaker, speaker == 2);
        assert_hears(3, speaker, speaker == 1 || speaker == 2);
    }
}

static void test_filler_sounds_only_while_nobody_else_sends(void **state)
{
    const struct media_mix_part part = {.speaks = true, .filler = MEDIA_FILL_SILENCE};

    (void)state;
    join(&driver, part);
    join(&dispatcher, part);
    speak(&driver, 50, 0x20);
    assert_in_range(driver.heard_count, 45, 50);
    for (size_t i = 0; i < driver.heard_count; i++)
        assert_int_equal(driver.heard[i].payload[0], ALAW_SILENCE);
    pass_ms(1000);
    for (size_t i = 0; i < dispatcher.heard_count; i++)
        assert_int_equal(dispatcher.heard[i].payload[0],
                         i >= 2 && i < 52 ? 0x1e + i : ALAW_SILENCE);
    assert_in_range(dispatcher.heard_count, 95, 100);
    assert_continuous(&driver);
    assert_continuous(&dispatcher);
}

static void test_digits_keyed_at_once_go_whole_and_in_order_to_those_who_take_them(void **state)
{
    (void)state;
    open_mix(4);
    join(sides[3], (struct media_mix_part){.speaks = true});
    for (uint8_t digit = 1; digit <= 3; digit++) {
        for (unsigned step = 0; step < 3; step++) {
            for (size_t i = 2; i <= 3; i++) {
                struct telephone_event event = {digit + 3 * (i - 2), step == 2, 7,
                                                160 * (step + 1)};

                deliver(sides[i], next_event(sides[i], 1000 * digit, event));
            }
            speak(&dispatcher, 1, 0);
        }
    }
    speak(&dispatcher, 100, 0);
    assert_string_equal(digits_heard(&driver), "142536");
    assert_string_equal(digits_heard(sides[2]), "456");
    assert_string_equal(digits_heard(sides[3]), "");
    assert_continuous(&driver);
}

static void test_a_digit_that_is_down_as_the_mix_forms_arrives_once(void **state)
{
    (void)state;
    deliver(&driver, next_event(&driver, 0, (struct telephone_event){5, false, 7, 160}));
    open_mix(3);
    deliver(&driver, next_event(&driver, 0, (struct telephone_event){5, true, 7, 560}));
    key(sides[2], "6");
    pass_ms(1000);
    assert_string_equal(digits_heard(&dispatcher), "56");
    assert_string_equal(digits_heard(sides[2]), "5");
}

static void test_commands_are_found_and_played_in_a_mix(void **state)
{
    (void)state;
    open_mix(3);
    channel_watch(&dispatcher.channel, &(struct sequence_list){{{"***"}}, 1});
    key(&dispatcher, "*1***");
    channel_play_digits(&driver.channel, &(struct media_digits){"###"}, 70, 65);
    all_talk(1000, LEVEL);
    assert_string_equal(dispatcher.events, "0");
    assert_string_equal(driver.events, "P");
    assert_string_equal(digits_heard(&driver), "*1###");
    assert_string_equal(digits_heard(sides[2]), "*1");
    assert_each_hears_all_others();
    assert_continuous(&driver);
}

static void test_a_drain_waits_for_the_members_that_still_play_its_digits(void **state)
{
    (void)state;
    open_mix(3);
    channel_play_digits(&sides[2]->channel, &(struct media_digits){"########"}, 500, 500);
    key(&dispatcher, "1");
    channel_drain(&dispatcher.channel, now);
    pass_ms(1000);
    assert_string_equal(dispatcher.events, "");
    channel_hear(&sides[2]->channel, NULL, MEDIA_FILL_NOTHING, now);
    assert_string_equal(dispatcher.events, "D");

    key(&dispatcher, "2");
    channel_drain(&dispatcher.channel, now);
    assert_string_equal(dispatcher.events, "D");
    pass_ms(100);
    assert_string_equal(dispatcher.events, "DD");
}

static void test_a_whole_call_is_mixed_with_no_memory_left(void **state)
{
    (void)state;
    heap_is_full = true;
    open_mix(MAX_SIDES);
    all_talk(400, LEVEL);
    assert_each_hears_all_others();
    assert_int_equal(counted(COUNT_INTERNAL_ERRORS), MAX_SIDES);
}

static void test_beyond_the_reserve_a_member_hears_and_is_heard_once_there_is_room(void **state)
{
    struct voice *others[RESERVED_VOICES];

    (void)state;
    open_mix(2);
    for (size_t i = 0; i < LENGTH_OF(others); i++)
        others[i] = voice_from_reserve();
    heap_is_full = true;
    open_mix(3);
    all_talk(400, LEVEL);
    assert_hears(2, 0, true);
    assert_hears(0, 2, false);
    for (size_t i = 0; i < LENGTH_OF(others); i++)
        voice_close(others[i]);
    all_talk(400, LEVEL);
    assert_each_hears_all_others();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_each_of_33_hears_all_others_in_its_own_codec_and_packet_time),
        TEST(test_one_speaker_arrives_sample_for_sample_through_jitter_and_reordering),
        TEST(test_shouting_is_turned_down_and_not_distorted),
        TEST(test_the_line_is_continuous_into_the_mix_and_out_of_it),
        TEST(test_the_mix_goes_on_when_its_oldest_member_closes_or_one_only_listens),
        TEST(test_filler_sounds_only_while_nobody_else_sends),
        TEST(test_digits_keyed_at_once_go_whole_and_in_order_to_those_who_take_them),
        TEST(test_a_digit_that_is_down_as_the_mix_forms_arrives_once),
        TEST(test_commands_are_found_and_played_in_a_mix),
        TEST(test_a_drain_waits_for_the_members_that_still_play_its_digits),
        TEST(test_a_whole_call_is_mixed_with_no_memory_left),
        TEST(test_beyond_the_reserve_a_member_hears_and_is_heard_once_there_is_room),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
