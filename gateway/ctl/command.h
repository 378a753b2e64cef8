/* railgatectl's commands. One is a row in command.c, a way to get its result as JSON, and a way to
 * show that to people. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

enum {
    MAX_OPTIONS = 64, /* of all commands together */
};

struct command_option {
    const char *name;       /* it means the same in every command that has it */
    const char *value_name; /* NULL for a switch */
    const char *help;
};

/* The command line. All of it is borrowed from argv. */
struct invocation {
    const struct command *command;
    const char **arguments;
    size_t argument_count;
    struct given_option {
        const char *name;
        const char *value; /* empty for a switch */
    } options[MAX_OPTIONS];
    size_t option_count;

    const char *config_path;
    bool json;
    unsigned timeout_seconds;
};

struct command {
    const char *name; /* one word, or two after the command that has only the first */
    /* Both help and rule, a word for each argument: on|off is a choice, a word with capitals takes
     * any text, and "..." after the last lets it repeat. */
    const char *arguments;
    const char *help;
    const struct command_option *options; /* ends with an empty one; NULL if it has none */
    bool needs_no_config;

    /* Returns an exit status: success with a new reference, or another after telling why. */
    int (*fetch)(const struct invocation *invocation, json_t **result);
    bool (*show)(json_t *result);
    const char *success_key; /* a field of the result that must be true for exit status 0 */
    /* In place of those three, for one that prints as it goes. Returns an exit status. */
    int (*run)(const struct invocation *invocation);
};

/* Ends with an empty one. */
extern const struct command commands[];

/* The value of one of the command's own options, or NULL. */
const char *invocation_option(const struct invocation *invocation, const char *name);

/* For `fetch`: success if there is a result, and else a complaint that memory ran out. */
int status_of_result(const json_t *result);
