#include "ops/store_alarms.h"

#include <inttypes.h>

#include "base/counters.h"
#include "store/writer.h"

enum {
    CHECK_PERIOD_MS = 500,
};

static const char subject[] = "railgate.db";

static void check(void *owner)
{
    struct store_alarms *alarms = owner;
    uint64_t lost = counter_value(COUNT_RECORDS_LOST);
    char fault[DATABASE_FAULT_SIZE];

    store_copy_fault(alarms->store, fault);
    /* A lock that is gone by the next check wakes nobody. */
    if (fault[0] && alarms->was_failing)
        alarm_raise(&alarms->failing, ALARM_DATABASE_FAILING, subject, "%s", fault);
    else if (!fault[0])
        alarm_clear(&alarms->failing);
    alarms->was_failing = fault[0] != '\0';

    if (lost > alarms->lost) {
        alarm_raise(&alarms->losing, ALARM_RECORDS_LOST, subject, "call records lost: %" PRIu64,
                    lost - alarms->lost_before_alarm);
    } else if (!fault[0]) {
        alarm_clear(&alarms->losing);
        alarms->lost_before_alarm = lost;
    }
    alarms->lost = lost;
    timer_start(&alarms->check, CHECK_PERIOD_MS, check, alarms);
}

void store_alarms_start(struct store_alarms *alarms, struct store *store)
{
    *alarms = (struct store_alarms){.store = store, .check.standing = true};
    check(alarms);
}

void store_alarms_stop(struct store_alarms *alarms)
{
    timer_stop(&alarms->check);
    alarm_clear(&alarms->failing);
    alarm_clear(&alarms->losing);
}
