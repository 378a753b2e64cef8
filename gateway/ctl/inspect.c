#include "ctl/inspect.h"

#include <string.h>

#include "base/array.h"
#include "base/text.h"
#include "ctl/cells.h"
#include "ctl/client.h"
#include "ctl/option_values.h"
#include "eirene/number.h"
#include "ops/usage.h"

static const struct column pairs[] = {{NULL, ALIGN_LEFT}, {NULL, ALIGN_LEFT}};

const struct command_option route_options[] = {
    {"priority", "0-4", "the priority that the call would claim (default: none)"},
    {"caller", "NUMBER", "its calling number"},
    {0},
};

static void add_list(struct table *table, const json_t *strings)
{
    TEXT_ON_STACK(list, 1024);

    for (size_t i = 0; i < json_array_size(strings); i++)
        text_format(&list, "%s%s", i ? ", " : "", json_string_value(json_array_get(strings, i)));
    table_add(table, list.length > 0 ? list.start : "-");
}

static void add_value(struct table *table, const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);

    if (json_is_boolean(value))
        table_add(table, json_is_true(value) ? "yes" : "no");
    else if (json_is_real(value))
        table_format(table, "%.1f", json_real_value(value));
    else if (json_is_integer(value))
        add_number(table, object, key);
    else if (json_is_array(value))
        add_list(table, value);
    else
        add_text(table, object, key);
}

/* A row for each field that fits in a cell. */
static bool show_fields(json_t *object, const char *left_out)
{
    struct table table = table_with(pairs, LENGTH_OF(pairs));
    const char *key;
    json_t *value;

    json_object_foreach (object, key, value) {
        if (strcmp(key, left_out) != 0 && !json_is_object(value)) {
            table_add(&table, key);
            add_value(&table, object, key);
        }
    }
    return table_finish(&table);
}

bool show_call(json_t *result)
{
    const json_t *legs = json_object_get(result, "legs");
    bool shown = show_fields(result, "legs");

    if (shown && has_value(result, "recording")) {
        puts("\nRecording");
        shown = show_fields(json_object_get(result, "recording"), "");
    }
    for (size_t i = 0; shown && i < json_array_size(legs); i++) {
        printf("\nThe %s's leg\n", text_of(json_array_get(legs, i), "role"));
        shown = show_fields(json_array_get(legs, i), "role");
    }
    return shown;
}

static bool read_number(const char *text, struct number *number)
{
    if (text_copy(number->text, sizeof number->text, text))
        return true;
    complain("'%s' is too long for a number", text);
    return false;
}

int fetch_route(const struct invocation *invocation, json_t **result)
{
    const char *caller = invocation_option(invocation, "caller");
    int64_t priority = -1;
    struct number called;
    struct number calling;
    TEXT_ON_STACK(claim, sizeof "0");

    if (!option_priority(invocation, &priority) ||
        !read_number(invocation->arguments[1], &called) ||
        !read_number(caller ? caller : "", &calling))
        return usage_hint();
    if (priority >= 0)
        text_format(&claim, "%d", (int)priority);

    const char *arguments[] = {invocation->arguments[0], called.text, claim.start, calling.text};

    return client_request(invocation, "route", arguments, LENGTH_OF(arguments), result);
}

int fetch_forward(const struct invocation *invocation, json_t **result)
{
    const char *target = invocation->arguments[2];
    struct number number;

    if (!read_number(target, &number))
        return usage_hint();
    if (number_kind(&number) == NUMBER_OTHER && strcmp(target, "off") != 0 &&
        strcmp(target, "default") != 0) {
        complain("forward takes a number (digits, with or without a leading +), off or default, "
                 "not '%s'",
                 target);
        return usage_hint();
    }
    return client_ask(invocation, result);
}

static bool show_candidates(const json_t *candidates)
{
    static const struct column columns[] = {{"PEER", ALIGN_LEFT},
                                            {"RUNG", ALIGN_LEFT},
                                            {"LIVE", ALIGN_LEFT},
                                            {"LINE", ALIGN_LEFT},
                                            {"WOULD END", ALIGN_LEFT}};
    static const char *const keys[] = {"peer", "rung", "live", "prospect", "victims"};
    struct table table = table_with(columns, LENGTH_OF(columns));

    for (size_t i = 0; i < json_array_size(candidates); i++) {
        for (size_t column = 0; column < LENGTH_OF(keys); column++)
            add_value(&table, json_array_get(candidates, i), keys[column]);
    }
    putchar('\n');
    return table_finish(&table);
}

bool show_route(json_t *result)
{
    static const char *const keys[] = {"route",  "priority", "forwarded",  "callee",
                                       "caller", "group",    "group_call", "recorded"};
    const json_t *candidates = json_object_get(result, "candidates");
    struct table table = table_with(pairs, LENGTH_OF(pairs));

    for (size_t i = 0; i < LENGTH_OF(keys); i++) {
        table_add(&table, keys[i]);
        add_value(&table, result, keys[i]);
    }
    table_add(&table, "outcome");
    if (is_set(result, "connects"))
        table_add(&table, "rings");
    else if (has_value(result, "instead"))
        table_format(&table, "is forwarded to %s", text_of(result, "instead"));
    else
        table_format(&table, "fails with cause " NUMBER " (%s)", number_of(result, "cause"),
                     text_of(result, "cause_text"));
    return table_finish(&table) &&
           (json_array_size(candidates) == 0 || show_candidates(candidates));
}

bool show_every_counter(json_t *result)
{
    static const struct column columns[] = {
        {"COUNTER", ALIGN_LEFT}, {"VALUE", ALIGN_RIGHT}, {"MEANING", ALIGN_LEFT}};
    struct table table = table_with(columns, LENGTH_OF(columns));

    for (size_t i = 0; i < json_array_size(result); i++) {
        add_text(&table, json_array_get(result, i), "name");
        add_number(&table, json_array_get(result, i), "value");
        add_text(&table, json_array_get(result, i), "help");
    }
    return table_finish(&table);
}

bool show_release(json_t *result)
{
    printf("Call %s is released.\n", text_of(result, "released"));
    return true;
}

bool show_log_level(json_t *result)
{
    printf("The log level is %s.\n", text_of(result, "log_level"));
    return true;
}
