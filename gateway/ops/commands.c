#include "ops/commands.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/log.h"
#include "base/text.h"
#include "ops/json.h"
#include "ops/trace_view.h"
#include "ops/views.h"

enum {
    MESSAGE_SIZE = 256,
};

static struct command_set *added_sets;

static json_t *run_status(const struct request *request)
{
    return view_status(request->gateway);
}

static json_t *run_peers(const struct request *request)
{
    return view_peers(request->gateway);
}

static json_t *run_calls(const struct request *request)
{
    return view_calls(request->gateway);
}

static json_t *run_consoles(const struct request *request)
{
    return view_consoles(request->gateway);
}

static json_t *run_trace(const struct request *request)
{
    return view_trace(request->arguments[0], request->error);
}

static json_t *run_alarms(const struct request *request)
{
    (void)request;
    return view_alarms();
}

/* Each of these two returns NULL, or what is wrong. */
static const char *read_kind(struct forwarding_change *change, const char *kind)
{
    for (change->kind = 0; change->kind < (int)FORWARDING_KINDS; change->kind++) {
        if (strcmp(kind, forwarding_kind_names[change->kind]) == 0)
            return NULL;
    }
    return "the kind is always, busy, no-answer or unreachable";
}

static const char *read_target(struct forwarding_change *change, const char *target)
{
    change->to_default = strcmp(target, "default") == 0;
    if (change->to_default || strcmp(target, "off") == 0)
        return NULL;
    if (!text_copy(change->to.text, sizeof change->to.text, target))
        return "that is too long for a number";
    if (number_kind(&change->to) == NUMBER_OTHER)
        return "give a number (digits, with or without a leading +), off or default";
    return NULL;
}

static json_t *run_forward(const struct request *request)
{
    const char *const *arguments = request->arguments;
    struct forwarding_change change = {.console = arguments[0]};
    const char *fault = read_kind(&change, arguments[1]);

    if (!fault)
        fault = read_target(&change, arguments[2]);
    if (!fault)
        fault = gateway_forward(request->gateway, &change);
    if (fault) {
        text_format(request->error, "cannot forward '%.64s' to '%.64s': %s", arguments[0],
                    arguments[2], fault);
        return NULL;
    }

    const struct field fields[] = {
        {"console", view_text(change.console)},
        {"kind", view_text(arguments[1])},
        {"to", text_if_known(change.to.text)},
        {"stored", json_boolean(change.stored)},
    };

    return object_of(fields, LENGTH_OF(fields));
}

static json_t *run_maintenance(const struct request *request)
{
    const char *setting = request->arguments[0];
    bool on = strcmp(setting, "on") == 0;

    if (!on && strcmp(setting, "off") != 0) {
        text_format(request->error, "maintenance takes on or off, not '%s'", setting);
        return NULL;
    }
    gateway_set_maintenance(request->gateway, on);
    return json_pack("{s:b}", "maintenance", gateway_status(request->gateway).maintenance);
}

static const struct command commands[] = {
    {"status", 0, run_status},
    {"peers", 0, run_peers},
    {"calls", 0, run_calls},
    {"consoles", 0, run_consoles},
    {"alarms", 0, run_alarms, .on_standby = true},
    {"trace", 1, run_trace},
    {"forward", 3, run_forward, .changes = true},
    {"maintenance", 1, run_maintenance, .changes = true},
};

void commands_add(struct command_set *set)
{
    set->next = added_sets;
    added_sets = set;
}

static const struct command *find_command(const char *name, struct request *request)
{
    const struct command_set own = {commands, LENGTH_OF(commands), .next = added_sets};
    const struct command *found = NULL;

    for (const struct command_set *set = &own; set; set = set->next) {
        request->owner = set->owner;
        for (size_t i = 0; i < set->count; i++) {
            if (strcmp(set->commands[i].name, name) != 0)
                continue;
            found = &set->commands[i];
            if (request->gateway || found->on_standby)
                return found;
        }
    }
    return found;
}

/* The kernel vouches for the uid. The name is the client's word, since looking it up could stall.
 */
static json_t *run_logged(const struct command *command, const struct request *request,
                          const json_t *message)
{
    const char *user = json_string_value(json_object_get(message, "user"));
    TEXT_ON_STACK(words, MESSAGE_SIZE);

    for (size_t i = 0; i < command->argument_count; i++)
        text_format(&words, " %s", request->arguments[i]);
    if (command->changes)
        log_line(LOG_ALWAYS, LOG_LEVEL_WARNING, NULL, "operator uid=%u user=%.64s: %s%s",
                 (unsigned)request->uid, user ? user : "?", command->name, words.start);
    return command->run(request);
}

static bool take_arguments(struct request *request, const json_t *arguments)
{
    if ((arguments && !json_is_array(arguments)) || json_array_size(arguments) > MAX_ARGUMENTS)
        return false;
    for (size_t i = 0; i < json_array_size(arguments); i++) {
        request->arguments[i] = json_string_value(json_array_get(arguments, i));
        if (!request->arguments[i])
            return false;
    }
    return true;
}

static json_t *run(struct request *request, const json_t *message)
{
    const char *name = json_string_value(json_object_get(message, "command"));
    const json_t *arguments = json_object_get(message, "arguments");
    const struct command *command = name ? find_command(name, request) : NULL;

    if (!name || !take_arguments(request, arguments))
        text_add(request->error, "a request is {\"command\": NAME, \"arguments\": [TEXT, ...]}");
    else if (!command)
        text_format(request->error, "unknown command '%s'", name);
    else if (!request->gateway && !command->on_standby)
        text_format(request->error, "this is the standby: give %s to the active machine", name);
    else if (json_array_size(arguments) != command->argument_count)
        text_format(request->error, "%s takes %zu argument(s), not %zu", name,
                    command->argument_count, json_array_size(arguments));
    else
        return run_logged(command, request, message);
    return NULL;
}

/* Takes over `value`, which may be NULL. */
static char *reply_line(const char *key, json_t *value)
{
    json_t *reply = json_pack("{s:o}", key, value);
    char *json = json_dumps(reply, JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15));

    json_decref(reply);
    if (!json)
        return NULL;

    size_t length = strlen(json);
    char *line = realloc(json, length + sizeof "\n");

    if (line)
        memcpy(line + length, "\n", sizeof "\n");
    else
        free(json);
    return line;
}

char *commands_error_reply(const char *message)
{
    return reply_line("error", view_text(message));
}

char *commands_reply(struct gateway *gateway, uid_t uid, const char *request, size_t length)
{
    TEXT_ON_STACK(error, MESSAGE_SIZE);
    json_error_t syntax;
    json_t *message = json_loadb(request, length, JSON_REJECT_DUPLICATES, &syntax);
    json_t *result = NULL;

    if (message)
        result = run(&(struct request){.gateway = gateway, .uid = uid, .error = &error}, message);
    else
        text_format(&error, "the request is not JSON: %s", syntax.text);
    json_decref(message);
    return error.length > 0 ? commands_error_reply(error.start) : reply_line("result", result);
}
