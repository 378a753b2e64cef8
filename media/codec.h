/* Audio codecs at 8 kHz. A further one is a file that defines a `struct codec`, a name in
 * `enum media_codec`, and a row in codec.c. */
#pragma once

#include "media.h"

struct codec {
    const char *name;
    int payload_type;
    /* A payload is a whole number of frames, and no frame has more octets than samples. */
    unsigned frame_samples;
    unsigned frame_octets;
    /* One direction's state; 0 and NULL for a codec that has none. */
    size_t state_size;
    void (*start)(void *state);
    void (*decode)(void *state, int16_t *samples, const uint8_t *payload, size_t length);
    /* Returns the length written. Samples that do not fill a frame wait in `state`. */
    size_t (*encode)(void *state, uint8_t *payload, const int16_t *samples, size_t sample_count);
};

extern const struct codec codec_pcma;
extern const struct codec codec_pcmu;

const struct codec *codec_of(enum media_codec codec);
size_t codec_samples(const struct codec *codec, size_t length);

/* A codec at work in one direction. It owns its state. All zeroes is a closed one. */
struct coder {
    const struct codec *codec;
    void *state;
};

/* May allocate, so it is not for the packet path. The coder is closed if this fails. */
bool coder_open(struct coder *coder, const struct codec *codec);
void coder_close(struct coder *coder);
