/* A call's page in the journal. Peers and routes are in it by name, since the file may change. */
#include <string.h>

#include "call/call.h"
#include "call/checkpoint.h"

struct kept_name {
    struct le in_call;
    char text[];
};

/* What is read is the call's own from then on. */
static void describe_name(struct call *call, struct page *page, const char *key, const char **name)
{
    page_string(page, key, name);
    if (!page_is_being_read(page))
        return;

    size_t size = strlen(*name) + 1;
    struct kept_name *kept = mem_zalloc(sizeof *kept + size, NULL);

    if (kept)
        list_append(&call->kept_names, &kept->in_call, kept);
    *name = kept ? memcpy(kept->text, *name, size) : "";
}

static void describe_number(struct page *page, const char *key, struct number *number)
{
    page_text(page, key, number->text, sizeof number->text);
}

static void describe_uui(struct uui *uui, struct page *page)
{
    PAGE_FIELD(page, "uui_length", uui->length, UUI_MAX_OCTETS);
    page_octets(page, "uui", uui->octets, uui->length);
}

void party_state_describe(struct party_state *state, struct page *page, const char *key)
{
    if (!page_enter(page, key))
        return;
    describe_number(page, "number", &state->number);
    describe_uui(&state->uui, page);
    PAGE_FIELD(page, "hold", state->hold, HOLD_WITHOUT_AUDIO);
    PAGE_FIELD(page, "focus", state->focus, true);
    PAGE_FIELD(page, "withheld", state->withheld, true);
    page_leave(page);
}

static void describe_side(struct call *call, struct ledger_side *side, struct page *page,
                          const char *key)
{
    struct media_statistics *media = &side->media;

    if (!page_enter(page, key))
        return;
    describe_name(call, page, "peer", &side->peer);
    describe_number(page, "number", &side->number);
    describe_number(page, "functional_number", &side->functional_number);
    PAGE_FIELD(page, "has_joined", side->has_joined, true);
    PAGE_FIELD(page, "packets_received", media->packets_received, INT64_MAX);
    PAGE_FIELD(page, "packets_sent", media->packets_sent, INT64_MAX);
    PAGE_FIELD(page, "packets_lost", media->packets_lost, INT64_MAX);
    PAGE_FIELD(page, "jitter_us", media->jitter_us, UINT32_MAX);
    PAGE_FIELD(page, "remote_packets_lost", media->remote_packets_lost, INT64_MAX);
    PAGE_FIELD(page, "remote_jitter_us", media->remote_jitter_us, UINT32_MAX);
    page_leave(page);
}

static void describe_ledger(struct call *call, struct ledger *ledger, struct page *page)
{
    describe_side(call, &ledger->sides[0], page, "calling_side");
    describe_side(call, &ledger->sides[1], page, "called_side");
    page_moment(page, "released", &ledger->released);
    describe_name(call, page, "released_by", &ledger->released_by);
    page_text(page, "preempted_by", ledger->preempted_by.text, sizeof ledger->preempted_by.text);
    page_text(page, "preempted", ledger->preempted, sizeof ledger->preempted);
    page_text(page, "commands", ledger->commands, sizeof ledger->commands);
    PAGE_FIELD(page, "command_count", ledger->command_count, UINT32_MAX);
    describe_name(call, page, "recording_id", &ledger->recording_id);
}

static void describe_route(const struct call *call, struct page *page, const char *key,
                           const struct route_config **route)
{
    const char *name = *route ? (*route)->name : NULL;

    page_string(page, key, &name);
    if (page_is_being_read(page))
        *route = config_route_named(call->board->config, name);
}

void call_describe(struct call *call, struct ledger *ledger, struct page *page)
{
    PAGE_FIELD(page, "state", call->state, CALL_ENDED);
    PAGE_FIELD(page, "priority", call->claim.priority, MLPP_LOWEST_PRIORITY);
    PAGE_FIELD(page, "serial", call->claim.serial, INT64_MAX);
    describe_name(call, page, "origin", &call->origin);
    describe_name(call, page, "route", &call->route);
    describe_number(page, "calling", &call->calling);
    describe_number(page, "functional_number", &call->functional_number);
    describe_number(page, "called", &call->called);
    PAGE_FIELD(page, "group_call", call->group_call, true);
    PAGE_FIELD(page, "all_may_join", call->all_may_join, true);
    PAGE_FIELD(page, "is_direct", call->is_direct, true);
    PAGE_FIELD(page, "last_party_id", call->last_party_id, UINT32_MAX);
    describe_route(call, page, "recorded_by", &call->recorded_by);
    PAGE_FIELD(page, "cause", call->release.cause, CAUSE_MAX);
    describe_uui(&call->release.uui, page);
    PAGE_FIELD(page, "started_at", call->started_at, INT64_MAX / 2);
    page_moment(page, "started", &call->started);
    page_moment(page, "answered", &call->answered);
    describe_ledger(call, ledger, page);
}

void party_describe(struct party *party, struct party_holdings *holdings, struct page *page)
{
    PAGE_FIELD(page, "stage", party->stage, PARTY_DRAINING);
    PAGE_FIELD(page, "is_caller", party->is_caller, true);
    PAGE_FIELD(page, "id", party->id, UINT32_MAX);
    PAGE_FIELD(page, "track", party->track, RECORDED_TRACKS - 1);
    describe_route(party->call, page, "route", &party->route);
    describe_number(page, "target", &party->target);
    describe_number(page, "dialled", &party->dialled);
    describe_number(page, "number", &party->number);
    describe_number(page, "shown", &party->shown);
    describe_number(page, "functional_number", &party->functional_number);
    PAGE_FIELD(page, "waits", holdings->waits, true);
    if (party->stage != PARTY_SOUGHT && page_enter(page, "media")) {
        checkpoint_describe(page, &holdings->media);
        page_leave(page);
    }
}

static void write_party(struct party *party, struct page *page)
{
    const char *peer = party->peer->config->name;
    struct party_holdings holdings = {.waits = party_is_waiting(party)};

    if (party->media)
        media_endpoint_checkpoint(party->media, &holdings.media);
    page_enter_item(page);
    page_string(page, "peer", &peer);
    party_describe(party, &holdings, page);
    if (party->leg && party->leg->ops->describe) {
        page_enter(page, "leg");
        party->leg->ops->describe(party->leg, page);
        page_leave(page);
    }
    page_leave(page);
}

/* The ledger is written as if every party had left, since their counts start anew. */
static void write_call(void *owner, struct page *page)
{
    struct call *call = owner;
    struct ledger ledger = call->ledger;

    ledger.recording_id = call_recording_id(call);
    FOREACH_PARTY (party, call)
        ledger_party(&ledger, party);
    call_describe(call, &ledger, page);
    page_enter_list(page, "parties");
    FOREACH_PARTY (party, call)
        write_party(party, page);
    page_leave(page);
}

void call_enter_journal(struct call *call)
{
    call->entry = (struct entry){call->board->journal, CALL_PAGES, call->id.text, write_call, call};
    entry_touch(&call->entry);
}
