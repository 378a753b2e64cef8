/* Audio codecs at 8 kHz. A further one is a file that defines a `struct codec`, a name in
 * `enum media_codec`, and a row in codec.c. */
#pragma once

#include "media.h"

struct codec {
    const char *name;
    int payload_type;
    const char *parameters;
    /* A payload is a whole number of frames, and no frame has more octets than samples. */
    unsigned frame_samples;
    unsigned frame_octets;
    unsigned noise_octets; /* of a shorter frame of comfort noise that may end a payload, or 0 */
    /* One direction's state; 0 and NULL for a codec that has none. */
    size_t state_size;
    void (*start)(void *state);
    void (*stop)(void *state); /* may be NULL */
    void (*decode)(void *state, int16_t *samples, const uint8_t *payload, size_t length);
    /* Makes up whole frames in place of lost ones. A decoder that has state must have this. */
    void (*conceal)(void *state, int16_t *samples, size_t sample_count);
    /* Returns the length written. Samples that do not fill a frame wait in `state`. */
    size_t (*encode)(void *state, uint8_t *payload, const int16_t *samples, size_t sample_count);
};

extern const struct codec codec_pcma;
extern const struct codec codec_pcmu;
extern const struct codec codec_g729;

const struct codec *codec_of(enum media_codec codec);
/* 0 for a length that no payload can have. */
size_t codec_samples(const struct codec *codec, size_t length);

/* A codec at work in one direction. It owns its state. All zeroes is a closed one. */
struct coder {
    const struct codec *codec;
    void *state;
};

/* May allocate, so it is not for the packet path. The coder is closed if this fails. */
bool coder_open(struct coder *coder, const struct codec *codec);
void coder_close(struct coder *coder);
