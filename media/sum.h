/* Adds up one block of several voices, and brings the result back within 16 bits. All zeroes is a
 * sum of none. */
#pragma once

#include "jitter_buffer.h"

struct sum {
    int32_t samples[JITTER_BLOCK];
    unsigned voices;
};

/* One listener's volume. It falls at once when a sum would clip, and returns slowly. All zeroes is
 * the full volume, at which samples pass unchanged. */
struct limiter {
    int32_t reduction;
};

void sum_add(struct sum *sum, const int16_t block[JITTER_BLOCK]);
void sum_remove(struct sum *sum, const int16_t block[JITTER_BLOCK]);
void sum_limit(const struct sum *sum, struct limiter *limiter, int16_t block[JITTER_BLOCK]);
