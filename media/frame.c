#include "frame.h"

const int16_t *frame_linear(struct frame_audio *audio)
{
    struct coder *decoder = audio->decoder;

    if (!audio->decoded)
        decoder->codec->decode(decoder->state, audio->linear, audio->payload, audio->length);
    audio->decoded = true;
    return audio->linear;
}
