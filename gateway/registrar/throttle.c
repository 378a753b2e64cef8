#include "registrar/throttle.h"

#include "base/host.h"

uint64_t allowance_wait_ms(const struct allowance *allowance)
{
    uint64_t tolerated = host_now() + (uint64_t)(THROTTLE_BURST - 1) * THROTTLE_INTERVAL_MS;

    return allowance->full_at > tolerated ? allowance->full_at - tolerated : 0;
}

void allowance_spend(struct allowance *allowance)
{
    uint64_t now = host_now();

    if (allowance->full_at < now)
        allowance->full_at = now;
    allowance->full_at += THROTTLE_INTERVAL_MS;
}

struct allowance *throttle_allowance(struct throttle *throttle, uint32_t ip)
{
    struct throttled_source *least = &throttle->sources[0];

    for (size_t i = 0; i < THROTTLE_SOURCES; i++) {
        struct throttled_source *source = &throttle->sources[i];

        if (source->ip == ip)
            return &source->allowance;
        if (source->allowance.full_at < least->allowance.full_at)
            least = source;
    }
    *least = (struct throttled_source){.ip = ip};
    return &least->allowance;
}
