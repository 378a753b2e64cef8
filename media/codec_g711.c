/* G.711 A-law and u-law (RFC 3551 4.5.14). */
#include "codec.h"

#include <spandsp.h>

static void decode_alaw(void *state, int16_t *samples, const uint8_t *payload, size_t length)
{
    (void)state;
    for (size_t i = 0; i < length; i++)
        samples[i] = alaw_to_linear(payload[i]);
}

static size_t encode_alaw(void *state, uint8_t *payload, const int16_t *samples,
                          size_t sample_count)
{
    (void)state;
    for (size_t i = 0; i < sample_count; i++)
        payload[i] = linear_to_alaw(samples[i]);
    return sample_count;
}

static void decode_ulaw(void *state, int16_t *samples, const uint8_t *payload, size_t length)
{
    (void)state;
    for (size_t i = 0; i < length; i++)
        samples[i] = ulaw_to_linear(payload[i]);
}

static size_t encode_ulaw(void *state, uint8_t *payload, const int16_t *samples,
                          size_t sample_count)
{
    (void)state;
    for (size_t i = 0; i < sample_count; i++)
        payload[i] = linear_to_ulaw(samples[i]);
    return sample_count;
}

const struct codec codec_pcma = {
    .name = "PCMA",
    .payload_type = 8,
    .frame_samples = 1,
    .frame_octets = 1,
    .decode = decode_alaw,
    .encode = encode_alaw,
};

const struct codec codec_pcmu = {
    .name = "PCMU",
    .payload_type = 0,
    .frame_samples = 1,
    .frame_octets = 1,
    .decode = decode_ulaw,
    .encode = encode_ulaw,
};
