#include "ctl/cdr_view.h"

#include <string.h>

#include "base/array.h"
#include "base/text.h"
#include "ctl/cells.h"
#include "ops/json.h"

enum {
    NAME_SIZE = 64,
    LIST_SIZE = 1024,
};

static json_t *view_words(const char *words)
{
    json_t *array = json_array();

    for (size_t length = 0; words && *words; words += length + (words[length] == ' ')) {
        TEXT_ON_STACK(word, NAME_SIZE);

        length = strcspn(words, " ");
        text_add_bytes(&word, words, length);
        array_append(&array, view_text(word.start));
    }
    return array;
}

static void put_side(json_t **object, const char *prefix, const struct call_record_side *side)
{
    const struct media_statistics *media = &side->media;
    const struct field fields[] = {
        {"number", text_if_known(side->number)},
        {"functional_number", text_if_known(side->functional_number)},
        {"packets_received", json_integer((json_int_t)media->packets_received)},
        {"packets_sent", json_integer((json_int_t)media->packets_sent)},
        {"packets_lost", json_integer((json_int_t)media->packets_lost)},
        {"jitter_ms", json_real(media->jitter_us / 1000.0)},
        {"remote_packets_lost", json_integer((json_int_t)media->remote_packets_lost)},
        {"remote_jitter_ms", json_real(media->remote_jitter_us / 1000.0)},
    };

    for (size_t i = 0; i < LENGTH_OF(fields); i++) {
        TEXT_ON_STACK(name, NAME_SIZE);

        text_format(&name, "%s_%s", prefix, fields[i].name);
        object_put(object, name.start, fields[i].value);
    }
}

json_t *view_record(const struct call_record *record)
{
    bool answered = record->answered_at != 0;
    double duration_ms = answered ? (double)record->ended_at - (double)record->answered_at : 0;
    const struct field fields[] = {
        {"id", view_text(record->id)},
        {"started", utc_time(record->started_at)},
        {"answered", answered ? utc_time(record->answered_at) : json_null()},
        {"ended", utc_time(record->ended_at)},
        {"duration_seconds", json_real(duration_ms / 1000)},
        {"caller", view_text(record->caller)},
        {"callee", view_text(record->callee)},
        {"functional_number", text_if_known(record->functional_number)},
        {"from", text_if_known(record->calling.peer)},
        {"to", text_if_known(record->called.peer)},
        {"route", text_if_known(record->route)},
        {"priority", json_integer(record->priority)},
        {"group_call", json_boolean(record->group_call)},
        {"cause", json_integer(record->cause)},
        {"released_by", text_if_known(record->released_by)},
        {"preempted_by", text_if_known(record->preempted_by)},
        {"preempted", view_words(record->preempted)},
        {"group_commands", view_words(record->commands)},
        {"group_command_count", json_integer(record->command_count)},
        {"recording_id", text_if_known(record->recording_id)},
    };
    json_t *object = object_of(fields, LENGTH_OF(fields));

    put_side(&object, "calling", &record->calling);
    put_side(&object, "called", &record->called);
    return object;
}

bool show_records(json_t *records)
{
    static const struct column columns[] = {
        {"STARTED", ALIGN_LEFT},     {"ID", ALIGN_LEFT},    {"FROM", ALIGN_LEFT},
        {"CALLER", ALIGN_LEFT},      {"TO", ALIGN_LEFT},    {"CALLEE", ALIGN_LEFT},
        {"PRIO", ALIGN_RIGHT},       {"TIME", ALIGN_RIGHT}, {"CAUSE", ALIGN_RIGHT},
        {"RELEASED BY", ALIGN_LEFT},
    };
    struct table table = table_with(columns, LENGTH_OF(columns));

    for (size_t i = 0; i < json_array_size(records); i++) {
        const json_t *record = json_array_get(records, i);
        double seconds = json_number_value(json_object_get(record, "duration_seconds"));

        table_format(&table, "%.19sZ", text_of(record, "started"));
        add_text(&table, record, "id");
        add_text(&table, record, "from");
        add_text(&table, record, "caller");
        add_text(&table, record, "to");
        add_text(&table, record, "callee");
        add_number(&table, record, "priority");
        if (has_value(record, "answered"))
            add_duration(&table, (json_int_t)seconds);
        else
            table_add(&table, "-");
        add_number(&table, record, "cause");
        if (has_value(record, "preempted_by"))
            table_format(&table, "preemption by %s", text_of(record, "preempted_by"));
        else
            add_text(&table, record, "released_by");
    }
    return table_finish(&table);
}

static void add_field(struct table *table, const json_t *record, const char *key)
{
    const json_t *value = json_object_get(record, key);
    TEXT_ON_STACK(words, LIST_SIZE);

    for (size_t i = 0; i < json_array_size(value); i++)
        text_format(&words, "%s%s", i > 0 ? " " : "", json_string_value(json_array_get(value, i)));
    table_add(table, key);
    if (words.length > 0)
        table_add(table, words.start);
    else if (json_is_number(value))
        table_format(table, "%.15g", json_number_value(value));
    else if (json_is_boolean(value))
        table_add(table, json_is_true(value) ? "yes" : "no");
    else
        add_text(table, record, key);
}

bool show_records_in_full(json_t *records)
{
    static const struct column columns[] = {{NULL, ALIGN_LEFT}, {NULL, ALIGN_LEFT}};
    struct table table = table_with(columns, LENGTH_OF(columns));

    for (size_t i = 0; i < json_array_size(records); i++) {
        json_t *record = json_array_get(records, i);

        for (void *field = json_object_iter(record); field;
             field = json_object_iter_next(record, field))
            add_field(&table, record, json_object_iter_key(field));
    }
    return table_finish(&table);
}
