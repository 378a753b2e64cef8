/* The limit on failed logins: a burst of them, and then one at long intervals. */
#pragma once

#include <stdint.h>

enum {
    THROTTLE_BURST = 10,
    THROTTLE_INTERVAL_MS = 30000,
    THROTTLE_SOURCES = 1024,
};

/* All zeroes is a full one. */
struct allowance {
    uint64_t full_at;
};

/* How long until another login may be tried; 0 for now. */
uint64_t allowance_wait_ms(const struct allowance *allowance);
void allowance_spend(struct allowance *allowance);

/* An allowance for each IP. All zeroes is an empty table. */
struct throttle {
    struct throttled_source {
        uint32_t ip;
        struct allowance allowance;
    } sources[THROTTLE_SOURCES];
};

/* Lent until the next call. When the table is full, the source with the least against it is
 * forgotten: no source is ever refused for what others did. */
struct allowance *throttle_allowance(struct throttle *throttle, uint32_t ip);
