#include "ctl/follow.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/printable.h"
#include "ctl/cells.h"
#include "ctl/client.h"
#include "ctl/option_values.h"
#include "ctl/show.h"
#include "ops/usage.h"

enum {
    ASKS_PER_SECOND = 10,
    RESTART_DRAIN_SECONDS = 5, /* for a slow disk or Redis, on top of --timeout */
};

const struct command_option drain_options[] = {
    {"wait", "SECONDS", "give up after this long (default: wait for the last call)"},
    {0},
};

static void pause_briefly(void)
{
    nanosleep(&(struct timespec){.tv_nsec = 1000000000 / ASKS_PER_SECOND}, NULL);
}

static void put_text(FILE *stream, const char *text)
{
    TEXT_ON_STACK(printable, 4096);

    text_add_printable(&printable, text, strlen(text));
    fputs(printable.start, stream);
}

/* Replaces `result` by the next answer. */
static int ask_again(const struct invocation *invocation, const char *command, json_t **result)
{
    json_decref(*result);
    *result = NULL;
    return client_request(invocation, command, NULL, 0, result);
}

int fetch_reload(const struct invocation *invocation, json_t **result)
{
    int status = client_ask(invocation, result);
    json_int_t ours = number_of(*result, "number");

    for (unsigned left = invocation->timeout_seconds * ASKS_PER_SECOND; status == EXIT_SUCCESS;
         left--) {
        status = ask_again(invocation, "reload-outcome", result);
        if (status != EXIT_SUCCESS || number_of(*result, "number") >= ours)
            break;
        if (left == 0) {
            complain("railgate is still reading its file: its log will have the outcome");
            json_decref(*result);
            return EXIT_UNREACHABLE;
        }
        pause_briefly();
    }
    if (status == EXIT_SUCCESS)
        json_object_del(*result, "number");
    return status;
}

static void show_messages(const json_t *result)
{
    const json_t *messages = json_object_get(result, "messages");

    for (size_t i = 0; i < json_array_size(messages); i++) {
        put_text(stderr, json_string_value(json_array_get(messages, i)));
        fputc('\n', stderr);
    }
}

bool show_reload(json_t *result)
{
    show_messages(result);
    puts(is_set(result, "reloaded") ? "Reloaded." : "Not reloaded: nothing has changed.");
    return true;
}

/* Returns once the daemon has refused, or a new one answers: that one has no restart under way. */
static int await_restart(const struct invocation *invocation, json_t **outcome)
{
    unsigned seconds = invocation->timeout_seconds + RESTART_DRAIN_SECONDS;

    for (unsigned left = seconds * ASKS_PER_SECOND; left > 0; pause_briefly()) {
        int status = client_try(invocation, "restart-outcome", outcome);

        if (status == EXIT_UNREACHABLE) {
            left--;
            continue;
        }
        if (status != EXIT_SUCCESS || !is_set(*outcome, "under_way"))
            return status;
        json_decref(*outcome);
    }
    complain("railgate has not come back within %u s: its log will say why", seconds);
    return EXIT_UNREACHABLE;
}

static int await_readiness(const struct invocation *invocation, json_t **state)
{
    int status = ask_again(invocation, "status", state);

    for (unsigned left = invocation->timeout_seconds * ASKS_PER_SECOND;
         status == EXIT_SUCCESS && !is_set(*state, "ready"); left--) {
        if (left == 0) {
            complain("railgate has restarted, but is not ready: its log will say why");
            return EXIT_FAILURE;
        }
        pause_briefly();
        status = ask_again(invocation, "status", state);
    }
    return status;
}

int fetch_restart(const struct invocation *invocation, json_t **result)
{
    json_t *answer = NULL;
    int status = client_ask(invocation, &answer);

    json_decref(answer);
    if (status == EXIT_SUCCESS)
        status = await_restart(invocation, &answer);
    if (status != EXIT_SUCCESS)
        return status;
    if (is_set(answer, "refused")) {
        *result = json_pack("{s:b, s:O}", "restarted", false, "messages",
                            json_object_get(answer, "messages"));
    } else {
        status = await_readiness(invocation, &answer);

        const json_t *counters = json_object_get(answer, "counters");

        if (status == EXIT_SUCCESS)
            *result = json_pack("{s:b, s:s, s:b, s:I, s:I}", "restarted", true, "version",
                                text_of(answer, "version"), "standby", is_set(answer, "standby"),
                                "calls_resumed", number_of(counters, "calls_resumed"),
                                "calls_not_resumed", number_of(counters, "calls_not_resumed"));
    }
    json_decref(answer);
    return status == EXIT_SUCCESS ? status_of_result(*result) : status;
}

