/* G.729 Annex A (RFC 3551 4.5.6), by libbcg729. We send no Annex B frames, but play those that
 * come. A build without the library knows only the codec's name. */
#include "codec.h"

#include "build_options.h"

enum {
    FRAME_SAMPLES = 80,
    FRAME_OCTETS = 10,
    SID_OCTETS = 2,
};

#if BUILD_HAS_G729

#include <bcg729/decoder.h>
#include <bcg729/encoder.h>

struct g729 {
    bcg729DecoderChannelContextStruct *decoder;
    bcg729EncoderChannelContextStruct *encoder;
    int16_t waiting[FRAME_SAMPLES];
    size_t waiting_count;
};

static void start(void *state)
{
    struct g729 *g729 = state;
    const bool detects_voice = false;

    g729->decoder = initBcg729DecoderChannel();
    g729->encoder = initBcg729EncoderChannel(detects_voice);
}

static void stop(void *state)
{
    struct g729 *g729 = state;

    closeBcg729DecoderChannel(g729->decoder);
    closeBcg729EncoderChannel(g729->encoder);
}

static void decode(void *state, int16_t *samples, const uint8_t *payload, size_t length)
{
    struct g729 *g729 = state;

    for (; length >= FRAME_OCTETS; length -= FRAME_OCTETS) {
        bcg729Decoder(g729->decoder, payload, FRAME_OCTETS, false, false, false, samples);
        payload += FRAME_OCTETS;
        samples += FRAME_SAMPLES;
    }
    if (length == SID_OCTETS)
        bcg729Decoder(g729->decoder, payload, SID_OCTETS, false, true, false, samples);
}

/* G.729 4.4. */
static void conceal(void *state, int16_t *samples, size_t sample_count)
{
    struct g729 *g729 = state;

    for (size_t done = 0; done < sample_count; done += FRAME_SAMPLES)
        bcg729Decoder(g729->decoder, NULL, 0, true, false, false, samples + done);
}

static size_t encode(void *state, uint8_t *payload, const int16_t *samples, size_t sample_count)
{
    struct g729 *g729 = state;
    size_t length = 0;

    for (size_t i = 0; i < sample_count; i++) {
        uint8_t written;

        g729->waiting[g729->waiting_count++] = samples[i];
        if (g729->waiting_count < FRAME_SAMPLES)
            continue;
        bcg729Encoder(g729->encoder, g729->waiting, payload + length, &written);
        g729->waiting_count = 0;
        length += written;
    }
    return length;
}

#endif

const struct codec codec_g729 = {
    .name = "G729",
    .payload_type = 18,
    .parameters = "annexb=no",
    .frame_samples = FRAME_SAMPLES,
    .frame_octets = FRAME_OCTETS,
    .noise_octets = SID_OCTETS,
#if BUILD_HAS_G729
    .state_size = sizeof(struct g729),
    .start = start,
    .stop = stop,
    .decode = decode,
    .conceal = conceal,
    .encode = encode,
#endif
};
