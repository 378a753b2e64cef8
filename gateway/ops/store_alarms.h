/* Raises and clears the database's alarms. It lives inside its owner, and borrows the store. */
#pragma once

#include "base/alarm.h"
#include "base/timer.h"

struct store;

struct store_alarms {
    struct store *store;
    struct timer check;
    bool was_failing; /* these two at the last check */
    uint64_t lost;
    uint64_t lost_before_alarm;
    struct alarm failing;
    struct alarm losing;
};

void store_alarms_start(struct store_alarms *alarms, struct store *store);
void store_alarms_stop(struct store_alarms *alarms);
