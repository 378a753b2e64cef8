/* What --help prints, from the table of commands. */
#pragma once

#include "ctl/command.h"

/* Of the whole program if `command` is NULL. */
void print_help(const struct command *command);
