#include "trace/trace.h"

#include <errno.h>
#include <string.h>

#include "base/host.h"
#include "base/text.h"
#include "base/timer.h"
#include "trace/hep.h"
#include "trace/mask.h"
#include "trace/ring.h"
#include "trace/ties.h"

enum {
    MAX_PEER_NAME = 255,
};

/* As it lies in the ring. */
struct entry {
    struct trace_record record;
    char text[]; /* the peer's name, then the message */
};

static struct tracer {
    struct ring ring;
    bool is_only_for_export;
    uint64_t latest;    /* these two are positions in the ring */
    uint64_t unsettled; /* the first message that has not looked for its call */
    struct timer settling;
    struct timer claiming;
    struct ties *ties;
    struct hep *hep; /* NULL without a collector */
} tracer;

bool trace_is_on(void)
{
    return tracer.ties != NULL;
}

static void find_call(struct trace_record *record)
{
    for (int leg = TRACE_OUTGOING; leg >= TRACE_INCOMING && !record->call_id[0]; leg--) {
        struct tie *tie = ties_find(tracer.ties, record->message.keys[leg]);

        if (!tie || !tie->call_id[0])
            continue;
        memcpy(record->call_id, tie->call_id, sizeof record->call_id);
        record->leg = (enum trace_leg)leg;
        record->opens_call = tie->opens_call;
        tie->opens_call = false;
    }
}

static void settle(void *unused)
{
    (void)unused;
    timer_stop(&tracer.settling);
    while (tracer.unsettled < tracer.ring.end) {
        struct trace_record *record = ring_read(&tracer.ring, &tracer.unsettled);

        find_call(record);
        if (tracer.hep && record->message.protocol == TRACE_SIP)
            hep_send(tracer.hep, record);
    }
}

static void claim_memory(void *unused)
{
    (void)unused;
    ring_claim_memory(&tracer.ring);
}

int trace_start(const struct trace_config *config, uint8_t dscp)
{
    bool exports = config->hep_collector.port != 0;

    if (!config->buffer_bytes && !exports)
        return 0;
    tracer.is_only_for_export = !config->buffer_bytes;
    tracer.settling.standing = tracer.claiming.standing = true;
    tracer.ties = ties_new();

    int error = ENOMEM;

    if (tracer.ties && ring_open(&tracer.ring, MAX(config->buffer_bytes, CONFIG_MIN_TRACE_BYTES)))
        error = exports ? hep_open(&tracer.hep, config, dscp) : 0;
    if (error) {
        log_error(NULL, "cannot start the %s: %s", error == ENOMEM ? "trace" : "export by HEP",
                  strerror(error));
        trace_stop();
        return error;
    }
    /* Not yet: after a crash or a takeover, calls are waiting to be resumed. */
    timer_start(&tracer.claiming, 0, claim_memory, NULL);
    return 0;
}

void trace_stop(void)
{
    settle(NULL);
    timer_stop(&tracer.claiming);
    mem_deref(tracer.hep);
    mem_deref(tracer.ties);
    ring_close(&tracer.ring);
    tracer = (struct tracer){0};
}

void trace_add(const struct trace_message *message)
{
    if (!trace_is_on())
        return;

    size_t name_size = strnlen(message->peer, MAX_PEER_NAME) + 1;
    size_t length = MIN(message->length, TRACE_MAX_MESSAGE);
    size_t size = sizeof(struct entry) + name_size + length;

    if (ring_would_overwrite(&tracer.ring, size, tracer.unsettled))
        settle(NULL);
    tracer.latest = tracer.ring.end;

    struct entry *entry = ring_add(&tracer.ring, size);
    char *octets = entry->text + name_size;

    entry->record = (struct trace_record){*message, host_wall_clock(), host_now()};
    entry->record.message.peer = entry->text;
    entry->record.message.octets = octets;
    entry->record.message.length = length;
    text_copy(entry->text, name_size, message->peer);
    memcpy(octets, message->octets, length);
    if (message->protocol == TRACE_SIP)
        mask_secrets(octets, length);
    if (!tracer.settling.running)
        timer_start(&tracer.settling, 0, settle, NULL);
}

static uint64_t stir(uint64_t key, uint64_t word)
{
    key = (key ^ word) * 0x9e3779b97f4a7c15; /* 2^64 over the golden ratio */
    return key ^ key >> 32;
}

/* The length goes in too, so that parts cannot run into each other. */
uint64_t trace_key(uint64_t so_far, const void *part, size_t length)
{
    const uint8_t *bytes = part;
    uint64_t key = stir(so_far, ~(uint64_t)length);
    uint64_t word;
    size_t done = 0;

    for (; length - done >= sizeof word; done += sizeof word) {
        memcpy(&word, bytes + done, sizeof word);
        key = stir(stir(key, word), 0);
    }
    for (word = 0; done < length; done++)
        word = word << 8 | bytes[done];
    return stir(stir(key, word), 0);
}

void trace_begin_call(const char *call_id)
{
    if (trace_is_on())
        ties_begin_call(tracer.ties, call_id);
}

void trace_end_call(const char *call_id)
{
    if (trace_is_on())
        ties_end_call(tracer.ties, call_id);
}

static void claim_earlier_messages(struct tie *tie, uint64_t position)
{
    if (position < tracer.ring.start) {
        tie->opens_call = false;
        position = tracer.ring.start;
    }
    while (position < tracer.unsettled) {
        struct trace_record *record = ring_read(&tracer.ring, &position);

        if (record->message.keys[TRACE_INCOMING] == tie->key)
            find_call(record);
    }
}

void trace_tie(uint64_t key, const char *call_id)
{
    if (!trace_is_on() || !key)
        return;

    const struct tie *former = ties_find(tracer.ties, key);
    bool was_expected = former && !former->call_id[0];
    uint64_t since = was_expected ? former->expected_since : 0;
    struct tie *tie = ties_add(tracer.ties, key, call_id);

    if (tie && was_expected)
        claim_earlier_messages(tie, since);
}

void trace_expect_call(uint64_t key)
{
    struct tie *tie = trace_is_on() ? ties_add(tracer.ties, key, "") : NULL;

    if (tie)
        tie->expected_since = tracer.latest;
}

bool trace_visit(const char *id_prefix, trace_visitor *visit, void *context)
{
    size_t length = strlen(id_prefix);

    if (!trace_is_on() || tracer.is_only_for_export)
        return false;
    settle(NULL);
    for (uint64_t position = tracer.ring.start; position < tracer.ring.end;) {
        const struct trace_record *record = ring_read(&tracer.ring, &position);

        if (record->call_id[0] && strncmp(record->call_id, id_prefix, length) == 0)
            visit(record, context);
    }
    return true;
}
