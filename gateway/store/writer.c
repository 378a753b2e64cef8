/* A change passes through three lists: `queued`, the writer's batch, and `finished`. The lock is
 * held only to move changes between them, never during a write. */
#include "store/writer.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/counters.h"
#include "base/text.h"
#include "store/change.h"

enum {
    LOCK_PATIENCE_MS = 100,
    READ_PATIENCE_MS = 250,
    RETRY_PAUSE_MS = 100,
    TRIES_WHILE_STOPPING = 10,
};

struct store {
    /* The signalling thread's. */
    size_t unfinished;
    bool overflowing;
    struct database reader;

    /* The writer's. */
    struct database database;
    char logged_fault[DATABASE_FAULT_SIZE];

    pthread_t writer;
    int events;
    atomic_bool working;

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t has_work;
    struct change_list queued;
    struct change_list finished;
    bool stopping;
};

/* A fault that lasts is logged once. */
static void set_working(struct store *store, bool working)
{
    const struct database *database = &store->database;
    const char *fault = working ? "" : database->fault;

    atomic_store(&store->working, working);
    if (!working)
        count(COUNT_STORE_ERRORS);
    if (strcmp(fault, store->logged_fault) == 0)
        return;
    text_copy(store->logged_fault, sizeof store->logged_fault, fault);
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

static int write_batch(struct store *store, const struct change_list *batch)
{
    struct database *database = &store->database;
    int result =
        database->connection ? SQLITE_OK : database_open_to_write(database, LOCK_PATIENCE_MS);

    if (result == SQLITE_OK)
        result = changes_commit(batch, database);
    if (result != SQLITE_OK) {
        database_close(database);
        set_working(store, false);
    }
    return result;
}

static void finish_batch(struct store *store, struct change_list *batch, bool committed)
{
    uint64_t lost = 0;

    for (struct store_change *change = batch->first; change; change = change->next) {
        change->failed = change->failed || !committed;
        lost += change->failed;
    }
    counter_add(COUNT_STORE_CHANGES_LOST, lost);
    if (committed)
        set_working(store, lost == 0);

    pthread_mutex_lock(&store->lock);
    changes_move(&store->finished, batch);
    pthread_mutex_unlock(&store->lock);
    eventfd_write(store->events, 1);
}

/* Waits until `batch` has changes, or the store is stopping. Returns whether it is. */
static bool fill_batch(struct store *store, struct change_list *batch)
{
    pthread_mutex_lock(&store->lock);
    while (!batch->first && !store->queued.first && !store->stopping)
        pthread_cond_wait(&store->has_work, &store->lock);
    changes_move(batch, &store->queued);

    bool stopping = store->stopping;

    pthread_mutex_unlock(&store->lock);
    return stopping;
}

static void *run_writer(void *owner)
{
    struct store *store = owner;
    struct change_list batch = {0};
    unsigned tries_while_stopping = 0;

    for (;;) {
        tries_while_stopping += fill_batch(store, &batch);
        if (!batch.first)
            return NULL;

        int result = write_batch(store, &batch);

        if (may_pass(result) && tries_while_stopping < TRIES_WHILE_STOPPING)
            poll(NULL, 0, RETRY_PAUSE_MS);
        else
            finish_batch(store, &batch, result == SQLITE_OK);
    }
}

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
    set_working(store, database_open_to_write(&store->database, LOCK_PATIENCE_MS) == SQLITE_OK);
    return pthread_create(&store->writer, NULL, run_writer, store);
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

void store_stop(struct store *store)
{
    size_t lost = 0;

    if (!store)
        return;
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
}

bool store_is_working(const struct store *store)
{
    return atomic_load(&store->working);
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
        store->unfinished--;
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

bool store_write(struct store *store, const struct sql *sql, struct store_receipt *receipt)
{
    struct store_change *change = store->unfinished < STORE_QUEUE_LIMIT ? change_new(sql) : NULL;

    if (!change && !store->overflowing)
        log_error(NULL, "no room for more changes to the database: waiting=%zu", store->unfinished);
    store->overflowing = !change;
    if (!change) {
        count(COUNT_STORE_CHANGES_LOST);
        return false;
    }
    if (receipt) {
        receipt->change = change;
        change->receipt = receipt;
    }
    store->unfinished++;

    pthread_mutex_lock(&store->lock);
    changes_move(&store->queued, &(struct change_list){change, change});
    pthread_cond_signal(&store->has_work);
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
