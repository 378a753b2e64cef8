#include "store/confirmed_calls.h"

#include <string.h>

#include "base/array.h"

enum {
    /* A report's times are late by however long it took to get through. */
    SAME_CALL_GAP_MS = 5000,
};

/* A report opens a new call when it starts after all earlier ones of its reference have ended.
 * Counting the openings so far gives each call a number. */
static const char query[] =
    "WITH reports AS ("
    "  SELECT *, ended_at - duration_ms AS started_at FROM confirmations"
    "  WHERE repeat_of IS NULL AND (?1 IS NULL OR group_call_reference = ?1)),"
    " marked AS ("
    "  SELECT *, coalesce(started_at - max(ended_at) OVER earlier > ?6, 1) AS opens FROM reports"
    "  WINDOW earlier AS (PARTITION BY group_call_reference ORDER BY started_at, id"
    "   ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)),"
    " numbered AS ("
    "  SELECT *, sum(opens) OVER (ORDER BY group_call_reference, started_at, id) AS call"
    "  FROM marked),"
    " calls AS ("
    "  SELECT call, count(*) OVER () AS matching,"
    "   min(started_at) AS call_start, max(ended_at) AS call_end"
    "  FROM numbered GROUP BY call"
    "  HAVING call_end >= ?3 AND call_start < ?4"
    "   AND (?2 IS NULL OR max(?2 IN (caller, functional_number)))"
    "  ORDER BY call_start DESC LIMIT ?5)"
    "SELECT call, matching, call_start, call_end, received_at, call_id, caller, functional_number,"
    " uui, group_call_reference, initiator, ended_at, duration_ms,"
    " (SELECT count(*) FROM confirmations AS later"
    "  WHERE later.caller = numbered.caller AND later.duration_ms = numbered.duration_ms"
    "   AND later.repeat_of = numbered.id)"
    " FROM calls JOIN numbered USING (call)"
    " ORDER BY call_start, call, initiator DESC, id";

struct visitor {
    listed_confirmation_visitor *visit;
    void *context;
};

static struct uui column_uui(sqlite3_stmt *row, int column)
{
    const void *octets = sqlite3_column_blob(row, column);
    int length = sqlite3_column_bytes(row, column);
    struct uui uui = {0};

    if (octets && length <= UUI_MAX_OCTETS) {
        uui.length = (uint8_t)length;
        memcpy(uui.octets, octets, uui.length);
    }
    return uui;
}

static void read_row(sqlite3_stmt *row, void *context)
{
    const struct visitor *visitor = context;
    struct listed_confirmation listed = {
        .call = sqlite3_column_int64(row, 0),
        .matching_calls = sqlite3_column_int64(row, 1),
        .call_started_at = sqlite3_column_int64(row, 2),
        .call_ended_at = sqlite3_column_int64(row, 3),
        .first.received_at = sqlite3_column_int64(row, 4),
        .first.call_id = sql_column_text(row, 5),
        .first.caller = sql_column_text(row, 6),
        .first.functional_number = sql_column_text(row, 7),
        .first.uui = column_uui(row, 8),
        .first.group_call_reference = sql_column_text(row, 9),
        .first.initiator = sqlite3_column_int(row, 10) != 0,
        .first.ended_at = sqlite3_column_int64(row, 11),
        .first.duration_ms = sqlite3_column_int64(row, 12),
        .repeats = sqlite3_column_int64(row, 13),
    };

    visitor->visit(&listed, visitor->context);
}

int confirmed_calls_visit(struct database *database, const struct confirmed_call_filter *filter,
                          listed_confirmation_visitor *visit, void *context)
{
    const struct sql_value values[] = {
        sql_text(filter->group_call_reference),
        sql_text(filter->number),
        sql_integer(filter->since),
        sql_integer(filter->until),
        sql_integer(filter->limit),
        sql_integer(SAME_CALL_GAP_MS),
    };

    if (database->version == 0)
        return SQLITE_OK;
    return database_run(database, &(struct sql){query, values, LENGTH_OF(values)}, read_row,
                        &(struct visitor){visit, context});
}
