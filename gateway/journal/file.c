#include "journal/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/array.h"
#include "base/counters.h"
#include "base/log.h"
#include "base/text.h"
#include "store/database.h"

enum {
    FORMAT = 1,
    FILE_MODE = 0600, /* pages hold SRTP keys */
    /* The log then starts over, and is cut back to this, so that no old keys stay in its tail. */
    LOG_BYTES = 7 << 20,
    LOCK_PATIENCE_MS = 50,
    PATIENCE_AT_START_MS = 500, /* what is not read then is written over */
};

static const char file_name[] = "journal.db";
static const char *const suffixes[] = {"", "-wal", "-shm"};

static const char schema[] = "BEGIN IMMEDIATE;"
                             "CREATE TABLE pages (kind TEXT NOT NULL, id TEXT NOT NULL,"
                             " page BLOB NOT NULL, PRIMARY KEY (kind, id));"
                             "CREATE TABLE latest (stamp INTEGER NOT NULL);"
                             "INSERT INTO latest VALUES (0);"
                             "PRAGMA user_version = 1;"
                             "COMMIT";

enum statement {
    BEGIN,
    CLEAR,
    PUT,
    REMOVE,
    STAMP,
    COMMIT,
    STATEMENTS
};

static const char *const statement_texts[STATEMENTS] = {
    [BEGIN] = "BEGIN IMMEDIATE",
    [CLEAR] = "DELETE FROM pages",
    [PUT] = "INSERT INTO pages VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET page = ?3",
    [REMOVE] = "DELETE FROM pages WHERE kind = ?1 AND id = ?2",
    [STAMP] = "UPDATE latest SET stamp = ?1",
    [COMMIT] = "COMMIT",
};

struct file {
    struct copy copy;
    struct database database;
    sqlite3_stmt *statements[STATEMENTS]; /* from the first write until it is closed */
};

static int check(struct file *file, int result)
{
    if (result != SQLITE_OK)
        text_copy(file->database.fault, sizeof file->database.fault,
                  sqlite3_errmsg(file->database.connection));
    return result;
}

static void close_file(struct file *file)
{
    for (size_t i = 0; i < STATEMENTS; i++) {
        sqlite3_finalize(file->statements[i]);
        file->statements[i] = NULL;
    }
    database_close(&file->database);
}

static void take_integer(sqlite3_stmt *row, void *integer)
{
    *(int64_t *)integer = sqlite3_column_int64(row, 0);
}

/* SQLite would let everybody read it. Its own two files take their mode from this one. */
static int create_file(struct database *database)
{
    int created = open(database->path, O_RDWR | O_CREAT | O_CLOEXEC, FILE_MODE);

    if (created < 0) {
        text_copy(database->fault, sizeof database->fault, strerror(errno));
        return SQLITE_CANTOPEN;
    }
    fchmod(created, FILE_MODE);
    close(created);
    return SQLITE_OK;
}

static int open_file(struct file *file, int patience_ms)
{
    struct database *database = &file->database;
    int64_t format = 0;
    int result = create_file(database);

    if (result == SQLITE_OK)
        result = check(file, sqlite3_open_v2(database->path, &database->connection,
                                             SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL));
    if (result != SQLITE_OK)
        return result;
    sqlite3_busy_timeout(database->connection, patience_ms);
    result = database_run(database, &(struct sql){"PRAGMA user_version"}, take_integer, &format);
    database->version = (int)format;
    if (result != SQLITE_OK || format == 0 || format == FORMAT)
        return result;
    snprintf(database->fault, sizeof database->fault, "its format is %d, of a later release",
             database->version);
    return SQLITE_NOTADB;
}

/* SQLite counts in its own pages, and a file keeps the size of page that it was made with. */
static int set_log_length(struct database *database)
{
    TEXT_ON_STACK(pragmas, 128);
    int64_t page_size = 0;
    int result =
        database_run(database, &(struct sql){"PRAGMA page_size"}, take_integer, &page_size);

    if (result != SQLITE_OK || page_size <= 0)
        return result;
    text_format(&pragmas, "PRAGMA wal_autocheckpoint = %d; PRAGMA journal_size_limit = %d",
                (int)(LOG_BYTES / page_size), LOG_BYTES);
    return database_execute(database, pragmas.start);
}

static int prepare_to_write(struct file *file)
{
    struct database *database = &file->database;
    /* Each of SQLite's pages costs system calls, and a call would fill one of the usual 4 kB. */
    int result = database_execute(database, "PRAGMA page_size = 16384;"
                                            "PRAGMA synchronous = OFF;"
                                            "PRAGMA journal_mode = WAL;"
                                            "PRAGMA secure_delete = FAST;"
                                            "PRAGMA temp_store = MEMORY");

    if (result == SQLITE_OK)
        result = set_log_length(database);
    if (result == SQLITE_OK && database->version == 0)
        result = database_execute(database, schema);
    for (size_t i = 0; i < STATEMENTS && result == SQLITE_OK; i++)
        result = check(file, sqlite3_prepare_v2(database->connection, statement_texts[i], -1,
                                                &file->statements[i], NULL));
    return result;
}

/* Our statements are sound, so an error or a constraint means that the tables are not ours. */
static bool is_damage(int result)
{
    return result == SQLITE_CORRUPT || result == SQLITE_NOTADB || result == SQLITE_ERROR ||
           result == SQLITE_CONSTRAINT;
}

