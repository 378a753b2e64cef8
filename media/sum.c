#include "sum.h"

#include <stdlib.h>

enum {
    FULL_GAIN = 1 << 15,
    RECOVERY = FULL_GAIN / 64, /* in each block: from half the volume in a third of a second */
};

void sum_add(struct sum *sum, const int16_t block[JITTER_BLOCK])
{
    for (size_t i = 0; i < JITTER_BLOCK; i++)
        sum->samples[i] += block[i];
    sum->voices++;
}

void sum_remove(struct sum *sum, const int16_t block[JITTER_BLOCK])
{
    for (size_t i = 0; i < JITTER_BLOCK; i++)
        sum->samples[i] -= block[i];
    sum->voices--;
}

void sum_limit(const struct sum *sum, struct limiter *limiter, int16_t block[JITTER_BLOCK])
{
    uint64_t peak = INT16_MAX;

    for (size_t i = 0; i < JITTER_BLOCK; i++)
        peak = later_of(peak, abs(sum->samples[i]));

    int64_t gain = (int64_t)earlier_of(FULL_GAIN - limiter->reduction + RECOVERY,
                                       (uint64_t)INT16_MAX * FULL_GAIN / peak);

    for (size_t i = 0; i < JITTER_BLOCK; i++)
        block[i] = (int16_t)(sum->samples[i] * gain / FULL_GAIN);
    limiter->reduction = (int32_t)(FULL_GAIN - gain);
}
