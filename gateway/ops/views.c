#include "ops/views.h"

#include <string.h>

#include "base/alarm.h"
#include "base/array.h"
#include "base/counters.h"
#include "base/text.h"
#include "ops/json.h"

static json_t *whole_number(uint64_t value)
{
    return json_integer((json_int_t)value);
}

static json_t *limit_if_any(unsigned limit)
{
    return limit == CONFIG_UNLIMITED ? json_null() : whole_number(limit);
}

static json_t *milliseconds(uint32_t microseconds)
{
    return json_real(microseconds / 1000.0);
}

static json_t *address_if_known(struct address address)
{
    return address.ip ? json_string(address_text(address).text) : json_null();
}

static json_t *view_counters(void)
{
    json_t *counters = json_object();

    for (enum counter counter = 0; counter < COUNTER_KINDS; counter++)
        object_put(&counters, counter_name(counter), whole_number(counter_value(counter)));
    return counters;
}

json_t *view_lines(const char *text)
{
    json_t *lines = json_array();

    for (const char *line = text; line && *line;) {
        TEXT_ON_STACK(copy, 1024);
        size_t length = strcspn(line, "\n");

        text_add_bytes(&copy, line, length);
        array_append(&lines, view_text(copy.start));
        line += length + (line[length] == '\n');
    }
    return lines;
}

static json_t *view_state(struct gateway_status status, bool is_standby)
{
    const struct field fields[] = {
        {"ready", json_boolean(status.ready)},
        {"standby", json_boolean(is_standby)},
        {"version", json_string(RAILGATE_VERSION)},
        {"maintenance", json_boolean(status.maintenance)},
        {"uptime_seconds", whole_number(status.uptime_ms / 1000)},
        {"peers", whole_number(status.peers)},
        {"peers_up", whole_number(status.peers_up)},
        {"calls", whole_number(status.calls)},
        {"recordings", whole_number(status.recordings)},
        {"dialogs", whole_number(status.dialogs)},
        {"transactions", whole_number(status.transactions)},
        {"ports", whole_number(status.ports)},
        {"timers", whole_number(status.timers)},
        {"counters", view_counters()},
    };

    return object_of(fields, LENGTH_OF(fields));
}

json_t *view_status(const struct gateway *gateway)
{
    return view_state(gateway_status(gateway), false);
}

json_t *view_standby(bool is_ready, uint64_t uptime_ms)
{
    return view_state((struct gateway_status){.ready = is_ready, .uptime_ms = uptime_ms}, true);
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

        array_append(&addresses, object_of(fields, LENGTH_OF(fields)));
    }
    return addresses;
}

static json_t *view_timeslots(uint32_t set)
{
    json_t *timeslots = json_array();

    for (unsigned timeslot = 1; timeslot < E1_TIMESLOTS; timeslot++) {
        if (set & E1_TIMESLOT(timeslot))
            array_append(&timeslots, whole_number(timeslot));
    }
    return timeslots;
}

static void put_e1(json_t **peer, const struct e1_view *e1)
{
    const struct e1_statistics *statistics = &e1->statistics;
    const struct field pseudowire[] = {
        {"packets_received", whole_number(statistics->packets_received)},
        {"packets_sent", whole_number(statistics->packets_sent)},
        {"packets_lost", whole_number(statistics->packets_lost)},
        {"packets_late", whole_number(statistics->packets_late)},
        {"packets_malformed", whole_number(statistics->packets_malformed)},
        {"slips", whole_number(statistics->slips)},
        {"bad_frames", whole_number(statistics->bad_frames)},
    };

    object_put(peer, "layer1", view_text(e1->layer1));
    object_put(peer, "layer2", view_text(e1->layer2));
    object_put(peer, "busy_channels", view_timeslots(e1->busy_channels));
    object_put(peer, "pseudowire", object_of(pseudowire, LENGTH_OF(pseudowire)));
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
        {"max_calls", limit_if_any(config->max_calls)},
        {"addresses", view_addresses(peer)},
    };
    json_t *object = object_of(fields, LENGTH_OF(fields));

    if (peer->e1.layer1)
        put_e1(&object, &peer->e1);
    array_append(peers, object);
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
        array_append(&legs, view_leg(&call->parties[i]));
    return legs;
}

