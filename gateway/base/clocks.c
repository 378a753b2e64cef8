#include "clocks.h"

#include <time.h>

static int64_t milliseconds_on(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

int64_t monotonic_ms(void)
{
    return milliseconds_on(CLOCK_MONOTONIC);
}

int64_t wall_clock_ms(void)
{
    return milliseconds_on(CLOCK_REALTIME);
}

bool wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t due)
{
    if (due == WAIT_FOR_EVER)
        return pthread_cond_wait(condition, lock) == 0;
    return pthread_cond_clockwait(condition, lock, CLOCK_MONOTONIC,
                                  &(struct timespec){due / 1000, due % 1000 * 1000000}) == 0;
}
