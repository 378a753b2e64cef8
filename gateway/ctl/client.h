/* One exchange with the daemon over its control socket. */
#pragma once

#include "ctl/command.h"

enum {
    DEFAULT_TIMEOUT_SECONDS = 5,
    EXIT_UNREACHABLE = 3,
};

/* The `fetch` of every command that the daemon carries out. */
int client_ask(const struct invocation *invocation, json_t **result);
