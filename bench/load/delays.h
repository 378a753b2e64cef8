/* A histogram of delays. All zeroes is an empty one. */
#pragma once

#include <stdint.h>

enum {
    DELAY_STEP_US = 10,
    DELAY_STEPS = 400000, /* the last one takes all that is longer */
};

struct delays {
    uint64_t count;
    uint32_t steps[DELAY_STEPS];
};

void delays_add(struct delays *delays, int64_t microseconds);
/* The delay that this share of them does not exceed, rounded up to a step. 0 if there is none. */
double delays_percentile_ms(const struct delays *delays, unsigned percent);
