/* The operator's commands, as lines of JSON: {"command":"status","arguments":[]} is answered by
 * {"result":...} or {"error":"..."}. A command is one row and one function. */
#pragma once

#include <jansson.h>
#include <sys/types.h>

#include "base/text.h"
#include "gateway.h"

enum {
    MAX_ARGUMENTS = 8,
};

struct request {
    struct gateway *gateway; /* NULL on a standby */
    void *owner;             /* of the command's set */
    uid_t uid;
    const char *arguments[MAX_ARGUMENTS]; /* NULL after the last */
    struct text *error;                   /* a command that refuses says why here */
};

struct command {
    const char *name;
    size_t argument_count;
    json_t *(*run)(const struct request *request); /* the result, or NULL */
    bool changes;                                  /* something, so it is logged with its user */
    bool on_standby;                               /* too, so it needs no gateway */
};

/* Commands beyond those of commands.c. A set is added once, and is never taken away. Of two
 * commands with one name, the first that can run does. */
struct command_set {
    const struct command *commands;
    size_t count;
    void *owner;
    struct command_set *next;
};

void commands_add(struct command_set *set);

/* Each returns a line with its newline, which the caller frees with free(); NULL without memory. */
char *commands_reply(struct gateway *gateway, uid_t uid, const char *request, size_t length);
char *commands_error_reply(const char *message);
