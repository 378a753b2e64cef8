#include "journal/scribe.h"

#include <errno.h>
#include <pthread.h>
#include <re.h>
#include <stdlib.h>
#include <string.h>

#include "base/clocks.h"
#include "base/counters.h"
#include "base/log.h"
#include "base/text.h"

enum {
    GATHERING_MS = 40,
    RETRY_PAUSE_MS = 250,
    BUCKETS = 4096,
};

/* One page, until its removal is on its way to the copy. */
struct slot {
    struct le in_bucket;
    struct le in_order; /* `changed` or `settled` */
    struct sheet *sheet;
    bool is_removed;
    bool was_sent;
};

struct scribe {
    struct copy *copy; /* the thread's */
    pthread_t thread;

    pthread_mutex_t lock; /* guards what follows, and is never held during a write */
    pthread_cond_t has_work;
    struct list buckets[BUCKETS];
    struct list changed;
    struct list settled;
    int64_t stamp;
    int64_t due;
    bool needs_whole;
    bool stopping;
    bool writes_out;
    bool is_left; /* nobody waits for the thread, which frees all this */
    struct scribe_state state;
};

static struct list *bucket_of(struct scribe *scribe, const char *id)
{
    return &scribe->buckets[hash_joaat_str(id) % BUCKETS];
}

static struct slot *find(struct scribe *scribe, const char *kind, const char *id)
{
    struct le *element;

    LIST_FOREACH (bucket_of(scribe, id), element) {
        struct slot *slot = element->data;

        if (strcmp(slot->sheet->id, id) == 0 && strcmp(slot->sheet->kind, kind) == 0)
            return slot;
    }
    return NULL;
}

static void free_slot(struct slot *slot)
{
    list_unlink(&slot->in_bucket);
    list_unlink(&slot->in_order);
    sheet_release(slot->sheet);
    free(slot);
}

static void move(struct slot *slot, struct list *list)
{
    list_unlink(&slot->in_order);
    list_append(list, &slot->in_order, slot);
}

static void queue(struct scribe *scribe, struct slot *slot, int64_t stamp)
{
    bool is_first = !scribe->changed.head;

    scribe->stamp = stamp;
    move(slot, &scribe->changed);
    if (is_first && !scribe->needs_whole) {
        int64_t gathered = monotonic_ms() + GATHERING_MS;

        scribe->due = MIN(scribe->due, gathered);
        pthread_cond_signal(&scribe->has_work);
    }
}

bool scribe_put(struct scribe *scribe, struct sheet *sheet, int64_t stamp)
{
    pthread_mutex_lock(&scribe->lock);

    struct slot *slot = find(scribe, sheet->kind, sheet->id);

    if (!slot) {
        slot = calloc(1, sizeof *slot);
        if (slot)
            list_append(bucket_of(scribe, sheet->id), &slot->in_bucket, slot);
    }
    if (slot) {
        sheet_release(slot->sheet);
        slot->sheet = sheet_hold(sheet);
        slot->is_removed = false;
        queue(scribe, slot, stamp);
    }
    pthread_mutex_unlock(&scribe->lock);
    return slot != NULL;
}

void scribe_remove(struct scribe *scribe, const char *kind, const char *id, int64_t stamp)
{
    pthread_mutex_lock(&scribe->lock);

    struct slot *slot = find(scribe, kind, id);

    if (slot && slot->was_sent) {
        slot->is_removed = true;
        queue(scribe, slot, stamp);
    } else if (slot) {
        free_slot(slot);
    }
    pthread_mutex_unlock(&scribe->lock);
}

struct scribe_state scribe_state(struct scribe *scribe)
{
    pthread_mutex_lock(&scribe->lock);

    struct scribe_state state = scribe->state;

    pthread_mutex_unlock(&scribe->lock);
    return state;
}

void scribe_go_on(struct scribe *scribe)
{
    pthread_mutex_lock(&scribe->lock);
    batch_clear(&scribe->copy->found);
    scribe->state.found = NULL;
    scribe->due = 0;
    pthread_cond_signal(&scribe->has_work);
    pthread_mutex_unlock(&scribe->lock);
}

/* This and the next two are called with the lock held. */
static void await_work(struct scribe *scribe)
{
    while (!scribe->stopping && scribe->due > monotonic_ms())
        wait_until(&scribe->has_work, &scribe->lock, scribe->due);
}

/* False without memory. */
static bool fill_batch(struct scribe *scribe, struct batch *batch)
{
    bool has_all = true;
    struct le *element;

    *batch = (struct batch){.is_whole = scribe->needs_whole, .stamp = scribe->stamp};
    for (element = scribe->settled.head; element && batch->is_whole; element = element->next)
        has_all = has_all && batch_add(batch, ((struct slot *)element->data)->sheet, false);
    for (element = scribe->changed.head; element;) {
        struct slot *slot = element->data;

        element = element->next;
        if (!slot->is_removed || !batch->is_whole)
            has_all = has_all && batch_add(batch, slot->sheet, slot->is_removed);
        slot->was_sent = true;
        if (slot->is_removed)
            free_slot(slot);
        else
            move(slot, &scribe->settled);
    }
    scribe->needs_whole = false;
    scribe->due = scribe->copy->pulse_ms ? monotonic_ms() + scribe->copy->pulse_ms : WAIT_FOR_EVER;
    return has_all;
}

