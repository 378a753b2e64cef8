#include "store/retention.h"

#include <time.h>

#include "base/array.h"

enum {
    DAY_SECONDS = 86400,
};

/* In each the first time is the indexed one, and the second, which is later, decides. */
static const char *const deletions[] = {
    "DELETE FROM call_records WHERE serial IN"
    " (SELECT serial FROM call_records WHERE started_at < ?1 AND ended_at < ?1 LIMIT ?2)",
    "DELETE FROM confirmations WHERE id IN"
    " (SELECT id FROM confirmations WHERE ended_at < ?1 AND received_at < ?1 LIMIT ?2)",
};

int retention_sweep(struct database *database, unsigned days, bool *more)
{
    const struct sql_value values[] = {
        sql_integer((time(NULL) - (int64_t)days * DAY_SECONDS) * 1000),
        sql_integer(RETENTION_BATCH),
    };
    int result = SQLITE_OK;

    for (size_t i = 0; i < LENGTH_OF(deletions) && result == SQLITE_OK; i++) {
        result = database_run(database, &(struct sql){deletions[i], values, LENGTH_OF(values)},
                              NULL, NULL);
        if (result == SQLITE_OK && sqlite3_changes(database->connection) == RETENTION_BATCH)
            *more = true;
    }
    return result;
}
