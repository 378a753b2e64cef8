/* Reads call records back, in the order in which the calls began. It needs no daemon.
 *
 * They come a page at a time, and no transaction is open between pages: a reader that stalled in
 * one would make the write-ahead log grow without end. The functions return as database_run() does.
 */
#pragma once

#include "call/record.h"
#include "store/database.h"

enum {
    RECORD_ANY = -1,
    /* A prefix that matches more is sooner found by walking the records than by sorting these. */
    RECORD_MOST_TO_SORT = 20000,
};

/* The texts are borrowed, and NULL for any. Times are milliseconds since 1970. */
struct record_search {
    const char *id;
    const char *number; /* any of a record's; a * at its end stands for any rest */
    int64_t priority;
    int64_t cause;
    int64_t until;
    int64_t since; /* these two move on as the search does */
    int64_t last_serial;
};

/* The search that finds them all. */
struct record_search record_search_all(void);

/* Moves past all but the latest `count` matches, and sets `cut` if there were more. */
int record_search_keep_latest(struct record_search *search, struct database *database,
                              int64_t count, bool *cut);

/* Visits up to `count` matches, and moves past them. */
int record_search_next(struct record_search *search, struct database *database, int64_t count,
                       call_record_handler *visit, void *context);
