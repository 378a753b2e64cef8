#include "thread_join.h"

#include <poll.h>
#include <stdint.h>
#include <time.h>

static int64_t now_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* pthread_timedjoin_np() follows the wall clock, and the sanitizers do not know the join that takes
 * the monotonic one. */
bool thread_join_within(pthread_t thread, unsigned patience_ms)
{
    int64_t deadline = now_ms() + patience_ms;

    while (pthread_tryjoin_np(thread, NULL) != 0) {
        if (now_ms() >= deadline) {
            pthread_detach(thread);
            return false;
        }
        poll(NULL, 0, 1);
    }
    return true;
}
