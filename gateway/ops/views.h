/* The gateway's views as JSON, with the fields of docs/json.md. Each function returns a new
 * reference, or NULL without memory: never a part of the truth. */
#pragma once

#include <jansson.h>

#include "gateway.h"

json_t *view_status(const struct gateway *gateway);
json_t *view_standby(bool is_ready, uint64_t uptime_ms);
json_t *view_peers(const struct gateway *gateway);
json_t *view_calls(const struct gateway *gateway);
json_t *view_one_call(const struct gateway *gateway, const char *id);
json_t *view_consoles(const struct gateway *gateway);
json_t *view_alarms(void);
/* An array of the lines of `text`, which may be NULL. */
json_t *view_lines(const char *text);
