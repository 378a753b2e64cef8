/* Turns faults that are found by looking again and again into alarms that do not flap. A fault
 * must last for `raise_after` to raise its alarm, and be gone for `clear_after` to clear it. Each
 * look notes the faults that it finds, and then settles. */
#pragma once

#include "base/alarm.h"
#include "config/config.h"

struct conditions;

/* NULL without memory. mem_deref() frees it, and clears its alarms. */
struct conditions *conditions_new(void);

/* `since` is when the fault began, by host_now(); it counts only for a new one. Texts are copied.
 */
void conditions_note(struct conditions *conditions, enum alarm_kind kind, const char *subject,
                     uint64_t since, const char *detail);
/* Whether that alarm stands, so that the caller can ask more of a recovery than of health. */
bool conditions_stand(const struct conditions *conditions, enum alarm_kind kind,
                      const char *subject);
/* Raises and clears. What was not noted since the last call is well. */
void conditions_settle(struct conditions *conditions, const struct alarms_config *settings);
