/* The commands that look closely at one thing, or change it: a call, a route, the counters. */
#pragma once

#include "ctl/command.h"

extern const struct command_option route_options[];

int fetch_route(const struct invocation *invocation, json_t **result);
int fetch_forward(const struct invocation *invocation, json_t **result);
bool show_route(json_t *result);
bool show_call(json_t *result);
bool show_every_counter(json_t *result);
bool show_release(json_t *result);
bool show_log_level(json_t *result);
