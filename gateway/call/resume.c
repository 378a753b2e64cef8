/* Takes up the calls that the journal holds. An answered call goes on with those of its parties
 * that can. All else is cleared, and every call ends with its record. */
#include <string.h>

#include "base/counters.h"
#include "base/host.h"
#include "call/call.h"
#include "trace/trace.h"

#define RELEASED_BY "restart"

static const struct release interrupted = {.cause = CAUSE_TEMPORARY_FAILURE};

/* A limit that has been lowered meanwhile takes hold as calls end, as after a reload. */
static void take_anyway(struct mlpp_share *share, struct mlpp_pool *pool, struct call *call)
{
    pool->capacity = MAX(pool->capacity, pool->used + 1);
    mlpp_take(share, pool, &call->claim);
}

/* Two calls that had just changed places may both be on a line by their pages. */
static bool takes_waiting_place(const struct peer *peer, const struct party_holdings *holdings)
{
    const struct console_config *console = peer->config->console;
    bool overflows =
        console && console->when_busy == WHEN_BUSY_WAIT && peer->lines.used >= peer->lines.capacity;

    return (holdings->waits || overflows) && !peer->waiter;
}

static bool reopen(struct party *party, const struct party_holdings *holdings, struct page_age age)
{
    struct call *call = party->call;
    struct peer *peer = party->peer;
    int error =
        call->media ? 0 : media_session_open(&call->media, call->board->media, call_dscp(call));

    if (!error)
        error = media_endpoint_reopen(&party->media, call->media, &holdings->media, age.ms,
                                      age.is_exact, party_on_media_event, party);
    if (error) {
        log_warning(call->id.text, "cannot open the media ports %s again: %s",
                    address_text(holdings->media.local).text, strerror(error));
        return false;
    }
    if (takes_waiting_place(peer, holdings)) {
        take_anyway(&party->line, &peer->waiting, call);
        peer->waiter = &party->line;
    } else {
        take_anyway(&party->line, &peer->lines, call);
    }
    take_anyway(&party->ports, &call->board->port_pool, call);
    party->leg->media = party->media;
    return true;
}

/* NULL if it has left the file, or has no legs to resume. */
static struct peer *peer_on(const struct switchboard *board, struct page *page)
{
    const char *name = NULL;

    page_string(page, "peer", &name);

    const struct peer_config *config = config_peer_named(board->config, name);
    struct peer *peer = config && !config->recorder ? board->peers[config->index] : NULL;

    return peer && peer->ops->resume_leg ? peer : NULL;
}

static struct leg *leg_on(struct peer *peer, struct page *page, bool *can_go_on)
{
    if (!page_enter(page, "leg"))
        return NULL;

    struct leg *leg = peer->ops->resume_leg(peer, page, can_go_on);

    page_leave(page);
    return leg;
}

/* Returns whether the party is in the call again. If not, its leg has been released. */
static bool resume_party(struct call *call, struct page *page, bool call_goes_on)
{
    struct peer *peer = peer_on(call->board, page);
    struct party_holdings holdings = {0};
    bool can_go_on = false;
    struct leg *leg = peer ? leg_on(peer, page, &can_go_on) : NULL;
    struct party *party = leg ? party_new(call, peer) : NULL;

    if (!party) {
        if (leg)
            leg_release(leg, &call->release);
        return false;
    }
    call->last_party_id--; /* it has its own */
    party_describe(party, &holdings, page);
    party_attach(party, leg);
    if (call_goes_on && can_go_on && !page_is_damaged(page) &&
        (party->stage == PARTY_JOINED || party->stage == PARTY_TRANSFERRING) &&
        reopen(party, &holdings, page_age(page)))
        return true;
    party_close(party, &call->release);
    return false;
}

/* Returns whether the anchor is back, with someone to talk to. */
static bool resume_parties(struct call *call, struct page *page, bool goes_on)
{
    if (!page_enter_list(page, "parties"))
        return false;
    for (size_t place = 0; place < MOST_PARTIES && page_enter_item(page); place++) {
        if (!resume_party(call, page, goes_on) && place == 0)
            goes_on = false;
        page_leave(page);
    }
    page_leave(page);
    return goes_on && !page_is_damaged(page) && list_count(&call->parties) >= 2;
}

static void enlist(struct call *call)
{
    struct switchboard *board = call->board;
    struct le *older = list_tail(&board->calls);

    while (older && ((struct call *)older->data)->claim.serial > call->claim.serial)
        older = older->prev;
    if (older)
        list_insert_after(&board->calls, older, &call->in_switchboard, call);
    else
        list_prepend(&board->calls, &call->in_switchboard, call);
    board->calls_listed++;
    board->last_serial = MAX(board->last_serial, call->claim.serial);
}

static void go_on(struct call *call, struct page_age age)
{
    count(COUNT_CALLS_RESUMED);
    log_info(call->id.text, "resumed caller=%s callee=%s priority=%u journalled=%.1fs ago",
             call->calling.text, call->called.text, call->claim.priority, (double)age.ms / 1000);
    call->release = (struct release){0};
    call_anchor(call)->stage = PARTY_JOINED;
    take_anyway(&call->place, &call->board->call_pool, call);
    FOREACH_PARTY (party, call)
        party->leg->ops->go_on(party->leg);
    if (call_find(call, PARTY_TRANSFERRING))
        transfer_failed(call, &interrupted, RELEASED_BY);
    bridge_refresh(call);
}

/* It is taken to have ended when it was last known to be up. */
static void clear(struct call *call, bool was_released, struct page_age age)
{
    if (!was_released) {
        count(COUNT_CALLS_NOT_RESUMED);
        log_warning(call->id.text, "not resumed: it was %s %.1fs ago", call_state_name(call),
                    (double)age.ms / 1000);
        call->ledger.released = host_now() - age.ms;
        call->ledger.released_by = RELEASED_BY;
    }
    call->state = CALL_CLEARING;
    call_finish_clearing(call);
}

static bool resume_call(void *context, const char *id, struct page *page)
{
    struct switchboard *board = context;
    struct call *call = call_new(board);
    struct page_age age = page_age(page);

    if (call)
        call_describe(call, &call->ledger, page);
    if (!id_is_well_formed(id, sizeof call->id.text))
        page_damage(page);
    if (!call || page_is_damaged(page)) {
        mem_deref(call);
        return false;
    }

    bool was_released = call->state >= CALL_CLEARING;
    bool goes_on = call->state == CALL_ANSWERED && age.ms <= board->config->journal.max_age_ms;

    text_copy(call->id.text, sizeof call->id.text, id);
    trace_begin_call(call->id.text);
    mlpp_claim_init(&call->claim, call->claim.priority, call->claim.serial, call);
    mlpp_claim_set_stage(&call->claim, MLPP_ANSWERED);
    if (!was_released)
        call->release = interrupted;
    if (call->recorded_by && call->recorded_by->record_count == 0)
        call->recorded_by = NULL;
    enlist(call);
    call_enter_journal(call);
    call->entry.is_in_journal = call->is_from_journal = true;
    if (resume_parties(call, page, goes_on))
        go_on(call, age);
    else
        clear(call, was_released, age);
    return true;
}

void switchboard_resume(struct switchboard *board)
{
    entries_load(board->journal, CALL_PAGES, resume_call, board);
}