static void set_aside(const struct database *database)
{
    for (size_t i = 0; i < LENGTH_OF(suffixes); i++) {
        TEXT_ON_STACK(from, PATH_MAX + 16);
        TEXT_ON_STACK(to, PATH_MAX + 16);

        text_format(&from, "%s%s", database->path, suffixes[i]);
        text_format(&to, "%s.aside%s", database->path, suffixes[i]);
        unlink(to.start);
        if (rename(from.start, to.start) == 0 && i == 0)
            log_error(NULL, "the journal cannot be used, and is set aside as %s: %s", to.start,
                      database->fault);
    }
}

static void give_up(struct file *file, int result)
{
    text_copy(file->copy.fault, sizeof file->copy.fault, file->database.fault);
    close_file(file);
    if (is_damage(result))
        set_aside(&file->database);
}

static int run(struct file *file, enum statement which)
{
    sqlite3_step(file->statements[which]);
    return check(file, sqlite3_reset(file->statements[which]));
}

static int write_item(struct file *file, const struct batch_item *item)
{
    enum statement which = item->is_removal ? REMOVE : PUT;
    sqlite3_stmt *statement = file->statements[which];

    sqlite3_bind_text(statement, 1, item->sheet->kind, -1, SQLITE_STATIC);
    sqlite3_bind_text(statement, 2, item->sheet->id, -1, SQLITE_STATIC);
    if (!item->is_removal)
        sqlite3_bind_blob64(statement, 3, item->sheet->text, item->sheet->length, SQLITE_STATIC);
    return run(file, which);
}

static int commit(struct file *file, const struct batch *batch)
{
    int result = run(file, BEGIN);

    if (result == SQLITE_OK && batch->is_whole)
        result = run(file, CLEAR);
    for (size_t i = 0; i < batch->count && result == SQLITE_OK; i++)
        result = write_item(file, &batch->items[i]);
    sqlite3_bind_int64(file->statements[STAMP], 1, batch->stamp);
    if (result == SQLITE_OK)
        result = run(file, STAMP);
    return result == SQLITE_OK ? run(file, COMMIT) : result;
}

static enum copy_result write_batch(struct copy *copy, const struct batch *batch)
{
    struct file *file = (struct file *)copy;
    int has_moved = 0;

    if (file->database.connection)
        sqlite3_file_control(file->database.connection, "main", SQLITE_FCNTL_HAS_MOVED, &has_moved);
    if (has_moved) {
        close_file(file);
        return COPY_IS_EMPTY;
    }

    int result = file->database.connection ? SQLITE_OK : open_file(file, LOCK_PATIENCE_MS);

    if (result == SQLITE_OK && !file->statements[BEGIN])
        result = prepare_to_write(file);
    if (result == SQLITE_OK)
        result = commit(file, batch);
    if (result != SQLITE_OK)
        give_up(file, result);
    return result == SQLITE_OK ? COPY_DONE : COPY_FAILED;
}

static void take_page(sqlite3_stmt *row, void *pages)
{
    const char *text = sqlite3_column_blob(row, 2);

    if (!batch_add_page(pages, sql_column_text(row, 0), sql_column_text(row, 1), text,
                        text ? (size_t)sqlite3_column_bytes(row, 2) : 0))
        log_error(NULL, "no memory for a page of the journal");
}

void journal_file_read(struct copy *copy, struct batch *pages)
{
    struct file *file = (struct file *)copy;
    struct database *database = &file->database;
    int result = open_file(file, PATIENCE_AT_START_MS);

    if (result == SQLITE_OK && database->version != 0)
        result = database_run(database, &(struct sql){"SELECT stamp FROM latest"}, take_integer,
                              &pages->stamp);
    if (result == SQLITE_OK && database->version != 0)
        result =
            database_run(database, &(struct sql){"SELECT kind, id, page FROM pages ORDER BY rowid"},
                         take_page, pages);
    if (result == SQLITE_OK)
        return;
    count(COUNT_JOURNAL_ERRORS);
    if (!is_damage(result))
        log_error(NULL, "cannot read the journal in %s: %s", copy->name, database->fault);
    give_up(file, result);
}

static void free_file(struct copy *copy)
{
    close_file((struct file *)copy);
    free(copy);
}

struct copy *journal_file_new(const char *state_dir)
{
    struct file *file = calloc(1, sizeof *file);

    if (!file)
        return NULL;

    struct text path = text_in(file->database.path, sizeof file->database.path);

    file->copy = (struct copy){.name = file_name, .write = write_batch, .free = free_file};
    text_format(&path, "%s/%s", state_dir, file->copy.name);
    if (!path.overflowed)
        return &file->copy;
    free(file);
    return NULL;
}

void journal_file_discard(const char *state_dir)
{
    for (size_t i = 0; i < LENGTH_OF(suffixes); i++) {
        TEXT_ON_STACK(path, PATH_MAX);

        text_format(&path, "%s/%s%s", state_dir, file_name, suffixes[i]);
        if (!path.overflowed && unlink(path.start) != 0 && errno != ENOENT)
            log_error(NULL, "cannot delete %s: %s", path.start, strerror(errno));
    }
}
