#include "thread_join.h"

#include <poll.h>

#include "clocks.h"

/* pthread_timedjoin_np() follows the wall clock, and the sanitizers do not know the join that takes
 * the monotonic one. */
bool thread_join_within(pthread_t thread, unsigned patience_ms)
{
    int64_t deadline = monotonic_ms() + patience_ms;

    while (pthread_tryjoin_np(thread, NULL) != 0) {
        if (monotonic_ms() >= deadline) {
            pthread_detach(thread);
            return false;
        }
        poll(NULL, 0, 1);
    }
    return true;
}
