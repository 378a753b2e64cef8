#include "store/database.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "store/schema.h"

enum {
    FILE_MODE = 0640,
};

/* To count its memory, SQLite would take a lock for every allocation. */
void database_tune_library(void)
{
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
}

bool database_init(struct database *database, const char *state_dir)
{
    *database = (struct database){0};

    struct text path = text_in(database->path, sizeof database->path);

    text_format(&path, "%s/railgate.db", state_dir);
    return !path.overflowed;
}

static int note_fault(struct database *database, int result)
{
    if (result == SQLITE_OK)
        return result;

    struct text fault = text_in(database->fault, sizeof database->fault);
    int error = sqlite3_system_errno(database->connection);

    text_add(&fault, sqlite3_errmsg(database->connection));
    if (error && (result == SQLITE_CANTOPEN || result == SQLITE_IOERR))
        text_format(&fault, " (%s)", strerror(error));
    return result;
}

int database_run(struct database *database, const struct sql *sql, sql_row_handler *on_row,
                 void *context)
{
    return note_fault(
        database, sql_run(database->connection, &database->last_statement, sql, on_row, context));
}

int database_execute(struct database *database, const char *statements)
{
    return note_fault(database, sqlite3_exec(database->connection, statements, NULL, NULL, NULL));
}

void database_close(struct database *database)
{
    sqlite3_finalize(database->last_statement);
    database->last_statement = NULL;
    sqlite3_close(database->connection);
    database->connection = NULL;
}

static void take_version(sqlite3_stmt *row, void *version)
{
    *(int *)version = sqlite3_column_int(row, 0);
}

static int read_version(struct database *database)
{
    int result = database_run(database, &(struct sql){"PRAGMA user_version"}, take_version,
                              &database->version);

    if (result != SQLITE_OK || (database->version >= 0 && database->version <= schema_version()))
        return result;
    snprintf(database->fault, sizeof database->fault,
             "its schema version is %d and this railgate knows only up to %d: it is from a later "
             "release, and is left as it is",
             database->version, schema_version());
    return SQLITE_CANTOPEN;
}

static void set_checkpoint_on_close(struct database *database, bool on)
{
    sqlite3_db_config(database->connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, !on, NULL);
}

static int open_connection(struct database *database, int flags, int patience_ms)
{
    int result = note_fault(database, sqlite3_open_v2(database->path, &database->connection,
                                                      flags | SQLITE_OPEN_NOMUTEX, NULL));

    if (result != SQLITE_OK)
        return result;
    /* A checkpoint would write to a file that we may yet refuse. */
    set_checkpoint_on_close(database, false);
    sqlite3_busy_timeout(database->connection, patience_ms);
    return read_version(database);
}

static int close_unless_ok(struct database *database, int result)
{
    if (result != SQLITE_OK)
        database_close(database);
    return result;
}

int database_open_to_read(struct database *database, int patience_ms)
{
    return close_unless_ok(database, open_connection(database, SQLITE_OPEN_READONLY, patience_ms));
}

/* SQLite would let everybody read it. Its own two files take their mode from this one. */
static int create_file(struct database *database)
{
    int file = open(database->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);

    if (file >= 0) {
        fchmod(file, FILE_MODE); /* whatever the umask */
        close(file);
    } else if (errno != EEXIST) {
        text_copy(database->fault, sizeof database->fault, strerror(errno));
        return SQLITE_CANTOPEN;
    }
    return SQLITE_OK;
}

static int use_write_ahead_log(struct database *database)
{
    /* A reader who may not write in the folder needs the log's files to be there. */
    int keep_files = 1;

    sqlite3_file_control(database->connection, "main", SQLITE_FCNTL_PERSIST_WAL, &keep_files);
    set_checkpoint_on_close(database, true);
    return database_execute(database, "PRAGMA journal_mode = WAL;"
                                      "PRAGMA synchronous = FULL;"
                                      "PRAGMA temp_store = MEMORY;"
                                      "PRAGMA journal_size_limit = 8388608");
}

/* All steps or none, so that a failed upgrade leaves a database that the old release can use. */
static int migrate(struct database *database)
{
    TEXT_ON_STACK(finish, 64);
    int result = database_execute(database, "BEGIN IMMEDIATE");

    for (; result == SQLITE_OK && database->version < schema_version(); database->version++)
        result = database_execute(database, schema_migration(database->version));
    text_format(&finish, "PRAGMA user_version = %d; COMMIT", database->version);
    return result == SQLITE_OK ? database_execute(database, finish.start) : result;
}

int database_open_to_write(struct database *database, int patience_ms)
{
    int result = create_file(database);

    if (result == SQLITE_OK)
        result = open_connection(database, SQLITE_OPEN_READWRITE, patience_ms);
    if (result == SQLITE_OK)
        result = use_write_ahead_log(database);
    if (result == SQLITE_OK && database->version < schema_version())
        result = migrate(database);
    return close_unless_ok(database, result);
}
