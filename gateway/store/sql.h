/* Runs one SQL statement. Values are always bound, never written into its text. */
#pragma once

#include <sqlite3.h>
#include <stddef.h>
#include <stdint.h>

/* `bytes` is borrowed. */
struct sql_value {
    int type; /* SQLITE_NULL, SQLITE_INTEGER, SQLITE_TEXT or SQLITE_BLOB */
    int64_t integer;
    const void *bytes;
    size_t length;
};

struct sql_value sql_integer(int64_t integer);
/* NULL becomes SQL's NULL. */
struct sql_value sql_text(const char *text);
struct sql_value sql_blob(const void *bytes, size_t length);

/* The values stand for ?1, ?2 and so on. */
struct sql {
    const char *text;
    const struct sql_value *values;
    size_t value_count;
};

typedef void sql_row_handler(sqlite3_stmt *row, void *context);

/* `on_row` may be NULL. `kept` holds the last statement, since the next is often the same and
 * compiling it costs more than running it; it starts as NULL, and the caller finalizes it. Returns
 * SQLITE_OK or SQLite's error code. */
int sql_run(sqlite3 *connection, sqlite3_stmt **kept, const struct sql *sql,
            sql_row_handler *on_row, void *context);

/* Empty for NULL. It lasts as long as the row. */
const char *sql_column_text(sqlite3_stmt *row, int column);
