/* The clock and the randomness of base/host.h, for targets that need no more of a host. */
#pragma once

#include <stdint.h>

/* Runs each timer at its time. */
void clock_advance(uint64_t milliseconds);