bool show_restart(json_t *result)
{
    show_messages(result);
    if (!is_set(result, "restarted")) {
        puts("Not restarted: nothing has changed.");
        return true;
    }
    fputs("Restarted as railgate ", stdout);
    put_text(stdout, text_of(result, "version"));
    if (is_set(result, "standby"))
        puts(", on standby.");
    else
        printf(". Calls resumed: " NUMBER "; cleared: " NUMBER ".\n",
               number_of(result, "calls_resumed"), number_of(result, "calls_not_resumed"));
    return true;
}

int fetch_drain(const struct invocation *invocation, json_t **result)
{
    int64_t seconds = INT32_MAX;
    json_int_t calls = -1;
    json_int_t recordings = -1;
    json_t *answer = NULL;

    if (!option_count(invocation, "wait", &seconds))
        return usage_hint();

    int status = client_request(invocation, "maintenance", (const char *[]){"on"}, 1, &answer);

    for (int64_t asked = 0; status == EXIT_SUCCESS && asked / ASKS_PER_SECOND < seconds; asked++) {
        json_int_t before = calls;

        status = ask_again(invocation, "status", &answer);
        calls = number_of(answer, "calls");
        recordings = number_of(answer, "recordings");
        if (calls == 0 && recordings == 0)
            break;
        if (calls > 0 && calls != before && !invocation->json) {
            printf("Waiting for " NUMBER " call%s.\n", calls, calls == 1 ? "" : "s");
            fflush(stdout);
        }
        pause_briefly();
    }
    json_decref(answer);
    if (status != EXIT_SUCCESS)
        return status;
    *result = json_pack("{s:b, s:I, s:I}", "drained", calls == 0 && recordings == 0, "calls", calls,
                        "recordings", recordings);
    return status_of_result(*result);
}

bool show_drain(json_t *result)
{
    if (is_set(result, "drained"))
        puts("Drained. Maintenance stays on: only priority 0 passes.");
    else if (number_of(result, "calls") > 0)
        puts("Calls are still up. Maintenance stays on.");
    else
        puts("Recordings are still being delivered. Maintenance stays on.");
    return true;
}

static void show_event(json_t *event)
{
    const char *key;
    json_t *value;

    put_text(stdout, text_of(event, "time"));
    printf("  %-14s", text_of(event, "event"));
    json_object_foreach (event, key, value) {
        if (strcmp(key, "time") == 0 || strcmp(key, "event") == 0)
            continue;
        printf(" %s=", key);
        if (json_is_string(value))
            put_text(stdout, json_string_value(value));
        else
            printf(NUMBER, json_integer_value(value));
    }
}

static void show_events(const json_t *batch, bool as_json)
{
    const json_t *events = json_object_get(batch, "events");

    if (number_of(batch, "missed") > 0)
        complain("missed " NUMBER " events", number_of(batch, "missed"));
    for (size_t i = 0; i < json_array_size(events); i++) {
        if (as_json)
            print_json(json_array_get(events, i), 0);
        else
            show_event(json_array_get(events, i));
        putchar('\n');
    }
}

int run_watch(const struct invocation *invocation)
{
    char after[24] = "";
    int status = EXIT_SUCCESS;

    while (status == EXIT_SUCCESS && fflush(stdout) == 0) {
        json_t *batch = NULL;

        status = client_request(invocation, "events", (const char *[]){after}, 1, &batch);
        if (status == EXIT_SUCCESS && !after[0])
            fputs("Watching. Ctrl-C stops.\n", stderr);
        show_events(batch, invocation->json);
        snprintf(after, sizeof after, NUMBER, number_of(batch, "next"));
        json_decref(batch);
        fflush(stdout);
        pause_briefly();
    }
    return status;
}
