/* What the dispatcher hears while the driver sends nothing. */
#include "bench.h"

#include <math.h>

static const struct packet *const heard = dispatcher.heard;

/* How much of a packet's energy is at 425 Hz; 0 for silence. */
static double share_of_425_hz(const struct packet *packet)
{
    int16_t samples[PACKET_SAMPLES];
    double energy = 0;
    double in_phase = 0;
    double across = 0;

    codec_pcma.decode(NULL, samples, packet->payload, PACKET_SAMPLES);
    for (int i = 0; i < PACKET_SAMPLES; i++) {
        energy += (double)samples[i] * samples[i];
        in_phase += samples[i] * cos(2 * M_PI * 425 * i / 8000);
        across += samples[i] * sin(2 * M_PI * 425 * i / 8000);
    }
    if (energy <= 64 * PACKET_SAMPLES)
        return 0;
    return 2 * (in_phase * in_phase + across * across) / (PACKET_SAMPLES * energy);
}

/* A letter for each 200 ms: `-` for tone, `.` for silence. */
static void assert_cadence(enum media_filler filler, const char *cadence)
{
    size_t at = dispatcher.heard_count;

    dispatcher_hears(NULL, filler);
    for (; *cadence; cadence++) {
        pass_ms(200);
        for (int i = 0; i < 10; i++, at++) {
            assert_true(at < dispatcher.heard_count);
            if (*cadence == '-')
                assert_true(share_of_425_hz(&heard[at]) > 0.98);
            else
                assert_true(share_of_425_hz(&heard[at]) == 0);
        }
    }
}

static void each_tone_has_its_cadence_and_starts_with_sound(void **state)
{
    (void)state;
    assert_cadence(MEDIA_FILL_RINGBACK, "-----....................-----..");
    assert_cadence(MEDIA_FILL_HOLD, "-.-.................-.-..");
    assert_cadence(MEDIA_FILL_PREEMPTION, "-.-.-.");
    assert_cadence(MEDIA_FILL_SILENCE, "..........");
    assert_continuous(&dispatcher);
}

static void without_a_source_filler_starts_at_once_in_the_peers_format(void **state)
{
    uint64_t start = now;

    (void)state;
    dispatcher.link.codec = MEDIA_PCMU;
    dispatcher.link.ptime_ms = 30;
    relink(&dispatcher);
    dispatcher_hears(NULL, MEDIA_FILL_SILENCE);
    pass_ms(299);
    assert_int_equal(dispatcher.heard_count, 10);
    for (size_t i = 0; i < 10; i++) {
        assert_int_equal(heard[i].time, start + i * 30 * MILLISECOND);
        assert_int_equal(heard[i].rtp.timestamp - heard[0].rtp.timestamp, i * 240);
        assert_int_equal(heard[i].rtp.payload_type, PCMU);
        assert_int_equal(heard[i].rtp.length, 240);
        assert_int_equal(heard[i].payload[239], 0xff);
        assert_int_equal(heard[i].rtp.marker, i == 0);
    }
}

static void ordinary_jitter_starts_no_filler(void **state)
{
    (void)state;
    dispatcher_hears(&driver, MEDIA_FILL_HOLD);
    for (int burst = 0; burst < 20; burst++) {
        pass_ms(80);
        for (int i = 0; i < 4; i++)
            deliver(&driver, next_audio(&driver, PACKET_SAMPLES, 1));
    }
    assert_int_equal(dispatcher.heard_count, 80);
}

static void filler_covers_push_to_talk_and_yields_to_the_first_packet(void **state)
{
    (void)state;
    dispatcher_hears(&driver, MEDIA_FILL_SILENCE);
    speak(&driver, 3, 1);
    keep_quiet(&driver, 990);
    speak(&driver, 3, 4);

    size_t resumed = dispatcher.heard_count - 3;

    assert_int_equal(heard[3].time - heard[2].time, 100 * MILLISECOND);
    assert_int_equal(heard[3].rtp.timestamp - heard[2].rtp.timestamp, 100 * SAMPLES_PER_MS);
    assert_true(heard[3].rtp.marker);
    assert_int_equal(resumed, 3 + 46);
    assert_int_equal(heard[resumed - 1].payload[0], ALAW_SILENCE);
    assert_int_equal(heard[resumed].payload[0], 4);
    assert_true(heard[resumed].rtp.marker);
    assert_continuous(&dispatcher);
}

static void filler_runs_only_while_we_may_send(void **state)
{
    (void)state;
    dispatcher_hears(NULL, MEDIA_FILL_SILENCE);
    pass_ms(30);
    dispatcher.link.sends = false;
    relink(&dispatcher);
    pass_ms(990);
    assert_int_equal(dispatcher.heard_count, 2);
    dispatcher.link.sends = true;
    relink(&dispatcher);
    pass_ms(0);
    assert_int_equal(heard[2].rtp.timestamp - heard[1].rtp.timestamp, 1000 * SAMPLES_PER_MS);
    assert_true(heard[2].rtp.marker);
    dispatcher_hears(NULL, MEDIA_FILL_NOTHING);
    pass_ms(1000);
    assert_int_equal(dispatcher.heard_count, 3);
}

static void a_short_stall_is_made_up_for_and_a_long_one_is_not(void **state)
{
    (void)state;
    dispatcher_hears(NULL, MEDIA_FILL_SILENCE);
    pass_ms(0);
    now += 60 * MILLISECOND;
    pass_ms(0);
    assert_int_equal(dispatcher.heard_count, 4);
    now += SECOND;
    pass_ms(0);
    assert_int_equal(dispatcher.heard_count, 5);
    assert_int_equal(heard[4].rtp.timestamp - heard[0].rtp.timestamp, 1060 * SAMPLES_PER_MS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(each_tone_has_its_cadence_and_starts_with_sound),
        TEST(without_a_source_filler_starts_at_once_in_the_peers_format),
        TEST(ordinary_jitter_starts_no_filler),
        TEST(filler_covers_push_to_talk_and_yields_to_the_first_packet),
        TEST(filler_runs_only_while_we_may_send),
        TEST(a_short_stall_is_made_up_for_and_a_long_one_is_not),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
