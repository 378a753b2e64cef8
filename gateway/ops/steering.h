/* The commands that look into one call or steer the running daemon: call, release, route, counters,
 * log-level and reload. */
#pragma once

#include "ops/reloader.h"

/* Adds them to the control socket's. Borrows `reloader`. */
void steering_commands_add(struct reloader *reloader);
