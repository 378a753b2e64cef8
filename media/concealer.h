/* Feeds a decoder that has state: each frame once and in order, and an erasure for each that is
 * lost. Other audio passes untouched. All zeroes is one that has seen nothing. */
#pragma once

#include "frame.h"

enum {
    /* After a longer loss filler has begun, and audio from the past would only add delay. */
    MAX_CONCEALED_SAMPLES = MEDIA_MAX_PTIME_MS * SAMPLES_PER_MS,
};

struct concealer {
    bool keeps_order;   /* the stream has had such audio */
    bool follows_audio; /* and its newest packet was */
    uint32_t expected;  /* the timestamp that would continue that packet */
};

/* True if `patch` stands for what was lost before `frame`, which then misses nothing. It borrows
 * `linear`, which has room for MAX_CONCEALED_SAMPLES. A late frame may be made an empty one. */
bool concealer_take(struct concealer *concealer, struct frame *frame, struct frame *patch,
                    int16_t *linear);
