/* `trace`: one call's messages as a ladder, in full, as JSON or as a capture file. */
#pragma once

#include "ctl/command.h"

extern const struct command_option trace_options[];

int run_trace(const struct invocation *invocation);
