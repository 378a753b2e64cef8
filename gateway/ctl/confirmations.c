#include "ctl/confirmations.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/array.h"
#include "ctl/cells.h"
#include "ctl/database.h"
#include "ctl/option_values.h"
#include "eirene/confirmation.h"
#include "ops/json.h"
#include "ops/usage.h"
#include "store/confirmed_calls.h"

enum {
    DEFAULT_LIMIT = 20,
    CONFIRMATION_COLUMN = 2,
};

const struct command_option confirmations_options[] = {
    {"since", "TIME", "calls from then on: 2026-12-20T06:10 in UTC, or an age such as 12h"},
    {"until", "TIME", "calls that began before then"},
    {"group", "REFERENCE", "calls with this group call reference"},
    {"number", "NUMBER", "calls that this number or functional number confirmed"},
    {"limit", "COUNT", "the latest so many calls (default 20)"},
    {0},
};

struct listing {
    json_t *calls;
    int64_t last_call;
    int64_t matching_calls;
};

static json_t *view_confirmation(const struct listed_confirmation *listed)
{
    const struct stored_confirmation *stored = &listed->first;
    struct confirmation report = {.priority = CONFIRMATION_NO_PRIORITY};
    TEXT_ON_STACK(end_reason, CONFIRMATION_END_REASON_SIZE);

    if (!confirmation_decode(&stored->uui, &report))
        confirmation_describe_end(report.end_reason, &end_reason);

    enum confirmation_role role =
        stored->initiator ? CONFIRMATION_INITIATOR : CONFIRMATION_RECEIVER;
    const struct field fields[] = {
        {"role", view_text(confirmation_role_name(role))},
        {"caller", text_if_known(stored->caller)},
        {"functional_number", text_if_known(stored->functional_number)},
        {"priority",
         report.priority == CONFIRMATION_NO_PRIORITY ? json_null() : json_integer(report.priority)},
        {"duration_seconds", json_real((double)stored->duration_ms / 1000)},
        {"ended", utc_time(stored->ended_at)},
        {"end_reason", text_if_known(end_reason.start)},
        {"received", utc_time(stored->received_at)},
        {"repeats", json_integer(listed->repeats)},
        {"call_id", view_text(stored->call_id)},
        {"uui", view_text(uui_to_hex(&stored->uui).text)},
    };

    return object_of(fields, LENGTH_OF(fields));
}

static json_t *view_call(const struct listed_confirmation *listed)
{
    const struct field fields[] = {
        {"group_call_reference", text_if_known(listed->first.group_call_reference)},
        {"started", utc_time(listed->call_started_at)},
        {"ended", utc_time(listed->call_ended_at)},
        {"confirmations", json_array()},
    };

    return object_of(fields, LENGTH_OF(fields));
}

static void append_confirmation(const struct listed_confirmation *listed, void *context)
{
    struct listing *listing = context;

    if (listed->call != listing->last_call)
        array_append(&listing->calls, view_call(listed));
    listing->last_call = listed->call;
    listing->matching_calls = listed->matching_calls;

    json_t *call = json_array_get(listing->calls, json_array_size(listing->calls) - 1);

    if (json_array_append_new(json_object_get(call, "confirmations"), view_confirmation(listed))) {
        json_decref(listing->calls);
        listing->calls = NULL;
    }
}

static int list(struct database *database, const struct confirmed_call_filter *filter,
                unsigned timeout_seconds, json_t **result)
{
    struct listing listing = {.calls = json_array()};
    int outcome = database_open_to_read(database, (int)timeout_seconds * 1000);

    if (outcome == SQLITE_OK)
        outcome = confirmed_calls_visit(database, filter, append_confirmation, &listing);
    database_close(database);
    if (outcome != SQLITE_OK) {
        json_decref(listing.calls);
        return cannot_read(database);
    }
    if (listing.matching_calls > filter->limit)
        complain("these are the latest %" PRId64 " of %" PRId64 " calls; --limit shows more",
                 filter->limit, listing.matching_calls);
    *result = listing.calls;
    return status_of_result(*result);
}

int fetch_confirmations(const struct invocation *invocation, json_t **result)
{
    struct database database;
    struct confirmed_call_filter filter = {
        .group_call_reference = invocation_option(invocation, "group"),
        .number = invocation_option(invocation, "number"),
        .since = INT64_MIN,
        .until = INT64_MAX,
        .limit = DEFAULT_LIMIT,
    };

    if (!option_time(invocation, "since", &filter.since) ||
        !option_time(invocation, "until", &filter.until) ||
        !option_count(invocation, "limit", &filter.limit))
        return usage_hint();
    if (!find_database(invocation, &database))
        return EXIT_FAILURE;
    return list(&database, &filter, invocation->timeout_seconds, result);
}

/* The milliseconds of a mobile's clock would promise too much. */
static void add_time(struct table *table, const json_t *object, const char *key)
{
    table_format(table, "%.19sZ", text_of(object, key));
}

static void add_confirmation(struct table *table, const json_t *confirmation)
{
    table_skip_to(table, CONFIRMATION_COLUMN);
    add_text(table, confirmation, "role");
    add_text(table, confirmation, "caller");
    add_text(table, confirmation, "functional_number");
    add_number(table, confirmation, "priority");
    table_format(table, "%.1fs",
                 json_number_value(json_object_get(confirmation, "duration_seconds")));
    add_text(table, confirmation, "end_reason");
    add_time(table, confirmation, "received");
}

bool show_confirmations(json_t *result)
{
    static const struct column columns[] = {
        {"GROUP CALL", ALIGN_LEFT}, {"STARTED", ALIGN_LEFT},    {"ROLE", ALIGN_LEFT},
        {"NUMBER", ALIGN_LEFT},     {"FUNCTIONAL", ALIGN_LEFT}, {"PRIO", ALIGN_RIGHT},
        {"TIME", ALIGN_RIGHT},      {"END", ALIGN_LEFT},        {"CONFIRMED", ALIGN_LEFT},
    };

    if (json_array_size(result) == 0) {
        puts("No confirmations.");
        return true;
    }

    struct table table = table_with(columns, LENGTH_OF(columns));

    for (size_t i = 0; i < json_array_size(result); i++) {
        const json_t *call = json_array_get(result, i);
        const json_t *confirmations = json_object_get(call, "confirmations");

        add_text(&table, call, "group_call_reference");
        add_time(&table, call, "started");
        for (size_t j = 0; j < json_array_size(confirmations); j++)
            add_confirmation(&table, json_array_get(confirmations, j));
    }
    return table_finish(&table);
}
