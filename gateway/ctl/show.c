#include "ctl/show.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/text.h"
#include "ctl/cells.h"

/* Where a peer's or a call's further rows begin. */
enum {
    ADDRESS_COLUMN = 5,
    LEG_COLUMN = 4,
};

static const char *gateway_state(const json_t *status)
{
    if (is_set(status, "standby"))
        return is_set(status, "ready") ? "standby"
                                       : "not ready: has the virtual address, but cannot serve";
    if (!is_set(status, "ready"))
        return "not ready: starting or stopping";
    return is_set(status, "maintenance") ? "ready, in maintenance" : "ready";
}

static bool show_counters(json_t *counters)
{
    static const struct column columns[] = {{"COUNTER", ALIGN_LEFT}, {"VALUE", ALIGN_RIGHT}};
    struct table table = table_with(columns, LENGTH_OF(columns));

    for (void *i = json_object_iter(counters); i; i = json_object_iter_next(counters, i)) {
        const char *name = json_object_iter_key(i);

        if (number_of(counters, name) != 0) {
            table_add(&table, name);
            add_number(&table, counters, name);
        }
    }
    putchar('\n');
    return table_finish(&table);
}

static bool has_counted(json_t *counters)
{
    for (void *i = json_object_iter(counters); i; i = json_object_iter_next(counters, i)) {
        if (json_integer_value(json_object_iter_value(i)) != 0)
            return true;
    }
    return false;
}

bool show_status(json_t *result)
{
    static const struct column columns[] = {{NULL, ALIGN_LEFT}, {NULL, ALIGN_LEFT}};
    static const char *const in_use[] = {"calls",        "recordings", "dialogs",
                                         "transactions", "ports",      "timers"};
    struct table table = table_with(columns, LENGTH_OF(columns));
    json_t *counters = json_object_get(result, "counters");

    table_add(&table, "state");
    table_add(&table, gateway_state(result));
    table_add(&table, "version");
    add_text(&table, result, "version");
    table_add(&table, "uptime");
    add_duration(&table, number_of(result, "uptime_seconds"));
    table_add(&table, "peers");
    table_format(&table, NUMBER " of " NUMBER " up", number_of(result, "peers_up"),
                 number_of(result, "peers"));
    for (size_t i = 0; i < LENGTH_OF(in_use); i++) {
        table_add(&table, in_use[i]);
        add_number(&table, result, in_use[i]);
    }
    return table_finish(&table) && (!has_counted(counters) || show_counters(counters));
}

static void add_peer(struct table *table, const json_t *peer)
{
    const json_t *addresses = json_object_get(peer, "addresses");

    add_text(table, peer, "name");
    add_text(table, peer, "profile");
    add_text(table, peer, "state");
    add_share(table, peer, "calls", "max_calls");
    add_text(table, peer, "listen");
    if (json_array_size(addresses) == 0)
        table_add(table, "none found");

    for (size_t i = 0; i < json_array_size(addresses); i++) {
        const json_t *address = json_array_get(addresses, i);
        const char *name = json_string_value(json_object_get(address, "name"));

        table_skip_to(table, ADDRESS_COLUMN);
        table_format(table, "%s %s%s%s%s", text_of(address, "address"), text_of(address, "state"),
                     name ? " (" : "", name ? name : "", name ? ")" : "");
    }
    table_skip_to(table, 0);
}

/* As in "1-3,17". */
static void add_timeslots(struct table *table, const json_t *timeslots)
{
    TEXT_ON_STACK(ranges, 128);

    for (size_t i = 0; i < json_array_size(timeslots); i++) {
        json_int_t first = json_integer_value(json_array_get(timeslots, i));
        json_int_t last = first;

        for (; json_integer_value(json_array_get(timeslots, i + 1)) == last + 1; i++)
            last++;
        text_format(&ranges, "%s" NUMBER, ranges.length > 0 ? "," : "", first);
        if (last != first)
            text_format(&ranges, "-" NUMBER, last);
    }
    table_add(table, ranges.length > 0 ? ranges.start : "-");
}

