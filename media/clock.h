/* Time in the media plane: monotonic microseconds, which callers pass in, and RTP timestamps. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define MILLISECOND UINT64_C(1000)
#define SECOND      (1000 * MILLISECOND)
#define NEVER       UINT64_MAX

enum {
    SAMPLES_PER_MS = 8,
    SAMPLE_TIME = 125,
};

static inline uint64_t samples_in(uint64_t time)
{
    return time / SAMPLE_TIME;
}

static inline uint64_t time_of(uint64_t samples)
{
    return samples * SAMPLE_TIME;
}

static inline uint64_t earlier_of(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t later_of(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* How far `a` is ahead of `b` on a 32-bit scale that wraps; negative when it is behind. */
static inline int64_t lead_over(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b);
}

/* When to send a paced packet that was due at `due`. A short delay is made up for; after a long
 * one, a burst of old packets would be of no use to the peer. */
static inline uint64_t paced(uint64_t due, uint64_t now)
{
    return now - due > 100 * MILLISECOND ? now : due;
}

/* For work that need not be punctual: what all calls have of it in 50 ms shares one wake-up. */
static inline uint64_t next_shared_tick(uint64_t time)
{
    const uint64_t tick = 50 * MILLISECOND;

    return (time + tick - 1) / tick * tick;
}
