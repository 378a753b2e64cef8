/* Reads the values of a command's options. Each function leaves its last argument alone if the
 * option is absent, and is false, after a complaint, if the value is bad. */
#pragma once

#include <stdint.h>

#include "ctl/command.h"

/* A whole number from 1 up. */
bool option_count(const struct invocation *invocation, const char *name, int64_t *count);
/* One from 0 to `highest`. */
bool option_up_to(const struct invocation *invocation, const char *name, int highest,
                  int64_t *number);
bool option_priority(const struct invocation *invocation, int64_t *priority);

/* A time in UTC (2026-12-20, 2026-12-20T06:10, or as railgate writes one), or an age (90s, 30m,
 * 12h, 7d). The result is milliseconds since 1970. */
bool option_time(const struct invocation *invocation, const char *name, int64_t *time_ms);
