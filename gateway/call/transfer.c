/* A party hands its partner to someone else. All of it happens here: the partner keeps its leg, and
 * sees only a new identity (TS 103 389 6.4.12.2). */
#include "base/counters.h"
#include "call/call.h"

enum {
    DOUBT_IN_T1 = 4,
};

static const struct release normal_clearing = {.cause = CAUSE_NORMAL_CLEARING};

static bool is_between_two(const struct call *call)
{
    return call->state == CALL_ANSWERED && list_count(&call->parties) == 2 &&
           call_find(call, PARTY_JOINED);
}

static void make_anchor(struct party *party)
{
    list_unlink(&party->in_call);
    list_prepend(&party->call->parties, &party->in_call, party);
}

static void move_share(struct mlpp_share *share, struct call *call)
{
    struct mlpp_pool *pool = share->pool;

    mlpp_give_back(share);
    if (pool)
        mlpp_take(share, pool, &call->claim);
}

static bool move_party(struct party *party, struct call *call)
{
    if (party->media && media_endpoint_move(party->media, call->media) != 0)
        return false;
    party_enter_call(party, call);
    move_share(&party->line, call);
    move_share(&party->ports, call);
    party_attach(party, party->leg);
    return true;
}

/* Takes over whoever the transferor is talking to, or ringing, in its other call. */
static void join_calls(struct call *call, struct party *consulting)
{
    struct call *other = consulting->call;
    bool any_moved = false;

    make_anchor(consulting);
    FOREACH_OTHER (party, other)
        any_moved |= move_party(party, call);
    if (!any_moved) {
        transfer_failed(call, &(struct release){.cause = CAUSE_RESOURCE_UNAVAILABLE}, "gateway");
        return;
    }
    log_info(other->id.text, "joined to call %s", call->id.text);
    call_raise_priority(call, other->claim.priority);
    call->group_call |= other->group_call;
    if (!call->recorded_by)
        call->recorded_by = other->recorded_by;
    call->all_may_join = other->all_may_join;
    call->hunt = other->hunt;
    other->hunt = NULL;
    if (call->hunt)
        call->hunt->call = call;
    call_release(other, &(struct release){CAUSE_NORMAL_CLEARING, RELEASE_SUPERSEDED}, "transfer");

    if (call_find(call, PARTY_JOINED))
        transfer_succeeded(call);
    else if (call->hunt)
        ring_widen(call->hunt);
    bridge_refresh(call);
}

static bool can_be_joined(const struct party *consulting, const struct call *call)
{
    const struct call *other = consulting ? consulting->call : call;

    if (other == call)
        return false;
    return other->answered ? is_between_two(other)
                           : other->hunt && consulting == call_anchor(other);
}

void transfer_begin(struct party *transferor, const struct transfer *transfer)
{
    struct call *call = transferor->call;
    struct party *consulting = transfer->consulted ? transfer->consulted->owner : NULL;

    transfer_end_doubt(transferor);
    transferor->in_doubt = true;
    if (transfer->is_refused)
        return;
    if (!is_between_two(call) || (transfer->consulted && !can_be_joined(consulting, call))) {
        transferor->leg->ops->end_transfer(transferor->leg,
                                           &(struct release){.cause = CAUSE_CALL_REJECTED});
        return;
    }
    log_info(call->id.text, "transfer by=%s to=%s", transferor->peer->config->name,
             transfer->target.text);
    make_anchor(party_partner(transferor));
    transferor->stage = PARTY_TRANSFERRING;
    if (consulting) {
        join_calls(call, consulting);
        return;
    }

    const struct route_config *route =
        config_find_route(call->board->config, transferor->peer->config, &transfer->target);

    direct_refresh(call);
    hunt_by_route(call, route, &(struct setup){.called = transfer->target});
}

void transfer_succeeded(struct call *call)
{
    struct party *transferor = call_find(call, PARTY_TRANSFERRING);

    count(COUNT_CALLS_TRANSFERRED);
    log_info(call->id.text, "transferred callee=%s", call_find(call, PARTY_JOINED)->number.text);
    call->recall_peer = NULL;
    if (transferor) {
        transferor->leg->ops->end_transfer(transferor->leg, NULL);
        party_close(transferor, &normal_clearing);
    }
}

static void recall(struct call *call)
{
    struct peer *peer = call->recall_peer;

    log_info(call->id.text, "recalling %s", call->recall_number.text);
    call->recall_peer = NULL;
    hunt_for_peer(call, peer, &call->recall_number);
}

void transfer_failed(struct call *call, const struct release *release, const char *by)
{
    struct party *transferor = call_find(call, PARTY_TRANSFERRING);

    log_info(call->id.text, "transfer failed cause=%u", release->cause);
    call_close_sought(call, &normal_clearing);
    call->hunt = mem_deref(call->hunt);
    call->all_may_join = false;
    if (transferor) {
        transferor->stage = PARTY_JOINED;
        transferor->in_doubt = true;
        transferor->leg->ops->end_transfer(transferor->leg, release);
        bridge_refresh(call);
    } else if (call->recall_peer) {
        recall(call);
    } else {
        call_release(call, release, by);
    }
}

void transfer_end_doubt(void *transferor)
{
    struct party *party = transferor;

    party->in_doubt = false;
    timer_stop(&party->doubt);
}

/* Some telephones hang up on any outcome, and do so at once. */
void transfer_failure_noted(struct party *transferor)
{
    timer_start(&transferor->doubt, DOUBT_IN_T1 * (uint64_t)transferor->peer->config->t1_ms,
                transfer_end_doubt, transferor);
}

void transferor_left(struct party *transferor, const struct release *release)
{
    struct call *call = transferor->call;

    call->recall_peer = transferor->peer;
    call->recall_number = transferor->number;
    call->recall_is_withheld = transferor->leg && transferor->leg->remote.withheld;
    party_close(transferor, release);
    direct_refresh(call);
    if (!call->hunt)
        recall(call);
}
