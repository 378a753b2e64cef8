/* The `route` command: FROM, NUMBER, the priority and the caller. The last two may be empty. */
#pragma once

#include "ops/commands.h"

json_t *run_route(const struct request *request);
