/* The metadata in a page of the journal. */
#include "base/array.h"
#include "recorder/metadata.h"

enum {
    LAST_CAUSE = 127,
    LAST_LABEL = 2,
};

static void describe_id(struct page *page, const char *key, struct unique_id *id)
{
    page_text(page, key, id->text, sizeof id->text);
}

static void describe_number(struct page *page, const char *key, struct number *number)
{
    page_text(page, key, number->text, sizeof number->text);
}

/* Enters the item at `index`, if there is one. Reading counts it. */
static bool enter_item(struct page *page, size_t index, size_t *count, size_t most)
{
    if (!page_is_being_read(page))
        return index < *count && page_enter_item(page);
    if (index == most || !page_enter_item(page))
        return false;
    ++*count;
    return true;
}

/* Reading makes room for one more. NULL without memory; the item is then left, and not counted. */
static void *room_for_item(struct page *page, void *items, size_t *count, size_t size)
{
    void *grown = page_is_being_read(page) ? mem_reallocarray(items, *count, size, NULL) : items;

    if (!grown) {
        --*count;
        page_damage(page);
        page_leave(page);
    }
    return grown;
}

static void describe_participant(struct page *page, struct participant *participant)
{
    if (page_is_being_read(page))
        *participant = (struct participant){0};
    describe_id(page, "id", &participant->id);
    PAGE_FIELD(page, "party", participant->party_id, UINT32_MAX);
    page_text(page, "peer", participant->peer, sizeof participant->peer);
    page_text(page, "host", participant->host, sizeof participant->host);
    describe_number(page, "number", &participant->number);
    describe_number(page, "functional_number", &participant->functional_number);
    PAGE_FIELD(page, "track", participant->track, RECORDED_TRACKS - 1);
    PAGE_FIELD(page, "hold", participant->hold, HOLD_WITHOUT_AUDIO);
    PAGE_FIELD(page, "joined_at", participant->joined_at, METADATA_LAST_TIME);
    PAGE_FIELD(page, "left_at", participant->left_at, METADATA_LAST_TIME);
}

static void describe_participants(struct page *page, struct metadata *metadata)
{
    size_t *count = &metadata->participant_count;

    if (!page_enter_list(page, "participants"))
        return;
    for (size_t i = 0; enter_item(page, i, count, METADATA_MAX_PARTICIPANTS); i++) {
        struct participant *all = room_for_item(page, metadata->participants, count, sizeof *all);

        if (!all)
            break;
        metadata->participants = all;
        describe_participant(page, &all[i]);
        page_leave(page);
    }
    page_leave(page);
}

static void describe_event(struct page *page, struct call_event *event)
{
    if (page_is_being_read(page))
        *event = (struct call_event){0};
    PAGE_FIELD(page, "kind", event->kind, CALL_EVENT_GAP);
    PAGE_FIELD(page, "value", event->value,
               event->kind == CALL_EVENT_COMMAND ? GROUP_UNMUTE : MLPP_LOWEST_PRIORITY);
    describe_id(page, "by", &event->participant);
    PAGE_FIELD(page, "at", event->at, METADATA_LAST_TIME);
    PAGE_FIELD(page, "until", event->until, METADATA_LAST_TIME);
}

static void describe_events(struct page *page, struct metadata *metadata)
{
    size_t *count = &metadata->event_count;

    if (!page_enter_list(page, "events"))
        return;
    for (size_t i = 0; enter_item(page, i, count, METADATA_MAX_EVENTS); i++) {
        struct call_event *all = room_for_item(page, metadata->events, count, sizeof *all);

        if (!all)
            break;
        metadata->events = all;
        describe_event(page, &all[i]);
        page_leave(page);
    }
    page_leave(page);
}

void metadata_describe(struct page *page, struct metadata *metadata)
{
    static const char *const streams[] = {"stream_1", "stream_2", "stream_mixed"};

    _Static_assert(LENGTH_OF(streams) == LENGTH_OF(metadata->stream_ids), "each has a key");
    if (page_is_being_read(page))
        metadata->revision = 1;
    page_text(page, "call", metadata->call.text, sizeof metadata->call.text);
    describe_id(page, "session", &metadata->session_id);
    for (size_t i = 0; i < LENGTH_OF(streams); i++)
        describe_id(page, streams[i], &metadata->stream_ids[i]);
    PAGE_FIELD(page, "priority", metadata->priority, MLPP_LOWEST_PRIORITY);
    describe_number(page, "calling", &metadata->calling);
    describe_number(page, "called", &metadata->called);
    PAGE_FIELD(page, "group_call", metadata->group_call, 1);
    PAGE_FIELD(page, "started_at", metadata->started_at, METADATA_LAST_TIME);
    PAGE_FIELD(page, "answered_at", metadata->answered_at, METADATA_LAST_TIME);
    PAGE_FIELD(page, "ended_at", metadata->ended_at, METADATA_LAST_TIME);
    PAGE_FIELD(page, "cause", metadata->cause, LAST_CAUSE);
    PAGE_FIELD(page, "omitted", metadata->omitted, UINT32_MAX);
    describe_participants(page, metadata);
    describe_events(page, metadata);
}

void coverage_describe(struct page *page, struct coverage *coverage)
{
    PAGE_FIELD(page, "mixed_label", coverage->mixed_label, LAST_LABEL);
    if (!page_enter_list(page, "spans"))
        return;
    for (size_t i = 0; enter_item(page, i, &coverage->span_count, METADATA_MAX_SPANS); i++) {
        PAGE_FIELD(page, "from", coverage->spans[i].from, METADATA_LAST_TIME);
        PAGE_FIELD(page, "until", coverage->spans[i].until, METADATA_LAST_TIME);
        page_leave(page);
    }
    page_leave(page);
}
