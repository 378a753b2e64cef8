/* Prints each command's result to stdout. They borrow `result`, and are false without memory. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

bool show_status(json_t *result);
bool show_peers(json_t *result);
bool show_calls(json_t *result);
bool show_consoles(json_t *result);
bool show_alarms(json_t *result);
bool show_forward(json_t *result);
bool show_maintenance(json_t *result);

/* Any result, for scripts. */
bool show_json(json_t *result);
/* Without a final newline. An `indent` of 0 keeps it on one line. */
bool print_json(json_t *value, size_t indent);
