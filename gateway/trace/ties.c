#include "trace/ties.h"

#include <string.h>

#include "base/host.h"
#include "base/text.h"

enum {
    CALL_BUCKETS = 16384,
    KEY_BUCKETS = 65536, /* half of all look-ups find nothing, and should find it at once */
    LINGER_MS = 5 * 60 * 1000,
    MAX_LINGERING = 32768,
    MAX_OF_ONE_CALL = 256,
    KEPT_OF_ONE_CALL = 64, /* its first, among which are the legs that last longest */
};

struct traced_call {
    struct le in_table;
    char id[TRACE_ID_SIZE];
    struct list ties;
};

struct ties {
    struct hash *by_key; /* these two own what is in them */
    struct hash *calls;
    struct list lingering; /* oldest first */
    size_t lingering_count;
};

static void drop(struct ties *ties, struct tie *tie)
{
    ties->lingering_count -= tie->in_owner.list == &ties->lingering;
    list_unlink(&tie->in_owner);
    hash_unlink(&tie->in_table);
    mem_deref(tie);
}

static void drop_outdated(struct ties *ties)
{
    while (ties->lingering_count > 0) {
        struct tie *oldest = list_ledata(list_head(&ties->lingering));

        if (ties->lingering_count < MAX_LINGERING && host_now() - oldest->lingers_since < LINGER_MS)
            return;
        drop(ties, oldest);
    }
}

static void let_linger(struct ties *ties, struct tie *tie)
{
    drop_outdated(ties);
    list_unlink(&tie->in_owner);
    list_append(&ties->lingering, &tie->in_owner, tie);
    ties->lingering_count++;
    tie->lingers_since = host_now();
}

static void destroy(void *data)
{
    struct ties *ties = data;

    hash_flush(ties->by_key);
    hash_flush(ties->calls);
    mem_deref(ties->by_key);
    mem_deref(ties->calls);
}

struct ties *ties_new(void)
{
    struct ties *ties = mem_zalloc(sizeof *ties, destroy);

    if (!ties || hash_alloc(&ties->by_key, KEY_BUCKETS) != 0 ||
        hash_alloc(&ties->calls, CALL_BUCKETS) != 0)
        return mem_deref(ties);
    return ties;
}

static bool has_id(struct le *element, void *call_id)
{
    return strcmp(((const struct traced_call *)element->data)->id, call_id) == 0;
}

static struct traced_call *find_call(const struct ties *ties, const char *call_id)
{
    return list_ledata(hash_lookup(ties->calls, hash_joaat_str(call_id), has_id, (void *)call_id));
}

void ties_begin_call(struct ties *ties, const char *call_id)
{
    struct traced_call *call = mem_zalloc(sizeof *call, NULL);

    if (!call)
        return;
    text_copy(call->id, sizeof call->id, call_id);
    hash_append(ties->calls, hash_joaat_str(call_id), &call->in_table, call);
}

void ties_end_call(struct ties *ties, const char *call_id)
{
    struct traced_call *call = find_call(ties, call_id);

    if (!call)
        return;
    while (!list_isempty(&call->ties))
        let_linger(ties, list_ledata(list_head(&call->ties)));
    hash_unlink(&call->in_table);
    mem_deref(call);
}

/* A long call may seek a recorder, or be transferred, without end. */
static void make_room(struct ties *ties, struct traced_call *call)
{
    struct le *element = list_head(&call->ties);

    if (list_count(&call->ties) < MAX_OF_ONE_CALL)
        return;
    for (unsigned i = 0; i < KEPT_OF_ONE_CALL; i++)
        element = element->next;
    let_linger(ties, element->data);
}

struct tie *ties_add(struct ties *ties, uint64_t key, const char *call_id)
{
    struct tie *tie = ties_find(ties, key);
    struct traced_call *call = find_call(ties, call_id);

    if (tie && call_id[0] && strcmp(tie->call_id, call_id) == 0)
        return tie;
    if (tie)
        drop(ties, tie);
    tie = mem_zalloc(sizeof *tie, NULL);
    if (!tie)
        return NULL;
    tie->key = key;
    text_copy(tie->call_id, sizeof tie->call_id, call_id);
    hash_append(ties->by_key, (uint32_t)(key >> 32), &tie->in_table, tie);
    if (call) {
        tie->opens_call = list_isempty(&call->ties);
        make_room(ties, call);
        list_append(&call->ties, &tie->in_owner, tie);
    } else {
        let_linger(ties, tie);
    }
    return tie;
}

static bool has_key(struct le *element, void *key)
{
    return ((const struct tie *)element->data)->key == *(const uint64_t *)key;
}

struct tie *ties_find(const struct ties *ties, uint64_t key)
{
    return list_ledata(hash_lookup(ties->by_key, (uint32_t)(key >> 32), has_key, &key));
}
