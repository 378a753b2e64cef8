/* From RTP and digits to a B channel. */
#include "channel.h"
#include "converter.h"

#include <math.h>

enum {
    DELAY = CIRCUIT_DELAY,
    MUTED_PEAK = 8,
};

static const uint32_t first_timestamp = UINT32_MAX - 1000;
static struct circuit *circuit;
static uint8_t speech[LINE_OCTETS];

static int call(void **state)
{
    rig_setup(state);
    /* A loud hum, of which no two packets are alike. */
    for (size_t i = 0; i < LINE_OCTETS; i++)
        speech[i] = linear_to_alaw((int)(8000 * sin((double)i / 10) + (double)(i * 7919 % 997)));
    assert_int_equal(circuit_open(&circuit, &rig.wire.tally), 0);
    pseudowire_connect(&rig.wire, B_CHANNEL, circuit);
    return 0;
}

static int hang_up(void **state)
{
    (void)state;
    pseudowire_connect(&rig.wire, B_CHANNEL, NULL);
    circuit_release(circuit);
    return 0;
}

static const uint8_t *spoken(size_t packet)
{
    return speech + packet * PACKET_SAMPLES;
}

static const uint8_t *played(size_t packet, size_t delay)
{
    return rig.b_channel_sent + packet * PACKET_SAMPLES + delay;
}

static void send_at(size_t number, uint32_t offset)
{
    uint8_t data[RTP_MAX_PACKET];
    struct rtp_packet packet = {
        .payload_type = PCMA,
        .timestamp = first_timestamp + offset + (uint32_t)number * PACKET_SAMPLES,
        .payload = spoken(number),
        .length = PACKET_SAMPLES,
    };

    assert_true(circuit_send(circuit, data, rtp_write(data, &packet)));
}

static void burst(size_t first, size_t end)
{
    for (size_t number = first; number < end; number++)
        send_at(number, 0);
}

static void stream(size_t first, size_t end)
{
    for (size_t number = first; number < end; number++) {
        send_at(number, 0);
        rig_pass(20 * MILLISECOND);
    }
}

static void assert_played(size_t first, size_t end, size_t delay)
{
    assert_memory_equal(played(first, delay), spoken(first), (end - first) * PACKET_SAMPLES);
}

static size_t delay_of(size_t packet)
{
    const uint8_t *found = memmem(played(packet, 0), 8000, spoken(packet), PACKET_SAMPLES);

    assert_non_null(found);
    return (size_t)(found - played(packet, 0));
}

static int peak_of(const uint8_t *octets, size_t length)
{
    int peak = 0;

    for (size_t i = 0; i < length; i++)
        peak = (int)later_of(peak, abs(alaw_to_linear(octets[i])));
    return peak;
}

/* In energy, over a packet. Silence has 1. */
static double relative_error(const uint8_t *octets, const uint8_t *wanted)
{
    double error = 0;
    double energy = 0;

    for (size_t i = 0; i < PACKET_SAMPLES; i++) {
        error += pow(alaw_to_linear(octets[i]) - alaw_to_linear(wanted[i]), 2);
        energy += pow(alaw_to_linear(wanted[i]), 2);
    }
    return error / energy;
}

static void test_every_octet_passes_unchanged_after_40_ms(void **state)
{
    (void)state;
    for (size_t i = 0; i < 256; i++)
        speech[i] = (uint8_t)i;
    stream(0, 300);
    assert_int_equal(peak_of(rig.b_channel_sent, DELAY), MUTED_PEAK);
    assert_played(0, 298, DELAY);
    assert_int_equal(rig_statistics().slips, 0);
}

static void test_jitter_and_reordering_change_nothing(void **state)
{
    (void)state;
    stream(0, 5);
    rig_pass(20 * MILLISECOND);
    stream(6, 7);
    burst(5, 6);
    rig_pass(40 * MILLISECOND);
    burst(7, 9);
    stream(9, 20);
    assert_played(0, 18, DELAY);
}

static void test_a_lost_packet_is_concealed_and_the_rest_keeps_its_time(void **state)
{
    (void)state;
    stream(0, 10);
    rig_pass(20 * MILLISECOND);
    stream(11, 14);
    burst(10, 11);
    stream(14, 30);
    assert_played(0, 10, DELAY);
    assert_true(relative_error(played(10, DELAY), spoken(10)) < 0.125);
    assert_played(12, 28, DELAY);
    assert_int_equal(rig_statistics().slips, 0);
}

static void test_a_source_that_stops_fades_and_starts_again_unchanged(void **state)
{
    (void)state;
    stream(0, 10);
    rig_pass(1800 * MILLISECOND);
    assert_int_equal(peak_of(played(13, DELAY), 12000), MUTED_PEAK);
    for (size_t number = 100; number < 110; number++) {
        send_at(number, 0x80000000);
        rig_pass(20 * MILLISECOND);
    }
    assert_played(100, 108, DELAY);
}

static void test_a_stall_loses_no_audio_and_a_pause_takes_its_delay_back(void **state)
{
    (void)state;
    memset(speech + 120 * (size_t)PACKET_SAMPLES, ALAW_SILENCE, 4000);
    stream(0, 10);
    rig_pass(100 * MILLISECOND);
    burst(10, 15);
    stream(15, 200);
    assert_played(0, 10, DELAY);
    assert_played(11, 100, 120 * (size_t)SAMPLES_PER_MS);
    assert_played(145, 195, DELAY);
    assert_int_equal(rig_statistics().slips, 1);
}

