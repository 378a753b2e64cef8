#include "ops/views.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/counters.h"
#include "base/printable.h"

struct field {
    const char *name;
    json_t *value;
};

/* Takes over `value`. If that is NULL or cannot be added, the whole of `*object` becomes NULL. */
static void put(json_t **object, const char *name, json_t *value)
{
    if (json_object_set_new_nocheck(*object, name, value) != 0) {
        json_decref(*object);
        *object = NULL;
    }
}

/* The same for an array. */
static void append(json_t **array, json_t *value)
{
    if (json_array_append_new(*array, value) != 0) {
        json_decref(*array);
        *array = NULL;
    }
}

static json_t *object_of(const struct field *fields, size_t field_count)
{
    json_t *object = json_object();

    for (size_t i = 0; i < field_count; i++)
        put(&object, fields[i].name, fields[i].value);
    return object;
}

json_t *view_text(const char *string)
{
    json_t *value = string ? json_string(string) : json_null();

    if (value || !string)
        return value;

    size_t size = strlen(string) * strlen("\\xff") + 1;
    char *buffer = malloc(size);

    if (buffer) {
        struct text escaped = text_in(buffer, size);

        text_add_printable(&escaped, string, strlen(string));
        value = json_string(buffer);
    }
    free(buffer);
    return value;
}

static json_t *text_if_known(const char *string)
{
    return view_text(string && string[0] ? string : NULL);
}

static json_t *whole_number(uint64_t value)
{
    return json_integer((json_int_t)value);
}

static json_t *milliseconds(uint32_t microseconds)
{
    return json_real(microseconds / 1000.0);
}

static json_t *address_if_known(struct address address)
{
    return address.ip ? json_string(address_text(address).text) : json_null();
}

static json_t *utc_time(int64_t since_1970_ms)
{
    TEXT_ON_STACK(text, UTC_TIME_SIZE);

    text_add_utc_time(&text, since_1970_ms);
    return json_string(text.start);
}

static json_t *view_counters(void)
{
    json_t *counters = json_object();

    for (enum counter counter = 0; counter < COUNTER_KINDS; counter++)
        put(&counters, counter_name(counter), whole_number(counter_value(counter)));
    return counters;
}

json_t *view_status(const struct gateway *gateway)
{
    struct gateway_status status = gateway_status(gateway);
    const struct field fields[] = {
        {"ready", json_boolean(status.ready)},
        {"version", json_string(RAILGATE_VERSION)},
        {"maintenance", json_boolean(status.maintenance)},
        {"uptime_seconds", whole_number(status.uptime_ms / 1000)},
        {"peers", whole_number(status.peers)},
        {"peers_up", whole_number(status.peers_up)},
        {"calls", whole_number(status.calls)},
        {"dialogs", whole_number(status.dialogs)},
        {"transactions", whole_number(status.transactions)},
        {"ports", whole_number(status.ports)},
        {"timers", whole_number(status.timers)},
        {"counters", view_counters()},
    };

    return object_of(fields, LENGTH_OF(fields));
}

static json_t *view_addresses(const struct peer_view *peer)
{
    json_t *addresses = json_array();

    for (size_t i = 0; i < peer->address_count; i++) {
        const struct address_view *address = &peer->addresses[i];
        const struct field fields[] = {
            {"address", address_if_known(address->address)},
            {"name", view_text(address->name)},
            {"state", view_text(address->state)},
        };

        append(&addresses, object_of(fields, LENGTH_OF(fields)));
    }
    return addresses;
}

static void append_peer(const struct peer_view *peer, void *peers)
{
    const struct peer_config *config = peer->config;
    const struct field fields[] = {
        {"name", view_text(config->name)},
        {"profile", view_text(config_profile_name(config->profile))},
        {"listen", address_if_known(config->listen)},
        {"state", view_text(peer->state)},
        {"calls", whole_number(peer->calls)},
        {"max_calls",
         config->max_calls == CONFIG_UNLIMITED ? json_null() : whole_number(config->max_calls)},
        {"addresses", view_addresses(peer)},
    };

    append(peers, object_of(fields, LENGTH_OF(fields)));
}

json_t *view_peers(const struct gateway *gateway)
{
    json_t *peers = json_array();

    gateway_visit_peers(gateway, append_peer, &peers);
    return peers;
}

static json_t *view_leg(const struct party_view *party)
{
    const struct media_statistics *statistics = &party->statistics;
    const struct field fields[] = {
        {"role", view_text(party->role)},
        {"peer", view_text(party->peer)},
        {"number", view_text(party->number)},
        {"functional_number", text_if_known(party->functional_number)},
        {"holding", json_boolean(party->holding)},
        {"focus", json_boolean(party->focus)},
        {"codec", view_text(party->codec)},
        {"local_media", address_if_known(party->local_media)},
        {"remote_media", address_if_known(party->remote_media)},
        {"packets_received", whole_number(statistics->packets_received)},
        {"packets_sent", whole_number(statistics->packets_sent)},
        {"packets_lost", whole_number(statistics->packets_lost)},
        {"jitter_ms", milliseconds(statistics->jitter_us)},
        {"remote_packets_lost", whole_number(statistics->remote_packets_lost)},
        {"remote_jitter_ms", milliseconds(statistics->remote_jitter_us)},
    };

    return object_of(fields, LENGTH_OF(fields));
}

static json_t *view_legs(const struct call_view *call)
{
    json_t *legs = json_array();

    for (size_t i = 0; i < call->party_count; i++)
        append(&legs, view_leg(&call->parties[i]));
    return legs;
}

static void append_call(const struct call_view *call, void *calls)
{
    const struct field fields[] = {
        {"id", view_text(call->id)},
        {"state", view_text(call->state)},
        {"caller", view_text(call->caller)},
        {"callee", view_text(call->callee)},
        {"functional_number", text_if_known(call->functional_number)},
        {"priority", whole_number(call->priority)},
        {"from", view_text(call->from)},
        {"to", view_text(call->to)},
        {"route", view_text(call->route)},
        {"group_call", json_boolean(call->group_call)},
        {"started", utc_time(call->started_at)},
        {"duration_seconds", whole_number(call->age_ms / 1000)},
        {"legs", view_legs(call)},
    };

    append(calls, object_of(fields, LENGTH_OF(fields)));
}

json_t *view_calls(const struct gateway *gateway)
{
    json_t *calls = json_array();

    gateway_visit_calls(gateway, append_call, &calls);
    return calls;
}
