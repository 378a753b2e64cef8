/* Finds the place on a reel for each of one peer's frames. A frame goes where its timestamp says;
 * where that cannot be, the timestamps are tied to the reel anew. All zeroes is no tap. */
#pragma once

#include "frame.h"
#include "reel.h"

struct tap_anchor {
    uint32_t timestamp;
    int64_t position;
};

struct tap {
    struct reel *reel; /* not owned */
    unsigned track;
    uint64_t busy_until; /* the time at which its newest audio ends, on whichever reel */

    bool anchored;
    struct tap_anchor anchor;
    uint32_t anchor_index; /* late frames from before it go by `former` */
    struct tap_anchor former;

    uint32_t digit_id;
    uint16_t key_serial;
};

/* NULL ends the tap. */
void tap_set(struct tap *tap, struct reel *reel, unsigned track);
/* Takes every frame, after the digit reader. */
void tap_take(struct tap *tap, struct frame *frame, uint64_t now);
