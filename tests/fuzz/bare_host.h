/* The clock and the randomness of base/host.h. */
#pragma once

#include <stdint.h>

/* Back to the same time and the same dice. No timer may be running. */
void bare_host_reset(void);
/* Runs each timer at its time. */
void clock_advance(uint64_t milliseconds);