static bool show_e1_links(const json_t *peers)
{
    static const struct column columns[] = {
        {"E1", ALIGN_LEFT},    {"LAYER 1", ALIGN_LEFT}, {"LAYER 2", ALIGN_LEFT},
        {"LOST", ALIGN_RIGHT}, {"SLIPS", ALIGN_RIGHT},  {"BUSY CHANNELS", ALIGN_LEFT},
    };
    struct table table = table_with(columns, LENGTH_OF(columns));

    for (size_t i = 0; i < json_array_size(peers); i++) {
        const json_t *peer = json_array_get(peers, i);
        const json_t *pseudowire = json_object_get(peer, "pseudowire");

        if (!pseudowire)
            continue;
        add_text(&table, peer, "name");
        add_text(&table, peer, "layer1");
        add_text(&table, peer, "layer2");
        add_number(&table, pseudowire, "packets_lost");
        add_number(&table, pseudowire, "slips");
        add_timeslots(&table, json_object_get(peer, "busy_channels"));
    }
    putchar('\n');
    return table_finish(&table);
}

bool show_peers(json_t *result)
{
    static const struct column columns[] = {
        {"PEER", ALIGN_LEFT},   {"PROFILE", ALIGN_LEFT}, {"STATE", ALIGN_LEFT},
        {"CALLS", ALIGN_RIGHT}, {"LISTEN", ALIGN_LEFT},  {"ADDRESSES", ALIGN_LEFT},
    };
    struct table table = table_with(columns, LENGTH_OF(columns));
    bool has_e1 = false;

    for (size_t i = 0; i < json_array_size(result); i++) {
        add_peer(&table, json_array_get(result, i));
        has_e1 |= has_value(json_array_get(result, i), "pseudowire");
    }
    return table_finish(&table) && (!has_e1 || show_e1_links(result));
}

/* One end of a call, and the call's own fields for it. */
struct side {
    const char *role; /* also the key of its number as it arrived */
    const char *peer_key;
    const char *arrived_as;
};

static void add_note(struct text *notes, const char *note)
{
    text_format(notes, "%s%s", notes->length > 0 ? ", " : "", note);
}

static void add_recording_note(struct text *notes, const json_t *recording)
{
    const json_t *recorders = json_object_get(recording, "recorders");
    const char *state = text_of(recording, "state");

    add_note(notes, "recording");
    if (strcmp(state, "recording") != 0)
        text_format(notes, " is %s", state);
    for (size_t i = 0; i < json_array_size(recorders) && strcmp(state, "recording") == 0; i++)
        text_format(notes, " %s %s", i == 0 ? "to" : "and",
                    json_string_value(json_array_get(recorders, i)));
}

static void add_notes(struct table *table, const json_t *call, const struct side *side,
                      const json_t *leg)
{
    const char *first_number = text_of(call, side->role);
    TEXT_ON_STACK(notes, 1024);

    if (is_set(call, "group_call") && strcmp(side->role, "caller") == 0)
        add_note(&notes, "group call");
    if (is_set(call, "direct_media") && strcmp(side->role, "caller") == 0)
        add_note(&notes, "direct media");
    if (has_value(call, "recording") && strcmp(side->role, "caller") == 0)
        add_recording_note(&notes, json_object_get(call, "recording"));
    if (is_set(leg, "holding"))
        add_note(&notes, "holding");
    if (is_set(leg, "focus"))
        add_note(&notes, "conference");
    if (strcmp(first_number, text_of(leg, "number")) != 0) {
        add_note(&notes, side->arrived_as);
        text_format(&notes, " %s", first_number);
    }
    table_add(table, notes.start);
}

static void add_leg(struct table *table, const json_t *call, const struct side *side,
                    const json_t *leg)
{
    add_text(table, leg, "peer");
    add_text(table, leg, "number");
    add_text(table, leg, "functional_number");
    add_text(table, leg, "codec");
    add_number(table, leg, "packets_received");
    add_number(table, leg, "packets_sent");
    add_number(table, leg, "packets_lost");
    table_format(table, "%.1fms", json_number_value(json_object_get(leg, "jitter_ms")));
    add_notes(table, call, side, leg);
}

