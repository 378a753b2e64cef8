/* Waiting for a thread that may be stuck. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

/* False if it has not ended in time. It is then detached, and left for the exit to end. */
bool thread_join_within(pthread_t thread, unsigned patience_ms);
