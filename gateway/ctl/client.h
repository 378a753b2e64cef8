/* One exchange with the daemon over its control socket. */
#pragma once

#include <jansson.h>

enum {
    EXIT_UNREACHABLE = 3,
};

/* Sends `request` and returns an exit status. On success `*result` is a new reference; otherwise it
 * has told the user why. The daemon may be silent for `timeout_seconds` at a time. */
int client_ask(const char *socket_path, const json_t *request, unsigned timeout_seconds,
               json_t **result);
