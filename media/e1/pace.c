#include "pace.h"

#include <limits.h>
#include <stdlib.h>

#define PERIOD SECOND

enum {
    NS_PER_US = 1000,
    NS_PER_MS = 1000000,
    TRIM_PPM = 200,    /* an E1 may be 50 ppm off, and a computer's crystal 100 */
    LONGEST_PULL = 16, /* packets; more is a restart or a new path, and no drift */
};

void pace_start(struct pace *pace, unsigned packet_ms, uint64_t now)
{
    *pace = (struct pace){.packet_ms = packet_ms, .due_ns = now * NS_PER_US};
}

uint64_t pace_due(const struct pace *pace)
{
    return pace->due_ns / NS_PER_US;
}

void pace_advance(struct pace *pace)
{
    pace->due_ns += pace->packet_ms * (uint64_t)(NS_PER_MS + pace->trim_ppm);
}

bool pace_skip(struct pace *pace, uint64_t now)
{
    if (now <= pace_due(pace) + LONGEST_CATCH_UP)
        return false;
    pace_start(pace, pace->packet_ms, now);
    return true;
}

void pace_run_free(struct pace *pace)
{
    pace->state = PACE_FREE;
    pace->trim_ppm = 0;
}

static void start_period(struct pace *pace, uint64_t now)
{
    pace->greatest_excess = INT_MIN;
    pace->period_end = now + PERIOD;
}

static void end_period(struct pace *pace)
{
    int excess = pace->greatest_excess;

    pace->trim_ppm = 0;
    if (pace->state == PACE_MEASURING || abs(excess) > LONGEST_PULL)
        pace->usual_lead += excess;
    else if (excess != 0)
        pace->trim_ppm = excess > 0 ? -TRIM_PPM : TRIM_PPM;
    pace->state = PACE_FOLLOWING;
}

/* Jitter only ever lessens the lead, so the greatest of a period shows the sender's clock. */
void pace_follow(struct pace *pace, uint16_t lead, uint64_t now)
{
    if (pace->state == PACE_FREE) {
        pace->state = PACE_MEASURING;
        pace->usual_lead = lead;
        start_period(pace, now);
    }

    int excess = (int16_t)(lead - pace->usual_lead);

    if (excess > pace->greatest_excess)
        pace->greatest_excess = excess;
    if (now >= pace->period_end) {
        end_period(pace);
        start_period(pace, now);
    }
}
