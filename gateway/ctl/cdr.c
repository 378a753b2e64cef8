#include "ctl/cdr.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "ctl/cdr_view.h"
#include "ctl/csv.h"
#include "ctl/database.h"
#include "ctl/option_values.h"
#include "ctl/show.h"
#include "ops/json.h"
#include "ops/usage.h"
#include "store/record_search.h"

enum {
    TABLE_LIMIT = 50,
    PAGE_RECORDS = 1000,
    HIGHEST_CAUSE = 127,
};

const struct command_option cdr_options[] = {
    {"since", "TIME", "calls that began from then on: 2026-12-20T06:10 in UTC, or an age: 2h"},
    {"until", "TIME", "calls that began before then"},
    {"number", "NUMBER", "a caller, callee, connected or functional number; may end in *"},
    {"priority", "LEVEL", "calls of this priority, 0 to 4"},
    {"cause", "CAUSE", "calls that ended with this Q.850 cause"},
    {"id", "ID", "one call, in full"},
    {"limit", "COUNT", "the latest so many (default 50, and all with --json or --csv)"},
    {"csv", NULL, "print CSV, for a spreadsheet"},
    {0},
};

struct listing {
    enum {
        AS_TABLE,
        AS_JSON,
        AS_CSV
    } format;
    struct record_search search;
    int64_t limit;
    bool cut;
    json_t *unprinted; /* NULL once memory has run out */
    int64_t found;
    int64_t printed;
};

static bool read_number(const struct invocation *invocation, const char **number)
{
    *number = invocation_option(invocation, "number");

    if (!*number || (*number)[0])
        return true;
    complain("--number takes a number, or the start of one and a *");
    return false;
}

static bool read_options(const struct invocation *invocation, struct listing *listing)
{
    struct record_search *search = &listing->search;
    bool csv = invocation_option(invocation, "csv") != NULL;

    if (csv && invocation->json) {
        complain("choose one of --csv and --json");
        return false;
    }
    if (csv || invocation->json) {
        listing->format = csv ? AS_CSV : AS_JSON;
        listing->limit = INT64_MAX;
    }
    search->id = invocation_option(invocation, "id");
    if (!read_number(invocation, &search->number) ||
        !option_time(invocation, "since", &search->since) ||
        !option_time(invocation, "until", &search->until) ||
        !option_priority(invocation, &search->priority) ||
        !option_up_to(invocation, "cause", HIGHEST_CAUSE, &search->cause) ||
        !option_count(invocation, "limit", &listing->limit))
        return false;
    if (search->since > search->until)
        complain("--since is later than --until");
    return search->since <= search->until;
}

static void gather(void *context, const struct call_record *record)
{
    struct listing *listing = context;

    array_append(&listing->unprinted, view_record(record));
    listing->found++;
}

static bool print_record(struct listing *listing, json_t *record)
{
    bool is_first = listing->printed++ == 0;

    if (listing->format == AS_CSV)
        return (!is_first || csv_print_heading(record)) && csv_print_row(record);
    fputs(is_first ? "[\n" : ",\n", stdout);
    return print_json(record, 0);
}

/* A table must wait for its widest cell. */
static bool print_page(struct listing *listing)
{
    if (listing->format == AS_TABLE)
        return listing->unprinted != NULL;
    for (size_t i = 0; i < json_array_size(listing->unprinted); i++) {
        if (!print_record(listing, json_array_get(listing->unprinted, i)))
            return false;
    }
    return json_array_clear(listing->unprinted) == 0;
}

static bool print_nothing_found(const struct listing *listing)
{
    if (listing->format != AS_CSV) {
        puts(listing->format == AS_JSON ? "[]" : "No call records.");
        return true;
    }

    json_t *blank = view_record(&(struct call_record){0});
    bool printed = csv_print_heading(blank);

    json_decref(blank);
    return printed;
}

static bool print_end(const struct listing *listing)
{
    if (listing->found == 0)
        return print_nothing_found(listing);
    if (listing->format == AS_TABLE)
        return (listing->search.id ? show_records_in_full : show_records)(listing->unprinted);
    if (listing->format == AS_JSON)
        puts("\n]");
    return true;
}

static int list(struct listing *listing, struct database *database)
{
    struct record_search *search = &listing->search;

    if (listing->limit != INT64_MAX &&
        record_search_keep_latest(search, database, listing->limit, &listing->cut) != SQLITE_OK)
        return cannot_read(database);
    for (int64_t asked = 0; listing->found == asked && asked < listing->limit && !ferror(stdout);) {
        int64_t left = listing->limit - asked;
        int64_t count = left < PAGE_RECORDS ? left : PAGE_RECORDS;

        asked += count;
        if (record_search_next(search, database, count, gather, listing) != SQLITE_OK)
            return cannot_read(database);
        if (!print_page(listing))
            return out_of_memory();
    }
    if (!print_end(listing))
        return out_of_memory();
    fflush(stdout);
    if (listing->cut)
        complain("these are the latest %" PRId64 " calls; --limit shows more", listing->limit);
    return EXIT_SUCCESS;
}

int run_cdr(const struct invocation *invocation)
{
    struct listing listing = {AS_TABLE, record_search_all(), TABLE_LIMIT};
    struct database database;

    if (!read_options(invocation, &listing))
        return usage_hint();
    if (!find_database(invocation, &database))
        return EXIT_FAILURE;
    if (database_open_to_read(&database, (int)invocation->timeout_seconds * 1000) != SQLITE_OK)
        return cannot_read(&database);
    listing.unprinted = json_array();

    int status = list(&listing, &database);

    json_decref(listing.unprinted);
    database_close(&database);
    return status;
}
