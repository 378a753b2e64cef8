/* One connection to STATE_DIR/railgate.db, for one thread at a time. Every call here can stall.
 * Those that return an int return SQLITE_OK, or SQLite's error code with the reason in `fault`. */
#pragma once

#include <limits.h>
#include <stdbool.h>

#include "store/sql.h"

enum {
    DATABASE_FAULT_SIZE = 256,
};

struct database {
    char path[PATH_MAX];
    sqlite3 *connection; /* NULL while it is closed */
    sqlite3_stmt *last_statement;
    int version; /* of its schema, while it is open; 0 has no tables */
    char fault[DATABASE_FAULT_SIZE];
};

/* Before the process first uses SQLite. */
void database_tune_library(void);

/* Makes a closed one. False if the path would be too long. */
bool database_init(struct database *database, const char *state_dir);

/* Both refuse a database of a later release, and leave it as it is. A lock is waited for up to
 * `patience_ms`, now and in every statement. */
int database_open_to_read(struct database *database, int patience_ms);
/* Creates the file if need be, and brings its schema up to date. */
int database_open_to_write(struct database *database, int patience_ms);
/* Allowed when it is closed. An open transaction is undone. */
void database_close(struct database *database);

int database_run(struct database *database, const struct sql *sql, sql_row_handler *on_row,
                 void *context);
/* Any number of statements that take no values. */
int database_execute(struct database *database, const char *statements);
