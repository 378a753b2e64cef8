/* One exchange with the daemon over its control socket. */
#pragma once

#include "ctl/command.h"

enum {
    DEFAULT_TIMEOUT_SECONDS = 5,
    EXIT_UNREACHABLE = 3,
};

/* The `fetch` of every command that the daemon carries out. */
int client_ask(const struct invocation *invocation, json_t **result);
/* The same, for a command that words its own request. */
int client_request(const struct invocation *invocation, const char *command,
                   const char *const *arguments, size_t argument_count, json_t **result);
/* The same without arguments, and without a complaint if it returns EXIT_UNREACHABLE. */
int client_try(const struct invocation *invocation, const char *command, json_t **result);
