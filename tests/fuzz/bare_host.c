#include "bare_host.h"

#include <stdlib.h>

#include "base/host.h"
#include "base/timer.h"
#include "fuzz.h"

static uint64_t now;
static unsigned dice;

void bare_host_reset(void)
{
    uint64_t deadline;

    CHECK(!timers_next_deadline(&deadline));
    now = 100000;
    dice = 1;
}

uint64_t host_now(void)
{
    return now;
}

const char *host_clock_name(void)
{
    return "fuzzed";
}

int64_t host_wall_clock(void)
{
    return INT64_C(1800000000000);
}

void host_random(void *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)(rand_r(&dice) >> 16);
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
