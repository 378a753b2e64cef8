/* Whether a call's two parties send their voice straight to each other (docs/direct-media.md). It
 * is worked out afresh after every change, and each leg brings its peer in line.
 *
 * The relay is not told. It keeps its ports and passes on whatever still comes, so it serves
 * whoever has not yet moved, and whoever comes back. */
#include <string.h>

#include "base/counters.h"
#include "call/call.h"

static bool share_a_site(const struct peer_config *a, const struct peer_config *b)
{
    if (!a->direct_media || !b->direct_media)
        return false;
    return a->site && b->site ? strcmp(a->site, b->site) == 0 : a->site == b->site;
}

static bool needs_relay(const struct call *call)
{
    return call->state != CALL_ANSWERED || call->hunt || list_count(&call->parties) != 2 ||
           call->recorded_by || call->group_call || call->all_may_join ||
           call->ledger.command_count > 0 || call->claim.priority == MLPP_HIGHEST_PRIORITY;
}

/* One that still sends to a former partner comes back to the relay first. */
static bool can_send_to_partner(const struct party *party)
{
    const struct leg *leg = party->leg;
    const struct party *other = party_partner(party);

    return other && party->stage == PARTY_JOINED && party->commands.length == 0 &&
           leg->own_path.rtp.port &&
           (!leg_is_direct(leg) || address_equal(leg->sends_to, other->leg->own_path.rtp));
}

static bool may_be_direct(const struct call *call)
{
    if (needs_relay(call))
        return false;

    const struct party *one = call_anchor(call);
    const struct party *other = party_next(one);

    return one->leg && other->leg && share_a_site(one->peer->config, other->peer->config) &&
           can_send_to_partner(one) && can_send_to_partner(other) &&
           direct_path_same_format(&one->leg->own_path, &other->leg->own_path) &&
           !address_equal(one->leg->own_path.rtp, other->leg->own_path.rtp);
}

static void note_outcome(struct call *call, bool is_direct)
{
    if (is_direct == call->is_direct)
        return;
    call->is_direct = is_direct;
    entry_touch(&call->entry);
    if (is_direct)
        count(COUNT_CALLS_DIRECT);
    log_info(call->id.text, "media %s", is_direct ? "is direct" : "returns to the relay");
}

void direct_decide(struct call *call)
{
    bool is_wanted = may_be_direct(call);
    bool all_have_moved = true;

    FOREACH_PARTY (party, call) {
        if (!party->leg)
            continue;
        party->leg->wanted_path =
            is_wanted ? party_partner(party)->leg->own_path : (struct direct_path){0};
        all_have_moved &= leg_is_direct(party->leg);
    }
    note_outcome(call, is_wanted && all_have_moved);
}

void direct_refresh(struct call *call)
{
    if (call->state != CALL_ANSWERED)
        return;
    direct_decide(call);
    FOREACH_PARTY (party, call) {
        if (party->leg && (party->leg->wanted_path.rtp.port || leg_is_direct(party->leg)))
            party->leg->ops->reconcile(party->leg);
    }
}
