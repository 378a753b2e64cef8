/* Audio between legs that differ in codec or packet time. */
#include "bench.h"

static const struct packet *const heard = dispatcher.heard;

static void dispatcher_asks_for(enum media_codec codec, unsigned ptime_ms)
{
    dispatcher.link.codec = codec;
    dispatcher.link.ptime_ms = ptime_ms;
    relink(&dispatcher);
}

/* The pairs are the quietest and loudest of either sign in G.711 tables 1 and 2. */
static void a_law_becomes_u_law_and_back(void **state)
{
    static const uint8_t alaw[] = {0xd5, 0x55, 0xaa, 0x2a};
    static const uint8_t ulaw[] = {0xfe, 0x7e, 0x80, 0x00};

    (void)state;
    dispatcher_asks_for(MEDIA_PCMU, 20);
    dispatcher.audio_payload = PCMU;
    for (size_t i = 0; i < LENGTH_OF(alaw); i++) {
        speak(&driver, 1, alaw[i]);
        speak(&dispatcher, 1, ulaw[i]);
        assert_int_equal(heard[i].rtp.payload_type, PCMU);
        assert_int_equal(heard[i].payload[PACKET_SAMPLES - 1], ulaw[i]);
        assert_int_equal(driver.heard[i].rtp.payload_type, PCMA);
        assert_int_equal(driver.heard[i].payload[PACKET_SAMPLES - 1], alaw[i]);
    }
}

static void repacketise(unsigned from_ms, unsigned to_ms)
{
    enum {
        TOTAL_MS = 1680
    }; /* a multiple of each packet time */
    size_t from = (size_t)from_ms * SAMPLES_PER_MS;
    size_t to = (size_t)to_ms * SAMPLES_PER_MS;

    driver.link.ptime_ms = from_ms;
    driver.audio_payload = PCMU;
    relink(&driver);
    dispatcher_asks_for(MEDIA_PCMU, to_ms);
    for (size_t n = 0; n < TOTAL_MS / from_ms; n++) {
        struct packet packet = next_audio(&driver, from, 0);

        for (size_t i = 0; i < from; i++)
            packet.payload[i] = (n * from + i) % 251;
        deliver(&driver, packet);
        pass_ms(from_ms);
    }
    assert_int_equal(dispatcher.heard_count, TOTAL_MS / to_ms);
    assert_continuous(&dispatcher);
    for (size_t n = 0; n < dispatcher.heard_count; n++) {
        assert_int_equal(heard[n].rtp.length, to);
        assert_int_equal(heard[n].rtp.timestamp - heard[0].rtp.timestamp, n * to);
        assert_int_equal(heard[n].rtp.marker, n == 0);
        for (size_t i = 0; i < to; i++)
            assert_int_equal(heard[n].payload[i], (n * to + i) % 251);
    }
}

static void every_octet_survives_between_any_two_packet_times(void **state)
{
    static const unsigned ptimes[] = {10, 20, 30, 40, 60, 70, 80};

    (void)state;
    for (size_t from = 0; from < LENGTH_OF(ptimes); from++) {
        for (size_t to = 0; to < LENGTH_OF(ptimes); to++) {
            repacketise(ptimes[from], ptimes[to]);
            bench_teardown(NULL);
            bench_setup(NULL);
        }
    }
}

static void a_remainder_leaves_when_the_source_falls_quiet(void **state)
{
    (void)state;
    dispatcher_asks_for(MEDIA_PCMA, 30);
    speak(&driver, 2, 1);
    assert_int_equal(dispatcher.heard_count, 1);
    pass_ms(80);
    assert_int_equal(dispatcher.heard_count, 2);
    assert_int_equal(heard[1].rtp.length, 80);
    assert_int_equal(heard[1].payload[0], 2);
    assert_continuous(&dispatcher);
}

static void audio_from_either_side_of_a_loss_is_not_joined(void **state)
{
    (void)state;
    dispatcher_asks_for(MEDIA_PCMA, 40);
    speak(&driver, 1, 1);

    struct packet late = next_audio(&driver, PACKET_SAMPLES, 2);

    speak(&driver, 1, 3);
    deliver(&driver, late);
    speak(&driver, 1, 4);
    assert_int_equal(dispatcher.heard_count, 2);
    assert_int_equal(heard[0].rtp.length, 160);
    assert_int_equal(heard[1].rtp.timestamp - heard[0].rtp.timestamp, 320);
    assert_int_equal(heard[1].payload[0], 3);
    assert_int_equal(heard[1].payload[319], 4);
}

static void a_remainder_goes_before_the_digit_that_follows_it(void **state)
{
    (void)state;
    dispatcher_asks_for(MEDIA_PCMA, 30);
    speak(&driver, 1, 1);
    key(&driver, "4");
    assert_int_equal(heard[0].rtp.payload_type, PCMA);
    assert_int_equal(heard[1].rtp.timestamp - heard[0].rtp.timestamp, PACKET_SAMPLES);
    assert_string_equal(digits_heard(&dispatcher), "4");
    assert_continuous(&dispatcher);
}

/* A codec whose one-octet frames of 20 ms count up from 1. */
struct tally {
    size_t samples;
    uint8_t next;
};

static void start_tally(void *state)
{
    ((struct tally *)state)->next = 1;
}

static size_t encode_tally(void *state, uint8_t *payload, const int16_t *samples,
                           size_t sample_count)
{
    struct tally *tally = state;
    size_t length = 0;

    (void)samples;
    for (tally->samples += sample_count; tally->samples >= 160; tally->samples -= 160)
        payload[length++] = tally->next++;
    return length;
}

static void a_codec_may_have_state_and_frames(void **state)
{
    static const struct codec tally = {
        .frame_samples = 160,
        .frame_octets = 1,
        .state_size = sizeof(struct tally),
        .start = start_tally,
        .encode = encode_tally,
    };

    (void)state;
    assert_true(coder_open(&dispatcher.channel.sender.output.encoder, &tally));
    for (int i = 0; i < 4; i++) {
        deliver(&driver, next_audio(&driver, 240, 0));
        pass_ms(30);
    }
    assert_int_equal(dispatcher.heard_count, 6);
    for (size_t i = 0; i < 6; i++) {
        assert_int_equal(heard[i].rtp.length, 1);
        assert_int_equal(heard[i].payload[0], i + 1);
        assert_int_equal(heard[i].rtp.timestamp - heard[0].rtp.timestamp, i * 160);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_law_becomes_u_law_and_back),
        TEST(every_octet_survives_between_any_two_packet_times),
        TEST(a_remainder_leaves_when_the_source_falls_quiet),
        TEST(audio_from_either_side_of_a_loss_is_not_joined),
        TEST(a_remainder_goes_before_the_digit_that_follows_it),
        TEST(a_codec_may_have_state_and_frames),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
