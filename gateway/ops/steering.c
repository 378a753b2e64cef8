#include "ops/steering.h"

#include <string.h>

#include "base/array.h"
#include "base/counters.h"
#include "call/id.h"
#include "ops/commands.h"
#include "ops/json.h"
#include "ops/route_view.h"
#include "ops/views.h"

struct search {
    const char *prefix;
    size_t matches;
    struct call_id id;
};

static void match_call(const struct call_view *call, void *context)
{
    struct search *search = context;

    if (search->prefix[0] && strncmp(call->id, search->prefix, strlen(search->prefix)) == 0) {
        search->matches++;
        text_copy(search->id.text, sizeof search->id.text, call->id);
    }
}

static bool find_call(const struct request *request, struct call_id *id)
{
    struct search search = {request->arguments[0]};

    gateway_visit_calls(request->gateway, match_call, &search);
    if (search.matches == 0)
        text_format(request->error, "no call in progress has the id '%.64s'; try cdr --id",
                    search.prefix);
    else if (search.matches > 1)
        text_format(request->error, "%zu calls have an id that starts with '%.64s'", search.matches,
                    search.prefix);
    *id = search.id;
    return search.matches == 1;
}

static json_t *run_call(const struct request *request)
{
    struct call_id id;

    return find_call(request, &id) ? view_one_call(request->gateway, id.text) : NULL;
}

static json_t *run_release(const struct request *request)
{
    struct call_id id;

    if (!find_call(request, &id))
        return NULL;
    gateway_release(request->gateway, id.text);
    return json_pack("{s:s}", "released", id.text);
}

static json_t *run_counters(const struct request *request)
{
    json_t *counters = json_array();

    (void)request;
    for (enum counter counter = 0; counter < COUNTER_KINDS; counter++)
        array_append(&counters,
                     json_pack("{s:s, s:I, s:s}", "name", counter_name(counter), "value",
                               (json_int_t)counter_value(counter), "help", counter_help(counter)));
    return counters;
}

static json_t *run_log_level(const struct request *request)
{
    static const char *const names[] = {
        [LOG_LEVEL_ERROR] = "error",
        [LOG_LEVEL_WARNING] = "warning",
        [LOG_LEVEL_INFO] = "info",
        [LOG_LEVEL_DEBUG] = "debug",
    };

    for (size_t level = 0; level < LENGTH_OF(names); level++) {
        if (strcmp(request->arguments[0], names[level]) == 0) {
            log_set_level((enum log_level)level);
            return json_pack("{s:s}", "log_level", names[level]);
        }
    }
    text_add(request->error, "the level is error, warning, info or debug");
    return NULL;
}

/* The file is read on another thread, so the outcome is asked for separately. */
static json_t *run_reload(const struct request *request)
{
    return json_pack("{s:I}", "number", (json_int_t)reloader_ask(request->owner));
}

static json_t *run_reload_outcome(const struct request *request)
{
    const struct reloader *reloader = request->owner;

    return json_pack("{s:I, s:b, s:o}", "number", (json_int_t)reloader->finished, "reloaded",
                     reloader->succeeded, "messages", view_lines(reloader->outcome));
}

void steering_commands_add(struct reloader *reloader)
{
    static const struct command commands[] = {
        {"call", 1, run_call},
        {"release", 1, run_release, .changes = true},
        {"route", 4, run_route},
        {"counters", 0, run_counters, .on_standby = true},
        {"log-level", 1, run_log_level, .changes = true, .on_standby = true},
        {"reload", 0, run_reload, .changes = true, .on_standby = true},
        {"reload-outcome", 0, run_reload_outcome, .on_standby = true},
    };
    static struct command_set set = {commands, LENGTH_OF(commands)};

    set.owner = reloader;
    commands_add(&set);
}
