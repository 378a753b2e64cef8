/* railgatectl uui: explains user-user information, as it is pasted from a trace. */
#pragma once

#include "ctl/command.h"

int fetch_uui(const struct invocation *invocation, json_t **result);
bool show_uui(json_t *result);
