#include "clock.h"

#include "base/host.h"
#include "base/timer.h"

static uint64_t now = 1000;

uint64_t host_now(void)
{
    return now;
}

int64_t host_wall_clock(void)
{
    return INT64_C(1797745472000) + (int64_t)now;
}

void host_random(void *bytes, size_t length)
{
    static uint32_t state = 1;

    for (size_t i = 0; i < length; i++) {
        state = state * 1103515245 + 12345;
        ((uint8_t *)bytes)[i] = (uint8_t)(state >> 16);
    }
}

void clock_advance(uint64_t milliseconds)
{
    now += milliseconds;
    timers_run();
}
