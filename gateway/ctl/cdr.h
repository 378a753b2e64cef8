/* railgatectl cdr. It reads the database itself, so it works with the daemon stopped. */
#pragma once

#include "ctl/command.h"

extern const struct command_option cdr_options[];

/* Prints as it reads, and returns an exit status. */
int run_cdr(const struct invocation *invocation);
