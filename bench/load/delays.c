#include "delays.h"

#include <sys/param.h>

void delays_add(struct delays *delays, int64_t microseconds)
{
    delays->steps[MIN(MAX(microseconds, 0) / DELAY_STEP_US, DELAY_STEPS - 1)]++;
    delays->count++;
}

double delays_percentile_ms(const struct delays *delays, unsigned percent)
{
    uint64_t wanted = (delays->count * percent + 99) / 100;
    unsigned steps = 0;

    for (uint64_t seen = 0; seen < wanted; steps++)
        seen += delays->steps[steps];
    return steps * DELAY_STEP_US / 1000.0;
}
