/* G.729 under loss and disorder. The wire tests judge its sound with another decoder. */
#include "bench.h"

#include <math.h>
#include <string.h>

enum {
    G729 = 18,
    LEVEL = 8000,
    HUM_PERIOD = 40,
};

static const struct packet *const heard = dispatcher.heard;
static struct coder far_encoder;

static void agree_g729(struct side *side, unsigned ptime_ms)
{
    side->link.codec = MEDIA_G729;
    side->link.ptime_ms = ptime_ms;
    side->link.ours.audio[MEDIA_G729] = side->link.theirs.audio[MEDIA_G729] = G729;
    side->audio_payload = G729;
    relink(side);
    coder_close(&far_encoder);
    assert_true(coder_open(&far_encoder, &codec_g729));
}

static struct packet next_hum(void)
{
    size_t count = (size_t)driver.link.ptime_ms * SAMPLES_PER_MS;
    struct packet packet = next_audio(&driver, count, 0);
    int16_t samples[MAX_PACKET_SAMPLES];

    for (size_t i = 0; i < count; i++)
        samples[i] = (int16_t)(LEVEL * sin(2 * M_PI * (double)i / HUM_PERIOD));
    packet.rtp.length = codec_g729.encode(far_encoder.state, packet.payload, samples, count);
    pass_ms(driver.link.ptime_ms);
    return packet;
}

static void hum(unsigned packet_count)
{
    while (packet_count-- > 0)
        deliver(&driver, next_hum());
}

static int peak_of(const struct packet *packet)
{
    int16_t samples[MAX_KEPT_PAYLOAD];
    int peak = 0;

    codec_pcma.decode(NULL, samples, packet->payload, packet->rtp.length);
    for (size_t i = 0; i < packet->rtp.length; i++)
        peak = samples[i] > peak ? samples[i] : peak;
    return peak;
}

static void a_lost_packet_is_concealed_and_is_not_played_if_it_comes_late(void **state)
{
    for (size_t ptime = 20; ptime <= 80; ptime *= 2) {
        size_t each = ptime / 20;

        agree_g729(&driver, ptime);
        hum(10);

        struct packet overtaken = next_hum();

        hum(1);
        deliver(&driver, overtaken);
        hum(1);
        assert_int_equal(dispatcher.heard_count, 13 * each);
        assert_continuous(&dispatcher);
        assert_int_equal(heard[12 * each].rtp.timestamp - heard[0].rtp.timestamp,
                         12 * ptime * SAMPLES_PER_MS);
        assert_in_range(peak_of(&heard[10 * each]), LEVEL / 2, LEVEL * 3 / 2);
        bench_teardown(state);
        bench_setup(state);
    }
}

static void a_long_loss_stays_a_gap(void **state)
{
    (void)state;
    agree_g729(&driver, 20);
    hum(2);
    for (int lost = 0; lost < 5; lost++)
        next_hum();
    hum(1);
    assert_int_equal(dispatcher.heard_count, 3);
    assert_int_equal((uint16_t)(heard[2].rtp.sequence - heard[1].rtp.sequence), 6);
    assert_int_equal(heard[2].rtp.timestamp - heard[1].rtp.timestamp, 6 * PACKET_SAMPLES);
}

/* RFC 3551 4.5.6: any number of speech frames, then at most one of two octets. */
static void a_sid_frame_is_10_ms_of_noise_and_other_lengths_are_malformed(void **state)
{
    static const size_t lengths[] = {2, 12, 1, 13, 28, 520};
    static const uint8_t quiet_sid[] = {0x34, 0x50};

    (void)state;
    dispatcher.link.ptime_ms = 10;
    relink(&dispatcher);
    agree_g729(&driver, 20);
    for (size_t i = 0; i < LENGTH_OF(lengths); i++) {
        struct packet packet = next_hum();

        packet.rtp.length = lengths[i];
        if (lengths[i] % 10 == sizeof quiet_sid)
            memcpy(packet.payload + lengths[i] - sizeof quiet_sid, quiet_sid, sizeof quiet_sid);
        deliver(&driver, packet);
    }
    assert_int_equal(dispatcher.heard_count, 3);
    assert_in_range(peak_of(&heard[0]), 9, LEVEL / 8);
    assert_int_equal(counted(COUNT_RTP_MALFORMED), 4);
}

static void a_g729_peer_gets_whole_speech_frames_in_order_from_any_source(void **state)
{
    (void)state;
    agree_g729(&dispatcher, 20);
    speak(&driver, 1, 0);

    struct packet overtaken = next_audio(&driver, PACKET_SAMPLES, 0);

    speak(&driver, 1, 0);
    deliver(&driver, overtaken);
    assert_int_equal(dispatcher.heard_count, 2);
    for (int i = 0; i < 4; i++) {
        deliver(&driver, next_audio(&driver, 200, 0));
        pass_ms(25);
    }
    assert_int_equal(dispatcher.heard_count, 7);

    agree_g729(&driver, 20);

    struct packet with_sid = next_hum();

    with_sid.rtp.length = 12;
    deliver(&driver, with_sid);
    assert_int_equal(dispatcher.heard_count, 8);
    for (size_t i = 0; i < dispatcher.heard_count; i++) {
        assert_int_equal(heard[i].rtp.payload_type, G729);
        assert_int_equal(heard[i].rtp.length, 20);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_lost_packet_is_concealed_and_is_not_played_if_it_comes_late),
        TEST(a_long_loss_stays_a_gap),
        TEST(a_sid_frame_is_10_ms_of_noise_and_other_lengths_are_malformed),
        TEST(a_g729_peer_gets_whole_speech_frames_in_order_from_any_source),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);

    coder_close(&far_encoder);
    return failures;
}
