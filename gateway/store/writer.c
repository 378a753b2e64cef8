#include "store/writer.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/text.h"
#include "store/thread.h"

enum {
    READ_PATIENCE_MS = 250,
    RECORD_GATHERING_MS = 200, /* a record waits for others to share its transaction */
};

static void free_store(struct store *store)
{
    database_close(&store->database);
    if (store->events >= 0)
        close(store->events);
    free(store);
}

static int start_writer(struct store *store, const char *state_dir)
{
    store->events = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (store->events < 0)
        return errno;
    if (!database_init(&store->database, state_dir) || !database_init(&store->reader, state_dir))
        return ENAMETOOLONG;
    return store_thread_start(store);
}

int store_start(struct store **started, const char *state_dir)
{
    struct store *store = malloc(sizeof *store);

    if (!store)
        return ENOMEM;
    *store = (struct store){
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .has_work = PTHREAD_COND_INITIALIZER,
    };

    int error = start_writer(store, state_dir);

    if (error)
        free_store(store);
    else
        *started = store;
    return error;
}

bool store_stop(struct store *store)
{
    size_t lost = 0;

    if (!store)
        return true;
    pthread_mutex_lock(&store->lock);
    store->stopping = true;
    pthread_cond_signal(&store->has_work);
    pthread_mutex_unlock(&store->lock);
    pthread_join(store->writer, NULL);

    for (struct store_change *change = store->finished.first, *next = NULL; change; change = next) {
        next = change->next;
        lost += change->failed;
        if (change->receipt)
            store_receipt_cancel(change->receipt);
        free(change);
    }
    if (lost > 0)
        log_error(NULL, "stopping with changes that the database did not take: lost=%zu", lost);
    free_store(store);
    return lost == 0;
}

bool store_is_working(const struct store *store)
{
    return atomic_load(&store->working);
}

void store_set_retention(struct store *store, unsigned days)
{
    pthread_mutex_lock(&store->lock);
    store->retention_days = days;
    store->sweep_due = 0;
    pthread_cond_signal(&store->has_work);
    pthread_mutex_unlock(&store->lock);
}

void store_copy_fault(struct store *store, char fault[DATABASE_FAULT_SIZE])
{
    pthread_mutex_lock(&store->lock);
    text_copy(fault, DATABASE_FAULT_SIZE, store->fault);
    pthread_mutex_unlock(&store->lock);
}

static struct allowance *allowance_of(struct store *store, bool is_record)
{
    return is_record ? &store->for_records : &store->for_changes;
}

int store_event_fd(const struct store *store)
{
    return store->events;
}

void store_dispatch(struct store *store)
{
    struct change_list finished = {0};
    eventfd_t ignored = 0;

    eventfd_read(store->events, &ignored);
    pthread_mutex_lock(&store->lock);
    changes_move(&finished, &store->finished);
    pthread_mutex_unlock(&store->lock);

    for (struct store_change *change = finished.first, *next = NULL; change; change = next) {
        struct store_receipt *receipt = change->receipt;

        next = change->next;
        allowance_of(store, change->is_record)->unfinished--;
        if (receipt) {
            store_receipt_cancel(receipt);
            receipt->handler(receipt->owner, !change->failed);
        }
        free(change);
    }
}

void store_receipt_cancel(struct store_receipt *receipt)
{
    if (receipt->change)
        receipt->change->receipt = NULL;
    receipt->change = NULL;
}

/* NULL, after counting the loss, if there is no room for it. */
static struct store_change *admit_change(struct store *store, const struct sql *sql, bool is_record,
                                         struct store_receipt *receipt)
{
    struct allowance *allowance = allowance_of(store, is_record);
    size_t limit = is_record ? STORE_RECORD_LIMIT : STORE_QUEUE_LIMIT;
    struct store_change *change = allowance->unfinished < limit ? change_new(sql) : NULL;

    if (!change && !allowance->overflowing)
        log_error(NULL, "no room for more %s the database: waiting=%zu",
                  is_record ? "call records for" : "changes to", allowance->unfinished);
    allowance->overflowing = !change;
    if (!change) {
        count(store_loss_counter(is_record));
        return NULL;
    }
    change->is_record = is_record;
    change->receipt = receipt;
    if (receipt)
        receipt->change = change;
    allowance->unfinished++;
    return change;
}

bool store_write(struct store *store, const struct sql *sql, struct store_receipt *receipt)
{
    struct store_change *change = admit_change(store, sql, false, receipt);

    if (!change)
        return false;
    pthread_mutex_lock(&store->lock);
    changes_add(&store->queued, change);
    pthread_cond_signal(&store->has_work);
    pthread_mutex_unlock(&store->lock);
    return true;
}

bool store_write_record(struct store *store, const struct sql *sql, struct store_receipt *receipt)
{
    struct store_change *change = admit_change(store, sql, true, receipt);

    if (!change)
        return false;
    pthread_mutex_lock(&store->lock);
    if (!store->records.first) {
        store->records_due = monotonic_ms() + RECORD_GATHERING_MS;
        pthread_cond_signal(&store->has_work);
    }
    changes_add(&store->records, change);
    pthread_mutex_unlock(&store->lock);
    return true;
}

void store_read(struct store *store, const char *query, sql_row_handler *on_row, void *context)
{
    struct database *reader = &store->reader;
    int result = database_open_to_read(reader, READ_PATIENCE_MS);

    if (result == SQLITE_OK)
        result = database_run(reader, &(struct sql){query}, on_row, context);
    database_close(reader);
    if (result != SQLITE_OK) {
        count(COUNT_STORE_ERRORS);
        log_error(NULL, "cannot read the database %s: %s", reader->path, reader->fault);
    }
}
