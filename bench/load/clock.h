#pragma once

#include <stdint.h>

uint64_t monotonic_us(void);
/* The clock by which the kernel stamps a datagram's arrival. */
int64_t wall_clock_us(void);
