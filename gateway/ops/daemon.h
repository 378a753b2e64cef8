/* The daemon's life: it starts each part in order, serves until a signal, and stops them again.
 * To restart, or to step down in a pair, it replaces its process instead. */
#pragma once

#include "config/config.h"

/* Borrows `config`. False, having logged why, when it could not start. */
bool daemon_run(struct config *config, const char *path);
