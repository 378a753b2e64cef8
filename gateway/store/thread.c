#include "store/thread.h"

#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>

#include "base/log.h"
#include "base/text.h"
#include "store/retention.h"

enum {
    LOCK_PATIENCE_MS = 100,
    RETRY_PAUSE_MS = 100,
    TRIES_WHILE_STOPPING = 10,
    RECORDS_IN_BATCH = 500, /* so that a confirmation never waits behind a backlog */
    SWEEP_PAUSE_MS = 50,
    SWEEP_PERIOD_MS = 60000,
};

enum counter store_loss_counter(bool is_record)
{
    return is_record ? COUNT_RECORDS_LOST : COUNT_STORE_CHANGES_LOST;
}

/* A fault that lasts is logged once. */
static void set_working(struct store *store, bool working)
{
    const struct database *database = &store->database;
    const char *fault = working ? "" : database->fault;

    atomic_store(&store->working, working);
    if (!working)
        count(COUNT_STORE_ERRORS);
    if (strcmp(fault, store->fault) == 0)
        return;
    pthread_mutex_lock(&store->lock);
    text_copy(store->fault, sizeof store->fault, fault);
    pthread_mutex_unlock(&store->lock);
    if (working)
        log_info(NULL, "the database %s can be written again", database->path);
    else
        log_error(NULL, "cannot write the database %s: %s; calls go on", database->path, fault);
}

static bool may_pass(int result)
{
    return result == SQLITE_BUSY || result == SQLITE_FULL || result == SQLITE_IOERR ||
           result == SQLITE_NOMEM || result == SQLITE_PROTOCOL;
}

static int open_database(struct store *store)
{
    struct database *database = &store->database;

    return database->connection ? SQLITE_OK : database_open_to_write(database, LOCK_PATIENCE_MS);
}

static int note_result(struct store *store, int result)
{
    store->held_up = may_pass(result);
    if (result != SQLITE_OK) {
        database_close(&store->database);
        set_working(store, false);
    }
    return result;
}

static int write_batch(struct store *store, const struct change_list *batch)
{
    int result = open_database(store);

    if (result == SQLITE_OK)
        result = changes_commit(batch, &store->database);
    return note_result(store, result);
}

static void finish_batch(struct store *store, struct change_list *batch, bool committed)
{
    bool all_made = true;

    for (struct store_change *change = batch->first; change; change = change->next) {
        change->failed = change->failed || !committed;
        all_made = all_made && !change->failed;
        if (change->failed)
            count(store_loss_counter(change->is_record));
        else if (change->is_record)
            count(COUNT_RECORDS_STORED);
    }
    if (committed)
        set_working(store, all_made);
    if (!batch->first)
        return;

    pthread_mutex_lock(&store->lock);
    changes_move(&store->finished, batch);
    pthread_mutex_unlock(&store->lock);
    eventfd_write(store->events, 1);
}

/* With the lock held. */
static int64_t work_due(const struct store *store)
{
    int64_t due = store->retention_days ? store->sweep_due : WAIT_FOR_EVER;

    if (store->held_up || store->stopping || store->queued.first)
        return 0;
    return store->records.first && store->records_due < due ? store->records_due : due;
}

/* Waits until there is something to do. Returns whether the store is stopping. */
static bool fill_batch(struct store *store, struct change_list *batch, size_t size)
{
    pthread_mutex_lock(&store->lock);
    for (int64_t due = work_due(store); due > monotonic_ms(); due = work_due(store))
        wait_until(&store->has_work, &store->lock, due);
    changes_top_up(batch, &store->records, size);
    changes_move(batch, &store->queued);

    bool stopping = store->stopping;

    pthread_mutex_unlock(&store->lock);
    return stopping;
}

static void sweep_if_due(struct store *store)
{
    pthread_mutex_lock(&store->lock);

    unsigned days =
        store->sweep_due <= monotonic_ms() && !store->stopping ? store->retention_days : 0;

    if (days)
        store->sweep_due = monotonic_ms() + SWEEP_PERIOD_MS;
    pthread_mutex_unlock(&store->lock);
    if (!days)
        return;

    bool more = false;
    int result = open_database(store);

    if (result == SQLITE_OK)
        result = retention_sweep(&store->database, days, &more);
    note_result(store, result);
    if (more) {
        pthread_mutex_lock(&store->lock);
        store->sweep_due = monotonic_ms() + SWEEP_PAUSE_MS;
        pthread_mutex_unlock(&store->lock);
    }
}

/* While it is held up it tries even an empty batch, to learn when the fault has passed. */
static void *run_writer(void *owner)
{
    struct store *store = owner;
    struct change_list batch = {0};
    unsigned tries_left = TRIES_WHILE_STOPPING;

    pthread_setname_np(pthread_self(), "database");
    for (;;) {
        bool stopping = fill_batch(store, &batch, tries_left ? RECORDS_IN_BATCH : SIZE_MAX);

        if (stopping && !batch.first)
            return NULL;
        if (batch.first || store->held_up) {
            int result = write_batch(store, &batch);

            if (store->held_up && tries_left > 0) {
                tries_left -= stopping;
                poll(NULL, 0, RETRY_PAUSE_MS);
                continue;
            }
            finish_batch(store, &batch, result == SQLITE_OK);
        }
        sweep_if_due(store);
    }
}

int store_thread_start(struct store *store)
{
    if (note_result(store, open_database(store)) == SQLITE_OK)
        set_working(store, true);
    return pthread_create(&store->writer, NULL, run_writer, store);
}
