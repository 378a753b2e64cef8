#include "recorder/metadata.h"

#include <string.h>

#include "base/array.h"
#include "base/host.h"

/* RFC 4122 4.4. */
static struct unique_id new_id(void)
{
    struct unique_id id = {""};
    size_t length = sizeof id.text - 1;
    uint8_t uuid[16];

    host_random(uuid, sizeof uuid);
    uuid[6] = (uuid[6] & 0x0f) | 0x40;
    uuid[8] = (uuid[8] & 0x3f) | 0x80;
    base64_encode(uuid, sizeof uuid, id.text, &length);
    return id;
}

static void remove_item(void *items, size_t size, size_t *count, size_t index)
{
    char *item = (char *)items + index * size;

    memmove(item, item + size, (--*count - index) * size);
}

static void keep_event(struct metadata *metadata, struct call_event event)
{
    if (metadata->event_count == METADATA_MAX_EVENTS) {
        remove_item(metadata->events, sizeof *metadata->events, &metadata->event_count, 0);
        metadata->omitted++;
    }

    struct call_event *events =
        mem_reallocarray(metadata->events, metadata->event_count + 1, sizeof *events, NULL);

    metadata->revision++;
    if (!events) {
        metadata->omitted++;
        return;
    }
    metadata->events = events;
    events[metadata->event_count++] = event;
}

static void add_event(struct metadata *metadata, enum call_event_kind kind, unsigned value,
                      const struct participant *by)
{
    keep_event(metadata, (struct call_event){kind, value, by ? by->id : (struct unique_id){""},
                                             host_wall_clock()});
}

static struct participant *find_present(const struct metadata *metadata, unsigned party_id)
{
    for (size_t i = 0; i < metadata->participant_count; i++) {
        struct participant *participant = &metadata->participants[i];

        if (participant->party_id == party_id && !participant->left_at)
            return participant;
    }
    return NULL;
}

static void forget_one_who_left(struct metadata *metadata)
{
    size_t index = 0;

    while (index + 1 < metadata->participant_count && !metadata->participants[index].left_at)
        index++;
    remove_item(metadata->participants, sizeof *metadata->participants,
                &metadata->participant_count, index);
    metadata->omitted++;
}

/* Without memory, the next update gives another chance. */
static struct participant *join(struct metadata *metadata, const struct recorded_party *party)
{
    if (metadata->participant_count == METADATA_MAX_PARTICIPANTS)
        forget_one_who_left(metadata);

    struct participant *participants = mem_reallocarray(
        metadata->participants, metadata->participant_count + 1, sizeof *participants, NULL);

    if (!participants)
        return NULL;
    metadata->participants = participants;
    metadata->revision++;

    struct participant *joined = &participants[metadata->participant_count++];
    const struct peer_config *peer = party->peer;

    *joined = (struct participant){
        .id = new_id(),
        .party_id = party->id,
        .number = party->number,
        .track = party->track,
        .joined_at = host_wall_clock(),
    };
    text_copy(joined->peer, sizeof joined->peer, peer->name);
    /* In its peer's domain, or failing that at our address on its side. */
    text_copy(joined->host, sizeof joined->host,
              peer->domain ? peer->domain : ip_text(peer->listen.ip).text);
    return joined;
}

/* A functional number that was merely unknown makes nobody new. */
static bool is_same(const struct participant *participant, const struct recorded_party *party)
{
    return participant->party_id == party->id && participant->track == party->track &&
           number_equal(&participant->number, &party->number) &&
           (!participant->functional_number.text[0] || !party->functional_number.text[0] ||
            number_equal(&participant->functional_number, &party->functional_number));
}

static void note_departures(struct metadata *metadata, const struct recorded_party *parties,
                            size_t party_count, int64_t at)
{
    for (size_t i = 0; i < metadata->participant_count; i++) {
        struct participant *participant = &metadata->participants[i];
        bool stays = false;

        for (size_t j = 0; j < party_count; j++)
            stays |= is_same(participant, &parties[j]);
        if (!stays && !participant->left_at) {
            participant->left_at = at;
            metadata->revision++;
        }
    }
}

static void note_party(struct metadata *metadata, const struct recorded_party *party)
{
    struct participant *participant = find_present(metadata, party->id);

    if (!participant)
        participant = join(metadata, party);
    if (!participant)
        return;
    if (!participant->functional_number.text[0] && party->functional_number.text[0]) {
        participant->functional_number = party->functional_number;
        metadata->revision++;
    }
    if (participant->hold == party->hold)
        return;
    if (participant->hold == HOLD_NONE || party->hold == HOLD_NONE)
        add_event(metadata, party->hold == HOLD_NONE ? CALL_EVENT_RESUME : CALL_EVENT_HOLD, 0,
                  participant);
    participant->hold = party->hold;
    metadata->revision++;
}

void metadata_update(struct metadata *metadata, const struct recorded_call *call)
{
    if (call->answered && !metadata->answered_at) {
        metadata->answered_at = host_wall_clock();
        metadata->revision++;
    }
    if (call->group_call != metadata->group_call) {
        metadata->group_call = call->group_call;
        metadata->revision++;
    }
    if (call->priority != metadata->priority) {
        metadata->priority = call->priority;
        add_event(metadata, CALL_EVENT_PRIORITY, call->priority, NULL);
    }
    note_departures(metadata, call->parties, call->party_count, host_wall_clock());
    for (size_t i = 0; i < call->party_count; i++)
        note_party(metadata, &call->parties[i]);
}

void metadata_init(struct metadata *metadata, const struct recorded_call *call)
{
    *metadata = (struct metadata){
        .revision = 1,
        .call = call->id,
        .session_id = new_id(),
        .priority = call->priority,
        .calling = call->calling,
        .called = call->called,
        .started_at = call->started_at,
    };
    for (size_t i = 0; i < LENGTH_OF(metadata->stream_ids); i++)
        metadata->stream_ids[i] = new_id();
}

void metadata_note_command(struct metadata *metadata, unsigned party_id, enum group_action action)
{
    add_event(metadata, CALL_EVENT_COMMAND, action, find_present(metadata, party_id));
}

void metadata_note_gap(struct metadata *metadata, int64_t from, int64_t until)
{
    keep_event(metadata,
               (struct call_event){CALL_EVENT_GAP, .at = MIN(from, until), .until = until});
}

void metadata_end(struct metadata *metadata, unsigned cause, int64_t at)
{
    note_departures(metadata, NULL, 0, at);
    metadata->ended_at = at;
    metadata->cause = cause;
    metadata->revision++;
}

void metadata_free(struct metadata *metadata)
{
    mem_deref(metadata->participants);
    mem_deref(metadata->events);
}

void coverage_add_span(struct coverage *coverage, int64_t from)
{
    if (coverage->span_count == METADATA_MAX_SPANS)
        remove_item(coverage->spans, sizeof *coverage->spans, &coverage->span_count, 0);
    coverage->spans[coverage->span_count++] = (struct span){.from = from};
}
