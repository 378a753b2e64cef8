#include "ops/trace_view.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include <re_base64.h> /* all of libre would clash with jansson */

#include "base/array.h"
#include "ops/json.h"
#include "trace/trace.h"

enum {
    /* Of a longer trace the middle is left out, since calls wait while the reply is made. */
    MESSAGES_AT_EACH_END = 250,
};

struct search {
    char id[TRACE_ID_SIZE];
    char other_id[TRACE_ID_SIZE];
    uint64_t first_moment;
    bool has_start;
    size_t count;
    size_t seen;
    json_t *messages;
};

static void survey(const struct trace_record *record, void *context)
{
    struct search *search = context;

    if (search->count++ == 0) {
        memcpy(search->id, record->call_id, sizeof search->id);
        search->first_moment = record->moment;
        search->has_start = record->opens_call;
    } else if (strcmp(search->id, record->call_id) != 0) {
        memcpy(search->other_id, record->call_id, sizeof search->other_id);
    }
}

static json_t *in_base64(const struct trace_message *message)
{
    char encoded[(TRACE_MAX_MESSAGE / 3 + 1) * 4];
    size_t length = sizeof encoded;

    if (base64_encode((const uint8_t *)message->octets, message->length, encoded, &length) != 0)
        return NULL;
    return json_stringn_nocheck(encoded, length);
}

static void collect(const struct trace_record *record, void *context)
{
    struct search *search = context;
    const struct trace_message *message = &record->message;
    size_t index = search->seen++;

    if (index >= MESSAGES_AT_EACH_END && search->count - index > MESSAGES_AT_EACH_END)
        return;

    const struct field fields[] = {
        {"number", json_integer((json_int_t)index + 1)},
        {"time", utc_time(record->time)},
        {"unix_ms", json_integer(record->time)},
        {"elapsed_ms", json_integer((json_int_t)(record->moment - search->first_moment))},
        {"direction", json_string(message->is_sent ? "sent" : "received")},
        {"leg", json_string(record->leg == TRACE_INCOMING ? "incoming" : "outgoing")},
        {"peer", text_if_known(message->peer)},
        {"protocol", json_string(message->protocol == TRACE_SIP ? "SIP" : "Q.931")},
        {"transport", json_string(transport_name(message->remote.transport))},
        {"local", json_string(address_text(message->local).text)},
        {"remote", json_string(address_text(message->remote).text)},
        {"base64", in_base64(message)},
    };

    array_append(&search->messages, object_of(fields, LENGTH_OF(fields)));
}

static bool find(struct search *search, const char *id_prefix, struct text *error)
{
    if (!id_prefix[0])
        text_add(error, "give a call's id, or the start of one");
    else if (!trace_visit(id_prefix, survey, search))
        text_add(error, "no messages are kept: [trace] has buffer = off");
    else if (search->count == 0)
        text_format(error,
                    "the buffer holds no message of a call '%.64s': there was no such call, or "
                    "newer messages have taken their place",
                    id_prefix);
    else if (search->other_id[0])
        text_format(error, "'%s' fits several calls, such as %s and %s", id_prefix, search->id,
                    search->other_id);
    return error->length == 0;
}

json_t *view_trace(const char *id_prefix, struct text *error)
{
    struct search search = {0};

    if (!find(&search, id_prefix, error))
        return NULL;
    search.messages = json_array();
    trace_visit(search.id, collect, &search);

    const struct field fields[] = {
        {"id", view_text(search.id)},
        {"has_start", json_boolean(search.has_start)},
        {"left_out", json_integer((json_int_t)(search.count - json_array_size(search.messages)))},
        {"messages", search.messages},
    };

    return object_of(fields, LENGTH_OF(fields));
}
