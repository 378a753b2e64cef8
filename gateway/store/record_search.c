#include "store/record_search.h"

#include <string.h>

#include "base/array.h"
#include "base/text.h"
#include "store/records.h"

enum {
    FIRST_VERSION_WITH_RECORDS = 2,
    QUERY_SIZE = 2048,
    LONGEST_NUMBER = 255, /* far beyond any that is stored */
};

/* Every query has the same values: ?1 and ?2 bound the number, ?3 is the id, ?4 the priority, ?5
 * the cause, ?6 until, ?7 since, ?8 the last serial, and ?9 a count. */
#define IN_PERIOD        "started_at < ?6 AND started_at >= ?7 AND (started_at > ?7 OR serial > ?8)"
#define NUMBERS_IN_RANGE "call_numbers WHERE number BETWEEN ?1 AND ?2"

static const char has_number[] =
    " AND (caller BETWEEN ?1 AND ?2 OR callee BETWEEN ?1 AND ?2"
    " OR functional_number BETWEEN ?1 AND ?2"
    " OR calling_number BETWEEN ?1 AND ?2 OR calling_functional_number BETWEEN ?1 AND ?2"
    " OR called_number BETWEEN ?1 AND ?2 OR called_functional_number BETWEEN ?1 AND ?2)";

struct reading {
    struct record_search *search;
    struct database *database;
    int64_t count;
    call_record_handler *visit;
    void *context;
    bool found;
};

struct record_search record_search_all(void)
{
    return (struct record_search){
        .priority = RECORD_ANY,
        .cause = RECORD_ANY,
        .until = INT64_MAX,
        .since = INT64_MIN,
    };
}

static bool is_prefix(const char *number)
{
    return number && number[0] && number[strlen(number) - 1] == '*';
}

static int run(struct reading *reading, const char *query, sql_row_handler *on_row)
{
    const struct record_search *search = reading->search;
    const char *number = search->number ? search->number : "";
    int length = (int)strnlen(number, LONGEST_NUMBER) - is_prefix(number);
    TEXT_ON_STACK(lowest, LONGEST_NUMBER + 1);
    TEXT_ON_STACK(highest, LONGEST_NUMBER + 1);

    text_format(&lowest, "%.*s", length, number);
    text_format(&highest, "%s%s", lowest.start, is_prefix(number) ? "\xff" : "");

    const struct sql_value values[] = {
        sql_text(lowest.start),      sql_text(highest.start),
        sql_text(search->id),        sql_integer(search->priority),
        sql_integer(search->cause),  sql_integer(search->until),
        sql_integer(search->since),  sql_integer(search->last_serial),
        sql_integer(reading->count),
    };

    return database_run(reading->database, &(struct sql){query, values, LENGTH_OF(values)}, on_row,
                        reading);
}

static void note_found(sqlite3_stmt *row, void *context)
{
    (void)row;
    ((struct reading *)context)->found = true;
}

/* SQLite has no statistics to choose by, so the index that is to lead is put first. */
static int choose_source(const struct reading *reading, const char **source)
{
    const struct record_search *search = reading->search;
    struct reading many = {reading->search, reading->database, RECORD_MOST_TO_SORT};
    int result = SQLITE_OK;

    *source = "call_records";
    if (search->id) {
        *source = "call_records INDEXED BY call_records_by_id";
    } else if (is_prefix(search->number)) {
        result = run(&many, "SELECT 1 FROM " NUMBERS_IN_RANGE " LIMIT 1 OFFSET ?9", note_found);
        if (!many.found)
            *source = "(SELECT DISTINCT started_at, serial FROM " NUMBERS_IN_RANGE " AND " IN_PERIOD
                      " ORDER BY started_at, serial) CROSS JOIN call_records NOT INDEXED USING "
                      "(started_at, serial)";
    } else if (search->number) {
        *source = "(SELECT started_at, serial FROM call_numbers WHERE number = ?1)"
                  " CROSS JOIN call_records NOT INDEXED USING (started_at, serial)";
    }
    return result;
}

static int select_matches(struct reading *reading, const char *columns, const char *order,
                          sql_row_handler *on_row)
{
    const struct record_search *search = reading->search;
    const char *source = NULL;
    TEXT_ON_STACK(query, QUERY_SIZE);

    if (reading->database->version < FIRST_VERSION_WITH_RECORDS)
        return SQLITE_OK;

    int result = choose_source(reading, &source);

    text_format(&query, "SELECT %s FROM %s WHERE " IN_PERIOD, columns, source);
    text_add(&query, search->id ? " AND id = ?3" : "");
    text_add(&query, search->number ? has_number : "");
    text_add(&query, search->priority != RECORD_ANY ? " AND priority = ?4" : "");
    text_add(&query, search->cause != RECORD_ANY ? " AND cause = ?5" : "");
    text_format(&query, " ORDER BY %s", order);
    return result == SQLITE_OK ? run(reading, query.start, on_row) : result;
}

/* The row ends with started_at and serial. */
static void move_past(sqlite3_stmt *row, void *context)
{
    struct reading *reading = context;
    int columns = sqlite3_column_count(row);

    reading->search->since = sqlite3_column_int64(row, columns - 2);
    reading->search->last_serial = sqlite3_column_int64(row, columns - 1);
    reading->found = true;
}

int record_search_keep_latest(struct record_search *search, struct database *database,
                              int64_t count, bool *cut)
{
    struct reading reading = {search, database, count};
    int result = select_matches(&reading, "started_at, serial",
                                "started_at DESC, serial DESC LIMIT 1 OFFSET ?9", move_past);

    *cut = reading.found;
    return result;
}

static void visit_row(sqlite3_stmt *row, void *context)
{
    const struct reading *reading = context;
    struct call_record record = record_in_row(row);

    reading->visit(reading->context, &record);
    move_past(row, context);
}

int record_search_next(struct record_search *search, struct database *database, int64_t count,
                       call_record_handler *visit, void *context)
{
    return select_matches(&(struct reading){search, database, count, visit, context},
                          RECORD_COLUMNS ", started_at, serial", "started_at, serial LIMIT ?9",
                          visit_row);
}
