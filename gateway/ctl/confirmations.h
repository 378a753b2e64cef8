/* railgatectl confirmations. It reads the database itself, so it works with the daemon stopped. */
#pragma once

#include "ctl/command.h"

extern const struct command_option confirmations_options[];

int fetch_confirmations(const struct invocation *invocation, json_t **result);
bool show_confirmations(json_t *result);