static json_t *view_recording(const struct recording_view *recording)
{
    json_t *recorders = json_array();

    for (size_t i = 0; i < recording->recorder_count; i++)
        array_append(&recorders, view_text(recording->recorders[i]));

    const struct field fields[] = {
        {"id", view_text(recording->id)},
        {"state", view_text(recording->state)},
        {"recorders", recorders},
    };

    return object_of(fields, LENGTH_OF(fields));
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
        {"direct_media", json_boolean(call->direct_media)},
        {"started", utc_time(call->started_at)},
        {"duration_seconds", whole_number(call->age_ms / 1000)},
        {"recording", call->recording ? view_recording(call->recording) : json_null()},
        {"legs", view_legs(call)},
    };

    array_append(calls, object_of(fields, LENGTH_OF(fields)));
}

json_t *view_calls(const struct gateway *gateway)
{
    json_t *calls = json_array();

    gateway_visit_calls(gateway, append_call, &calls);
    return calls;
}

struct wanted_call {
    const char *id;
    json_t *found;
};

static void append_if_wanted(const struct call_view *call, void *context)
{
    struct wanted_call *wanted = context;

    if (strcmp(call->id, wanted->id) == 0)
        append_call(call, &wanted->found);
}

json_t *view_one_call(const struct gateway *gateway, const char *id)
{
    struct wanted_call wanted = {id, json_array()};

    gateway_visit_calls(gateway, append_if_wanted, &wanted);

    json_t *call = json_incref(json_array_get(wanted.found, 0));

    json_decref(wanted.found);
    return call;
}

static json_t *view_numbers(const struct console_config *console)
{
    json_t *numbers = json_array();

    for (size_t i = 0; i < console->number_count; i++)
        array_append(&numbers, view_text(console->numbers[i].text));
    return numbers;
}

static json_t *view_forwarding(const struct forwarding *forwarding)
{
    json_t *kinds = json_object();

    for (size_t kind = 0; kind < FORWARDING_KINDS; kind++)
        object_put(&kinds, forwarding_kind_names[kind], text_if_known(forwarding->to[kind].text));
    return kinds;
}

static const char *registration_of(const struct console_view *console)
{
    if (console->peer.config->address_count > 0)
        return "fixed";
    return console->registration.registered ? "registered" : "unregistered";
}

static void append_console(const struct console_view *console, void *consoles)
{
    static const char *const transports[] = {
        [TRANSPORT_UDP] = "udp", [TRANSPORT_TCP] = "tcp", [TRANSPORT_TLS] = "tls"};
    const struct peer_view *peer = &console->peer;
    const struct registration_view *registration = &console->registration;
    struct address address =
        registration->registered ? registration->source : peer->addresses[0].address;
    const struct field fields[] = {
        {"name", view_text(peer->config->name)},
        {"numbers", view_numbers(peer->config->console)},
        {"registration", view_text(registration_of(console))},
        {"state", view_text(peer->state)},
        {"address", address_if_known(address)},
        {"transport", view_text(address.ip ? transports[address.transport] : NULL)},
        {"expires_in_seconds",
         registration->registered ? whole_number(registration->seconds_left) : json_null()},
        {"contact", view_text(registration->contact)},
        {"user_agent", text_if_known(registration->user_agent)},
        {"calls", whole_number(peer->calls)},
        {"lines", limit_if_any(peer->config->max_calls)},
        {"forwarding", view_forwarding(console->forwarding)},
        {"configured_forwarding", view_forwarding(&peer->config->console->forwarding)},
    };

    array_append(consoles, object_of(fields, LENGTH_OF(fields)));
}

json_t *view_consoles(const struct gateway *gateway)
{
    json_t *consoles = json_array();

    gateway_visit_consoles(gateway, append_console, &consoles);
    return consoles;
}

json_t *view_alarms(void)
{
    json_t *alarms = json_array();

    for (const struct alarm *alarm = alarms_first(); alarm; alarm = alarm->next) {
        const struct field fields[] = {
            {"name", view_text(alarm_name(alarm->kind))},
            {"subject", view_text(alarm->subject)},
            {"severity", view_text(alarm_severity_name(alarm_severity(alarm->kind)))},
            {"detail", view_text(alarm->detail)},
            {"since", utc_time(alarm->raised_at)},
        };

        array_append(&alarms, object_of(fields, LENGTH_OF(fields)));
    }
    return alarms;
}
