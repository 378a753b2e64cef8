/* `spool` and `spool remove`. They work on the folder itself, so they need no daemon. */
#pragma once

#include "ctl/command.h"

int fetch_spool(const struct invocation *invocation, json_t **result);
bool show_spool(json_t *result);

int remove_from_spool(const struct invocation *invocation, json_t **result);
bool show_removal(json_t *result);
