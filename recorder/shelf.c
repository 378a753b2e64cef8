#include "recorder/shelf.h"

#include <errno.h>
#include <pthread.h>
#include <re.h>
#include <string.h>

#include "base/counters.h"
#include "base/host.h"
#include "base/timer.h"

enum {
    BUCKETS = 4096,
};

struct shelf_document {
    struct le in_table;
    struct le in_retired;
    char *name;
    char *text;
    uint64_t expires_at;
};

struct shelf {
    /* Over the table, the texts and the readers. Only the signalling thread changes them. */
    pthread_mutex_t lock;
    struct hash *documents;
    uint32_t *readers;
    size_t reader_count;

    struct list retired; /* oldest first */
    size_t retired_bytes;
    size_t capacity;
    uint64_t lifetime_ms;
    struct timer expiry;
};

static void destroy_document(void *data)
{
    struct shelf_document *document = data;

    hash_unlink(&document->in_table);
    list_unlink(&document->in_retired);
    mem_deref(document->name);
    mem_deref(document->text);
}

static void destroy_shelf(void *data)
{
    struct shelf *shelf = data;

    timer_stop(&shelf->expiry);
    hash_flush(shelf->documents);
    mem_deref(shelf->documents);
    mem_deref(shelf->readers);
    pthread_mutex_destroy(&shelf->lock);
}

struct shelf *shelf_new(uint64_t lifetime_ms, size_t capacity)
{
    struct shelf *shelf = mem_zalloc(sizeof *shelf, destroy_shelf);

    if (!shelf)
        return NULL;
    pthread_mutex_init(&shelf->lock, NULL);
    shelf->lifetime_ms = lifetime_ms;
    shelf->capacity = capacity;
    shelf->expiry.standing = true;
    return hash_alloc(&shelf->documents, BUCKETS) == 0 ? shelf : mem_deref(shelf);
}

void shelf_free(struct shelf *shelf)
{
    mem_deref(shelf);
}

static struct shelf_document *new_document(const char *name)
{
    struct shelf_document *document = mem_zalloc(sizeof *document, destroy_document);

    return document && str_dup(&document->name, name) == 0 ? document : mem_deref(document);
}

bool shelf_put(struct shelf *shelf, struct shelf_document **document, const char *name, char *text)
{
    if (!*document)
        *document = new_document(name);
    if (!*document)
        return false;

    char *former = (*document)->text;

    pthread_mutex_lock(&shelf->lock);
    (*document)->text = mem_ref(text);
    if (!former)
        hash_append(shelf->documents, hash_joaat_str(name), &(*document)->in_table, *document);
    pthread_mutex_unlock(&shelf->lock);
    mem_deref(former);
    return true;
}

static void clear_out(void *owner)
{
    struct shelf *shelf = owner;
    struct shelf_document *oldest;

    while ((oldest = list_ledata(list_head(&shelf->retired)))) {
        uint64_t now = host_now();

        if (oldest->expires_at > now && shelf->retired_bytes <= shelf->capacity) {
            timer_start(&shelf->expiry, oldest->expires_at - now, clear_out, shelf);
            return;
        }
        if (oldest->expires_at > now)
            count(COUNT_METADATA_EVICTED);
        shelf->retired_bytes -= strlen(oldest->text);
        pthread_mutex_lock(&shelf->lock);
        mem_deref(oldest);
        pthread_mutex_unlock(&shelf->lock);
    }
}

void shelf_retire(struct shelf *shelf, struct shelf_document *document)
{
    if (!document)
        return;
    document->expires_at = host_now() + shelf->lifetime_ms;
    shelf->retired_bytes += strlen(document->text);
    list_append(&shelf->retired, &document->in_retired, document);
    clear_out(shelf);
}

void shelf_set_readers(struct shelf *shelf, uint32_t *ips, size_t ip_count)
{
    uint32_t *former = shelf->readers;

    pthread_mutex_lock(&shelf->lock);
    shelf->readers = mem_ref(ips);
    shelf->reader_count = ip_count;
    pthread_mutex_unlock(&shelf->lock);
    mem_deref(former);
}

bool shelf_has_reader(struct shelf *shelf, uint32_t ip)
{
    bool found = false;

    pthread_mutex_lock(&shelf->lock);
    for (size_t i = 0; i < shelf->reader_count; i++)
        found |= shelf->readers[i] == ip;
    pthread_mutex_unlock(&shelf->lock);
    return found;
}

int shelf_copy(struct shelf *shelf, const char *name, char **copy)
{
    int error = ENOENT;
    struct le *element;

    pthread_mutex_lock(&shelf->lock);
    LIST_FOREACH (hash_list(shelf->documents, hash_joaat_str(name)), element) {
        const struct shelf_document *document = element->data;

        if (strcmp(document->name, name) == 0) {
            *copy = strdup(document->text);
            error = *copy ? 0 : ENOMEM;
            break;
        }
    }
    pthread_mutex_unlock(&shelf->lock);
    return error;
}
