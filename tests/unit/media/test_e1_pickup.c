/* From a B channel to RTP and telephone-events. */
#include "converter.h"

#include <math.h>

enum {
    MAX_DIGITS = 32,
    LEAD_IN = 800,
    TONE = 70 * SAMPLES_PER_MS,
    PAUSE = 65 * SAMPLES_PER_MS,
};

static const char keys[] = "0123456789*#ABCD";
static struct circuit *circuit;

/* What the endpoint has got. */
static struct heard {
    uint8_t audio[LINE_OCTETS]; /* by timestamp */
    uint32_t audio_end;
    unsigned audio_packets;
    unsigned markers;
    uint16_t next_sequence;
    char keys[MAX_DIGITS + 1];
    size_t digit_count;
    struct heard_digit {
        uint32_t start;
        uint32_t length;
        unsigned ends;
        uint8_t volume;
    } digits[MAX_DIGITS];
} heard;

static int hang_up(void **state)
{
    (void)state;
    pseudowire_connect(&rig.wire, B_CHANNEL, NULL);
    circuit_release(circuit);
    circuit = NULL;
    return 0;
}

static int call(void **state)
{
    hang_up(state);
    rig_setup(state);
    memset(&heard, 0, sizeof heard);
    memset(heard.audio, ALAW_SILENCE, sizeof heard.audio);
    assert_int_equal(circuit_open(&circuit, &rig.wire.tally), 0);
    pseudowire_connect(&rig.wire, B_CHANNEL, circuit);
    return 0;
}

static void hear_event(const struct rtp_packet *packet)
{
    struct telephone_event event = event_parse(packet->payload);

    if (packet->marker) {
        heard.keys[heard.digit_count] = keys[event.code];
        heard.digits[heard.digit_count++].start = packet->timestamp;
    }
    assert_in_range(heard.digit_count, 1, MAX_DIGITS - 1);

    struct heard_digit *digit = &heard.digits[heard.digit_count - 1];
    uint32_t offset = packet->timestamp - digit->start;

    assert_int_equal(offset % EVENT_MAX_DURATION, 0);
    assert_true(offset + event.duration >= digit->length);
    digit->length = offset + event.duration;
    digit->ends += event.end;
    digit->volume = event.volume;
}

static void listen_in(void)
{
    uint8_t data[E1_MAX_FRAME];
    struct rtp_packet packet;

    for (ssize_t length; (length = circuit_receive(circuit, data)) >= 0;) {
        assert_true(rtp_parse(&packet, data, (size_t)length));
        assert_int_equal(packet.sequence, heard.next_sequence++);
        if (packet.payload_type == CIRCUIT_EVENT_PAYLOAD) {
            hear_event(&packet);
            continue;
        }
        assert_int_equal(packet.length, PACKET_SAMPLES);
        memcpy(heard.audio + packet.timestamp, packet.payload, packet.length);
        heard.audio_end = packet.timestamp + PACKET_SAMPLES;
        heard.audio_packets++;
        heard.markers += packet.marker;
    }
}

static void stream(size_t first, size_t end)
{
    for (; first < end; first += 500) {
        converter_stream(first, earlier_of(first + 500, end), 0);
        listen_in();
    }
}

static double sine(double hertz, double dbm0, size_t position)
{
    return 22826 * pow(10, dbm0 / 20) * sin(2 * M_PI * hertz * (double)position / 8000);
}

/* Returns where it ends. */
static size_t put_tone(size_t start, char key, size_t length, double dbm0)
{
    static const char pad[] = "123A456B789C*0#D";
    static const double rows[] = {697, 770, 852, 941};
    static const double columns[] = {1209, 1336, 1477, 1633};
    size_t place = (size_t)(strchr(pad, key) - pad);

    for (size_t i = 0; i < length; i++) {
        double sample = sine(rows[place / 4], dbm0, i) + sine(columns[place % 4], dbm0 + 2, i);

        rig.b_channel[start + i] = linear_to_alaw((int)sample);
    }
    return start + length;
}

static void put_noise(size_t start, size_t end)
{
    for (uint32_t i = start; i < end; i++)
        rig.b_channel[i] = (uint8_t)(i * i * 2654435761U >> 24);
}

static void assert_silence(size_t start, size_t end)
{
    for (size_t i = start; i < end; i++)
        assert_int_equal(heard.audio[i], ALAW_SILENCE);
}

static void test_audio_passes_octet_for_octet(void **state)
{
    (void)state;
    put_noise(0, 16000);
    stream(0, 2000);
    assert_int_equal(heard.audio_packets, 98);
    assert_int_equal(heard.markers, 1);
    assert_memory_equal(heard.audio, rig.b_channel, heard.audio_end);
}

static void test_a_lost_packet_is_silence_of_its_own_length(void **state)
{
    (void)state;
    put_noise(0, 4000);
    stream(0, 100);
    stream(101, 500);
    memset(rig.b_channel + 800, ALAW_SILENCE, 8);
    assert_int_equal(heard.audio_packets, 23);
    assert_memory_equal(heard.audio, rig.b_channel, heard.audio_end);
}

static void test_an_outage_is_a_pause_in_the_timestamps_and_no_burst(void **state)
{
    (void)state;
    put_noise(0, 32000);
    stream(0, 500);
    rig_pass(3 * SECOND);
    stream(3500, 4000);
    assert_in_range(heard.audio_packets, 48, 52);
    assert_int_equal(heard.markers, 2);
    assert_memory_equal(heard.audio, rig.b_channel, 4000);
    assert_memory_equal(heard.audio + 28100, rig.b_channel + 28100, 3000);
}