static void start_leg_row(struct table *table, const struct side *side)
{
    table_skip_to(table, LEG_COLUMN);
    table_add(table, side->role);
}

/* A side whose leg is not there yet, or no longer, still gets a row. */
static void add_side(struct table *table, const json_t *call, const struct side *side)
{
    const json_t *legs = json_object_get(call, "legs");
    bool has_leg = false;

    for (size_t i = 0; i < json_array_size(legs); i++) {
        const json_t *leg = json_array_get(legs, i);

        if (strcmp(text_of(leg, "role"), side->role) == 0) {
            start_leg_row(table, side);
            add_leg(table, call, side, leg);
            has_leg = true;
        }
    }
    if (!has_leg) {
        start_leg_row(table, side);
        add_text(table, call, side->peer_key);
        add_text(table, call, side->role);
        table_skip_to(table, 0);
    }
}

bool show_calls(json_t *result)
{
    static const struct column columns[] = {
        {"CALL", ALIGN_LEFT},    {"PRIO", ALIGN_RIGHT},      {"STATE", ALIGN_LEFT},
        {"TIME", ALIGN_RIGHT},   {"LEG", ALIGN_LEFT},        {"PEER", ALIGN_LEFT},
        {"NUMBER", ALIGN_LEFT},  {"FUNCTIONAL", ALIGN_LEFT}, {"CODEC", ALIGN_LEFT},
        {"IN", ALIGN_RIGHT},     {"OUT", ALIGN_RIGHT},       {"LOST", ALIGN_RIGHT},
        {"JITTER", ALIGN_RIGHT}, {"NOTES", ALIGN_LEFT},
    };

    if (json_array_size(result) == 0) {
        puts("No calls.");
        return true;
    }

    struct table table = table_with(columns, LENGTH_OF(columns));

    for (size_t i = 0; i < json_array_size(result); i++) {
        const json_t *call = json_array_get(result, i);

        add_text(&table, call, "id");
        add_number(&table, call, "priority");
        add_text(&table, call, "state");
        add_duration(&table, number_of(call, "duration_seconds"));
        add_side(&table, call, &(struct side){"caller", "from", "was"});
        add_side(&table, call, &(struct side){"callee", "to", "dialled"});
    }
    return table_finish(&table);
}

bool show_alarms(json_t *result)
{
    static const struct column columns[] = {
        {"ALARM", ALIGN_LEFT}, {"SUBJECT", ALIGN_LEFT}, {"SEVERITY", ALIGN_LEFT},
        {"SINCE", ALIGN_LEFT}, {"DETAIL", ALIGN_LEFT},
    };
    static const char *const keys[] = {"name", "subject", "severity", "since", "detail"};

    if (json_array_size(result) == 0) {
        puts("No alarms.");
        return true;
    }

    struct table table = table_with(columns, LENGTH_OF(columns));

    for (size_t i = 0; i < json_array_size(result); i++) {
        for (size_t column = 0; column < LENGTH_OF(keys); column++)
            add_text(&table, json_array_get(result, i), keys[column]);
    }
    return table_finish(&table);
}

bool show_maintenance(json_t *result)
{
    puts(is_set(result, "maintenance")
             ? "Maintenance is on: new calls are refused, except those of priority 0."
             : "Maintenance is off.");
    return true;
}

bool print_json(json_t *value, size_t indent)
{
    char *json = json_dumps(value, JSON_INDENT(indent) | JSON_ENSURE_ASCII | JSON_ENCODE_ANY |
                                       JSON_REAL_PRECISION(15));

    if (!json)
        return false;
    /* DEL is the one control character that jansson lets through. */
    for (const char *next = json; *next; next++) {
        if (*next == '\x7f')
            fputs("\\u007F", stdout);
        else
            putchar(*next);
    }
    free(json);
    return true;
}

bool show_json(json_t *result)
{
    if (!print_json(result, 2))
        return false;
    putchar('\n');
    return true;
}
