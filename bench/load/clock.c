#include "clock.h"

#include <time.h>

#include "host.h"

static int64_t microseconds_on(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

uint64_t monotonic_us(void)
{
    return (uint64_t)microseconds_on(CLOCK_MONOTONIC);
}

int64_t wall_clock_us(void)
{
    return microseconds_on(CLOCK_REALTIME);
}

/* For the gateway's timers, which we borrow. */
uint64_t host_now(void)
{
    return monotonic_us() / 1000;
}
