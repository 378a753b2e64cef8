/* The store behind store.h: a thread that writes STATE_DIR/railgate.db, behind a bounded queue.
 *
 * While the database is locked or the disk is full, changes wait and are tried again. When it is
 * damaged, unwritable or of a later release they fail, and each new one tries the file afresh. */
#pragma once

#include "store/sql.h"
#include "store/store.h"

enum {
    STORE_QUEUE_LIMIT = 4096,
};

/* Returns 0 or an errno value. A database that cannot be used is no reason to fail. */
int store_start(struct store **started, const char *state_dir);
/* Writes out what is queued, giving up soon if the database stays locked or full. No handler runs.
 * NULL is allowed. */
void store_stop(struct store *store);

/* When this is readable, store_dispatch() has receipts to deliver. */
int store_event_fd(const struct store *store);
void store_dispatch(struct store *store);

/* For the files of each table. `sql->text` must outlive the store; `receipt` may be NULL. */
bool store_write(struct store *store, const struct sql *sql, struct store_receipt *receipt);
void store_read(struct store *store, const char *query, sql_row_handler *on_row, void *context);
