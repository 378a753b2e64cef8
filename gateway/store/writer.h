/* The store behind store.h: a thread that writes STATE_DIR/railgate.db, behind two bounded queues:
 * one for call records, and one for all other changes.
 *
 * While the database is locked or the disk is full, changes wait and are tried again. When it is
 * damaged, unwritable or of a later release they fail, and each new one tries the file afresh. */
#pragma once

#include "store/database.h"
#include "store/store.h"

enum {
    STORE_QUEUE_LIMIT = 4096,
    STORE_RECORD_LIMIT = 50000,
};

/* Returns 0 or an errno value. A database that cannot be used is no reason to fail. */
int store_start(struct store **started, const char *state_dir);
/* Writes out what is queued, giving up soon if the database stays locked or full. No handler runs.
 * Returns whether it took everything. NULL is allowed. */
bool store_stop(struct store *store);

/* Call records and confirmations are deleted when they are older. 0, as at the start, keeps all. */
void store_set_retention(struct store *store, unsigned days);

/* Why store_is_working() is false; empty while it is true. */
void store_copy_fault(struct store *store, char fault[DATABASE_FAULT_SIZE]);

/* When this is readable, store_dispatch() has receipts to deliver. */
int store_event_fd(const struct store *store);
void store_dispatch(struct store *store);

/* For the files of each table. `sql->text` must outlive the store; `receipt` may be NULL. */
bool store_write(struct store *store, const struct sql *sql, struct store_receipt *receipt);
bool store_write_record(struct store *store, const struct sql *sql, struct store_receipt *receipt);
void store_read(struct store *store, const char *query, sql_row_handler *on_row, void *context);
