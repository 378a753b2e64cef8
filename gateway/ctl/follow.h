/* The commands that ask the daemon again and again: reload, restart, drain and watch. */
#pragma once

#include "ctl/command.h"

extern const struct command_option drain_options[];

int fetch_reload(const struct invocation *invocation, json_t **result);
bool show_reload(json_t *result);
int fetch_restart(const struct invocation *invocation, json_t **result);
bool show_restart(json_t *result);
int fetch_drain(const struct invocation *invocation, json_t **result);
bool show_drain(json_t *result);
int run_watch(const struct invocation *invocation);
