/* Turns one source's frames, which come when they come, into a steady run of samples. It has no
 * clock: whoever takes from it sets the pace. All zeroes is an empty one. */
#pragma once

#include "frame.h"

enum {
    JITTER_BLOCK = 10 * SAMPLES_PER_MS,
    JITTER_DELAY = 40 * SAMPLES_PER_MS,      /* how long a frame is meant to wait */
    JITTER_MAX_DELAY = 200 * SAMPLES_PER_MS, /* and how long at most */
    JITTER_CAPACITY = 4096,
};

/* Positions count samples, and wrap. */
struct jitter_buffer {
    bool playing;
    uint32_t next;   /* to be taken */
    uint32_t end;    /* of the newest frame */
    uint32_t offset; /* from the source's timestamps to positions */
    uint32_t floor;  /* what lies before it had another offset */

    int32_t shortest_wait; /* of the frames of this period */
    uint32_t period_start;
    int32_t surplus; /* delay that no frame of the last period needed */

    int16_t ring[JITTER_CAPACITY]; /* silence where no frame is */
};

/* Takes an audio frame. */
void jitter_buffer_put(struct jitter_buffer *buffer, struct frame *frame);
/* False, with `block` untouched, while the source has fallen quiet. What is missing is silence. */
bool jitter_buffer_take(struct jitter_buffer *buffer, int16_t block[JITTER_BLOCK]);
