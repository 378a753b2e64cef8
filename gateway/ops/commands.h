/* The operator's commands, as lines of JSON: {"command":"status","arguments":[]} is answered by
 * {"result":...} or {"error":"..."}. A command is one row and one function in commands.c. */
#pragma once

#include "gateway.h"

/* Each returns a line with its newline, which the caller frees with free(); NULL without memory. */
char *commands_reply(struct gateway *gateway, const char *request, size_t length);
char *commands_error_reply(const char *message);
