/* The machine's clocks, for any thread. Signalling uses those of host.h, which a test can replace.
 */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

int64_t monotonic_ms(void);
/* Since 1970. */
int64_t wall_clock_ms(void);

#define WAIT_FOR_EVER INT64_MAX

/* pthread_cond_wait() until `due`, by monotonic_ms(). False once that has come. */
bool wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t due);