/* A fault that lasts is logged once. */
static void note_result(struct scribe *scribe, enum copy_result result)
{
    const struct copy *copy = scribe->copy;
    struct scribe_state *state = &scribe->state;

    scribe->needs_whole = result != COPY_DONE;
    if (result == COPY_IS_EMPTY) {
        log_warning(NULL, "the journal in %s has gone, and is written afresh", copy->name);
        scribe->due = 0;
    } else if (result == COPY_IS_OTHERS) {
        state->is_deposed = true;
    } else if (result == COPY_HAS_PAGES) {
        state->found = &copy->found;
        scribe->due = WAIT_FOR_EVER;
    } else if (result == COPY_FAILED) {
        count(COUNT_JOURNAL_ERRORS);
        if (strcmp(state->fault, copy->fault) != 0)
            log_error(NULL, "cannot write the journal in %s: %s; calls go on", copy->name,
                      copy->fault);
        text_copy(state->fault, sizeof state->fault, copy->fault);
        scribe->due = monotonic_ms() + RETRY_PAUSE_MS;
    } else if (state->fault[0]) {
        log_info(NULL, "the journal in %s can be written again", copy->name);
        state->fault[0] = '\0';
    }
}

static void write_batch(struct scribe *scribe)
{
    struct copy *copy = scribe->copy;
    struct batch batch;
    bool is_filled = fill_batch(scribe, &batch);
    enum copy_result result = COPY_FAILED;

    pthread_mutex_unlock(&scribe->lock);
    if (!is_filled)
        text_copy(copy->fault, sizeof copy->fault, strerror(ENOMEM));
    else if (batch.count > 0 || batch.is_whole || copy->pulse_ms)
        result = copy->write(copy, &batch);
    else
        result = COPY_DONE;
    if (result == COPY_DONE)
        counter_add(COUNT_JOURNAL_WRITES, batch.count);
    batch_clear(&batch);
    pthread_mutex_lock(&scribe->lock);
    if (!scribe->is_left)
        note_result(scribe, result);
}

static void free_scribe(struct scribe *scribe)
{
    for (size_t i = 0; i < BUCKETS; i++) {
        for (struct le *element = scribe->buckets[i].head; element;) {
            struct slot *slot = element->data;

            element = element->next;
            free_slot(slot);
        }
    }
    scribe->copy->free(scribe->copy);
    free(scribe);
}

static bool is_out_of_reach(const struct scribe *scribe)
{
    return scribe->copy->is_remote && scribe->state.fault[0];
}

static void *run(void *owner)
{
    struct scribe *scribe = owner;

    pthread_setname_np(pthread_self(), "journal");
    pthread_mutex_lock(&scribe->lock);
    for (bool is_last = false; !is_last && !scribe->state.is_deposed;) {
        await_work(scribe);
        is_last = scribe->stopping;
        if (!is_last || (scribe->writes_out && !is_out_of_reach(scribe) && !scribe->state.found))
            write_batch(scribe);
    }

    bool is_left = scribe->is_left;

    pthread_mutex_unlock(&scribe->lock);
    if (is_left)
        free_scribe(scribe);
    return NULL;
}

int scribe_start(struct scribe **started, struct copy *copy, const struct batch *pages)
{
    struct scribe *scribe = calloc(1, sizeof *scribe);
    int error = 0;

    if (!scribe) {
        copy->free(copy);
        return ENOMEM;
    }
    pthread_mutex_init(&scribe->lock, NULL);
    pthread_cond_init(&scribe->has_work, NULL);
    scribe->copy = copy;
    scribe->state.name = copy->name;
    scribe->stamp = pages->stamp;
    scribe->needs_whole = true;
    for (size_t i = 0; i < pages->count && !error; i++)
        error = scribe_put(scribe, pages->items[i].sheet, pages->stamp) ? 0 : ENOMEM;
    if (!error)
        error = pthread_create(&scribe->thread, NULL, run, scribe);
    if (error)
        free_scribe(scribe);
    else
        *started = scribe;
    return error;
}

void scribe_stop(struct scribe *scribe, bool writes_out)
{
    if (!scribe)
        return;
    pthread_mutex_lock(&scribe->lock);

    pthread_t thread = scribe->thread;
    bool leaves = is_out_of_reach(scribe) && !scribe->state.is_deposed;

    scribe->stopping = true;
    scribe->writes_out = writes_out;
    scribe->is_left = leaves;
    pthread_cond_signal(&scribe->has_work);
    pthread_mutex_unlock(&scribe->lock);
    if (leaves) {
        pthread_detach(thread);
        return;
    }
    pthread_join(thread, NULL);
    free_scribe(scribe);
}
