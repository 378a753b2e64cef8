/* What `consoles` and `forward` print. */
#include <string.h>

#include "base/array.h"
#include "base/text.h"
#include "ctl/cells.h"
#include "ctl/show.h"

enum {
    LIST_SIZE = 1024,
};

static void add_numbers(struct table *table, const json_t *numbers)
{
    TEXT_ON_STACK(list, LIST_SIZE);

    for (size_t i = 0; i < json_array_size(numbers); i++) {
        const char *number = json_string_value(json_array_get(numbers, i));

        text_format(&list, "%s%s", i > 0 ? "," : "", number ? number : "-");
    }
    table_add(table, list.start);
}

/* A star marks what differs from the file. Returns whether there is one. */
static bool add_forwarding(struct table *table, const json_t *console)
{
    json_t *now = json_object_get(console, "forwarding");
    const json_t *configured = json_object_get(console, "configured_forwarding");
    bool has_star = false;
    TEXT_ON_STACK(list, LIST_SIZE);

    for (void *i = json_object_iter(now); i; i = json_object_iter_next(now, i)) {
        const char *kind = json_object_iter_key(i);
        bool changed = strcmp(text_of(now, kind), text_of(configured, kind)) != 0;

        has_star |= changed;
        if (changed || has_value(now, kind))
            text_format(&list, "%s%s %s%s", list.length > 0 ? ", " : "", kind,
                        has_value(now, kind) ? text_of(now, kind) : "off", changed ? "*" : "");
    }
    table_add(table, list.length > 0 ? list.start : "-");
    return has_star;
}

static void add_all_but_forwarding(struct table *table, const json_t *console)
{
    add_text(table, console, "name");
    add_numbers(table, json_object_get(console, "numbers"));
    add_text(table, console, "registration");
    add_text(table, console, "state");
    add_text(table, console, "address");
    add_text(table, console, "transport");
    if (has_value(console, "expires_in_seconds"))
        add_duration(table, number_of(console, "expires_in_seconds"));
    else
        table_add(table, "-");
    add_share(table, console, "calls", "lines");
}

bool show_consoles(json_t *result)
{
    static const struct column columns[] = {
        {"CONSOLE", ALIGN_LEFT},  {"NUMBERS", ALIGN_LEFT}, {"REGISTRATION", ALIGN_LEFT},
        {"STATE", ALIGN_LEFT},    {"ADDRESS", ALIGN_LEFT}, {"VIA", ALIGN_LEFT},
        {"EXPIRES", ALIGN_RIGHT}, {"LINES", ALIGN_RIGHT},  {"FORWARDING", ALIGN_LEFT},
    };

    if (json_array_size(result) == 0) {
        puts("No consoles.");
        return true;
    }

    struct table table = table_with(columns, LENGTH_OF(columns));
    bool has_star = false;

    for (size_t i = 0; i < json_array_size(result); i++) {
        add_all_but_forwarding(&table, json_array_get(result, i));
        has_star |= add_forwarding(&table, json_array_get(result, i));
    }
    if (!table_finish(&table))
        return false;
    if (has_star)
        puts("\n* Set with `railgatectl forward`, and differs from the configuration file.");
    return true;
}

bool show_forward(json_t *result)
{
    static const struct column sentence = {NULL, ALIGN_LEFT};
    struct table table = table_with(&sentence, 1);

    table_format(&table, "Forwarding of %s (%s) is %s%s.", text_of(result, "console"),
                 text_of(result, "kind"), has_value(result, "to") ? "to " : "",
                 has_value(result, "to") ? text_of(result, "to") : "off");
    if (!is_set(result, "stored"))
        table_add(&table, "It is in force, but the database is failing: a restart may undo it.");
    return table_finish(&table);
}