static void test_without_a_pause_a_long_delay_shrinks_by_10_ms_a_second(void **state)
{
    (void)state;
    burst(0, 20);
    stream(20, 600);
    assert_played(0, 90, DELAY);

    /* The burst was 400 ms early, so these count from there. */
    const uint8_t *last = memmem(rig.b_channel_sent, LINE_OCTETS, spoken(540), PACKET_SAMPLES);

    assert_ptr_equal(last, played(540, DELAY) - 9 * 80L);
}

static void test_a_flood_drops_the_oldest_audio(void **state)
{
    (void)state;
    burst(0, 100);
    rig_pass(1100 * MILLISECOND);
    assert_non_null(memmem(rig.b_channel_sent, 8800, spoken(50), 50 * (size_t)PACKET_SAMPLES));
    assert_true(rig_statistics().slips > 0);
}

static void test_a_slow_sender_loses_nothing_and_slips_seldom(void **state)
{
    (void)state;
    for (size_t number = 0; number < 700; number++) {
        send_at(number, 0);
        rig_pass(20 * MILLISECOND + 100);
    }
    assert_int_equal(rig_statistics().slips, 2);
    assert_in_range(delay_of(690), 69 * SAMPLES_PER_MS, 69 * SAMPLES_PER_MS + DELAY);
}

static bool to_circuit(void *owner, enum channel_port port, struct address destination,
                       const uint8_t *data, size_t length)
{
    (void)owner;
    (void)port;
    (void)destination;
    return circuit_send(circuit, data, length);
}

static void note_played(void *owner, const struct media_event *event)
{
    assert_int_equal(event->kind, MEDIA_DIGITS_PLAYED);
    *(size_t *)owner = rig.sent * SAMPLES_PER_MS;
}

/* The endpoint's thread stands still from `stall_from` to `stall_until`, in milliseconds. Returns
 * how many octets had gone out when the command counted as played. */
static size_t play_command(const struct media_digits *digits, int stall_from, int stall_until)
{
    static const struct channel_handlers handlers = {to_circuit, note_played};
    static struct channel channel;
    struct media_link link = circuit_link(true, true);
    size_t played_at = 0;

    channel_start(&channel, &(struct channel_identity){0}, &handlers, &played_at, rig.now);
    channel.sender.player.tone_delay = CIRCUIT_TONE_DELAY;
    channel_set_link(&channel, &link, rig.now);
    channel_play_digits(&channel, digits, 70, 65);
    for (int ms = 0; ms < 1000; ms++) {
        if (ms < stall_from || ms >= stall_until)
            channel_run(&channel, rig.now);
        rig_pass(MILLISECOND);
    }
    channel_close(&channel, rig.now);
    return played_at;
}

static bool sounds_at(size_t ms)
{
    return peak_of(played(0, DELAY + ms * SAMPLES_PER_MS), 16) > MUTED_PEAK;
}

static void test_a_command_is_in_the_channel_as_tones_before_it_counts_as_played(void **state)
{
    (void)state;
    assert_true(play_command(&(struct media_digits){"***"}, 0, 0) >= DELAY + 350 * SAMPLES_PER_MS);
    /* A tone and its pause fill whole packets. */
    for (size_t ms = 0; ms < 900; ms += 2)
        assert_int_equal(sounds_at(ms), ms < 420 && ms % 140 < 70);
}

static void test_a_stall_does_not_cut_a_tone_in_two(void **state)
{
    unsigned tones = 0;
    unsigned sounding_ms = 0;

    (void)state;
    play_command(&(struct media_digits){"##"}, 10, 300);
    for (size_t ms = 0; ms < 900; ms += 2) {
        tones += sounds_at(ms) && !sounds_at(ms + 2);
        sounding_ms += sounds_at(ms) ? 2 : 0;
    }
    assert_int_equal(tones, 2);
    assert_in_range(sounding_ms, 140, 144);
}

#define FEEDER_TEST(test) cmocka_unit_test_setup_teardown(test, call, hang_up)

int main(void)
{
    const struct CMUnitTest tests[] = {
        FEEDER_TEST(test_every_octet_passes_unchanged_after_40_ms),
        FEEDER_TEST(test_jitter_and_reordering_change_nothing),
        FEEDER_TEST(test_a_lost_packet_is_concealed_and_the_rest_keeps_its_time),
        FEEDER_TEST(test_a_source_that_stops_fades_and_starts_again_unchanged),
        FEEDER_TEST(test_a_stall_loses_no_audio_and_a_pause_takes_its_delay_back),
        FEEDER_TEST(test_without_a_pause_a_long_delay_shrinks_by_10_ms_a_second),
        FEEDER_TEST(test_a_flood_drops_the_oldest_audio),
        FEEDER_TEST(test_a_slow_sender_loses_nothing_and_slips_seldom),
        FEEDER_TEST(test_a_command_is_in_the_channel_as_tones_before_it_counts_as_played),
        FEEDER_TEST(test_a_stall_does_not_cut_a_tone_in_two),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