static void assert_all_keys_are_found(size_t start, size_t tone, size_t pause, double dbm0)
{
    size_t at = start;

    call(NULL);
    for (const char *key = keys; *key; key++)
        at = put_tone(at, *key, tone, dbm0) + pause;
    stream(0, at / SAMPLES_PER_MS + 200);
    assert_string_equal(heard.keys, keys);
    for (size_t i = 0; i < heard.digit_count; i++) {
        size_t onset = start + i * (tone + pause);

        assert_in_range(heard.digits[i].start, onset, onset + 8);
        assert_in_range(heard.digits[i].length, tone - 16, tone);
        assert_int_equal(heard.digits[i].ends, EVENT_END_PACKETS);
        /* The two sines together are 4 dB above the weaker. */
        assert_in_range(heard.digits[i].volume, -dbm0 - 6, -dbm0 - 2);
    }
    assert_silence(0, heard.audio_end);
}

static void test_tones_become_events_and_leave_no_trace_wherever_they_start(void **state)
{
    (void)state;
    for (size_t start = 0; start < 102; start += 3)
        assert_all_keys_are_found(start, TONE, PAUSE, -11);
}

static void test_short_and_faint_tones_are_found_too(void **state)
{
    (void)state;
    for (size_t start = LEAD_IN; start < LEAD_IN + 102; start += 17) {
        assert_all_keys_are_found(start, 320, 320, -11);
        assert_all_keys_are_found(start, TONE, PAUSE, -30);
    }
}

static void test_the_same_key_again_is_another_digit(void **state)
{
    size_t at = LEAD_IN;

    (void)state;
    for (const char *key = "***######"; *key; key++)
        at = put_tone(at, *key, TONE, -11) + PAUSE;
    stream(0, 1500);
    assert_string_equal(heard.keys, "***######");
}

static void test_sound_beside_a_tone_is_kept(void **state)
{
    (void)state;
    put_noise(0, 8000);
    put_tone(4000, '5', TONE, -11);
    stream(0, 1000);
    assert_string_equal(heard.keys, "5");
    assert_silence(4000, 4000 + TONE);
    assert_memory_equal(heard.audio, rig.b_channel, 4000 - 128);
    assert_memory_equal(heard.audio + 4688, rig.b_channel + 4688, 2000);
}

static void test_lost_packets_do_not_make_two_digits_of_one(void **state)
{
    for (size_t lost = 1; lost <= 30; lost += 3) {
        for (size_t first = 105; first < 165; first += 4) {
            call(state);
            put_tone(LEAD_IN, '*', 1200, -11);
            stream(0, first);
            rig_pass(lost * MILLISECOND);
            stream(first + lost, 450);
            assert_string_equal(heard.keys, "*");
        }
    }
}

static void test_a_key_that_is_held_goes_on_in_segments(void **state)
{
    (void)state;
    put_tone(LEAD_IN, '1', 80000, -11);
    stream(0, 10400);
    assert_string_equal(heard.keys, "1");
    assert_in_range(heard.digits[0].length, 80000 - 16, 80000);
    assert_int_equal(heard.digits[0].ends, EVENT_END_PACKETS);
}

/* A voice whose pitch and two formants glide across the keypad's frequencies. */
static void put_vowels(size_t start, size_t end)
{
    double phase = 0;

    for (size_t i = start; i < end; i++) {
        double time = (double)i / 8000;
        double pitch = 170 + 80 * sin(1.7 * time);
        double first = 700 + 250 * sin(2.3 * time);
        double second = 1450 + 300 * sin(3.1 * time);
        double sample = 0;

        phase += 2 * M_PI * pitch / 8000;
        for (int harmonic = 1; harmonic * pitch < 3400; harmonic++) {
            double hertz = harmonic * pitch;

            sample +=
                sin(harmonic * phase) * (1 / hypot(1, (hertz - first) / 60) +
                                         0.7 / hypot(1, (hertz - second) / 90) + 0.4 / harmonic);
        }
        rig.b_channel[i] = linear_to_alaw((int)(2500 * sample));
    }
}

static void test_vowels_progress_tones_and_blips_are_left_alone(void **state)
{
    (void)state;
    for (size_t i = 0; i < 8000; i++)
        rig.b_channel[i] = linear_to_alaw((int)sine(i < 4000 ? 425 : 1336, -10, i));
    for (size_t at = 9000; at < 20000; at += 1001)
        put_tone(at, '8', 160, -11);
    put_vowels(20000, 120000);
    stream(0, 15000);
    assert_string_equal(heard.keys, "");
    assert_memory_equal(heard.audio, rig.b_channel, 119000);
}

#define PICKUP_TEST(test) cmocka_unit_test_setup_teardown(test, call, hang_up)

int main(void)
{
    const struct CMUnitTest tests[] = {
        PICKUP_TEST(test_audio_passes_octet_for_octet),
        PICKUP_TEST(test_a_lost_packet_is_silence_of_its_own_length),
        PICKUP_TEST(test_an_outage_is_a_pause_in_the_timestamps_and_no_burst),
        PICKUP_TEST(test_tones_become_events_and_leave_no_trace_wherever_they_start),
        PICKUP_TEST(test_short_and_faint_tones_are_found_too),
        PICKUP_TEST(test_the_same_key_again_is_another_digit),
        PICKUP_TEST(test_sound_beside_a_tone_is_kept),
        PICKUP_TEST(test_lost_packets_do_not_make_two_digits_of_one),
        PICKUP_TEST(test_a_key_that_is_held_goes_on_in_segments),
        PICKUP_TEST(test_vowels_progress_tones_and_blips_are_left_alone),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
