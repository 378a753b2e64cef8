/* The host's clocks, which the test moves, and its randomness. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* Runs the timers that fall due. */
void clock_advance(uint64_t milliseconds);
