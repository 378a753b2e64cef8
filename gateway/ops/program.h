/* The file that stands now at the path by which this process was started. After an upgrade, that is
 * the new release. */
#pragma once

#include "base/text.h"

const char *program_path(void);

/* Has it check a configuration, and waits, for a bounded time. If it fails, `report` has what it
 * printed, and why it failed. For any thread. */
bool program_check(const char *config_path, struct text *report);

/* Becomes it, with the same process id and no descriptor but the standard three. Blocked signals
 * stay blocked, so one that comes meanwhile is kept for it. Returns only an errno value. */
int program_execute(const char *config_path);
