#include "store/sql.h"

#include <string.h>

struct sql_value sql_integer(int64_t integer)
{
    return (struct sql_value){SQLITE_INTEGER, .integer = integer};
}

struct sql_value sql_text(const char *text)
{
    if (!text)
        return (struct sql_value){SQLITE_NULL};
    return (struct sql_value){SQLITE_TEXT, .bytes = text, .length = strlen(text)};
}

struct sql_value sql_blob(const void *bytes, size_t length)
{
    return (struct sql_value){SQLITE_BLOB, .bytes = bytes, .length = length};
}

static int bind_value(sqlite3_stmt *statement, int position, const struct sql_value *value)
{
    switch (value->type) {
    case SQLITE_INTEGER:
        return sqlite3_bind_int64(statement, position, value->integer);
    case SQLITE_TEXT:
        return sqlite3_bind_text64(statement, position, value->bytes, value->length, SQLITE_STATIC,
                                   SQLITE_UTF8);
    case SQLITE_BLOB:
        return sqlite3_bind_blob64(statement, position, value->bytes, value->length, SQLITE_STATIC);
    default:
        return sqlite3_bind_null(statement, position);
    }
}

/* Leaves `kept` empty, so that a row's handler may run a statement too. */
static int prepare(sqlite3 *connection, sqlite3_stmt **kept, const char *text,
                   sqlite3_stmt **statement)
{
    if (!*kept || strcmp(sqlite3_sql(*kept), text) != 0)
        return sqlite3_prepare_v2(connection, text, -1, statement, NULL);
    *statement = *kept;
    *kept = NULL;
    return SQLITE_OK;
}

int sql_run(sqlite3 *connection, sqlite3_stmt **kept, const struct sql *sql,
            sql_row_handler *on_row, void *context)
{
    sqlite3_stmt *statement = NULL;
    int result = prepare(connection, kept, sql->text, &statement);

    for (size_t i = 0; result == SQLITE_OK && i < sql->value_count; i++)
        result = bind_value(statement, (int)i + 1, &sql->values[i]);
    while (result == SQLITE_OK || result == SQLITE_ROW) {
        result = sqlite3_step(statement);
        if (result == SQLITE_ROW && on_row)
            on_row(statement, context);
    }
    /* A PRAGMA has no values, and may do its work while it is being compiled. */
    if (result == SQLITE_DONE && sql->value_count > 0) {
        sqlite3_reset(statement);
        sqlite3_clear_bindings(statement);
        sqlite3_finalize(*kept);
        *kept = statement;
    } else {
        sqlite3_finalize(statement);
    }
    return result == SQLITE_DONE ? SQLITE_OK : result;
}

const char *sql_column_text(sqlite3_stmt *row, int column)
{
    const char *text = (const char *)sqlite3_column_text(row, column);

    return text ? text : "";
}
