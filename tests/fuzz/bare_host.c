#include "bare_host.h"

#include <string.h>

#include "base/host.h"
#include "base/timer.h"

static uint64_t now = 1000;

uint64_t host_now(void)
{
    return now;
}

int64_t host_wall_clock(void)
{
    return INT64_C(1800000000000);
}

void host_random(void *bytes, size_t length)
{
    memset(bytes, 0x5a, length);
}

void clock_advance(uint64_t milliseconds)
{
    uint64_t until = now + milliseconds;
    uint64_t deadline;

    while (timers_next_deadline(&deadline) && deadline <= until) {
        now = deadline > now ? deadline : now;
        timers_run();
    }
    now = until;
}
