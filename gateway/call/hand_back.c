/* A party that is forwarded or transferred into its own network can be left to that network, which
 * frees both of its lines here. */
#include "base/counters.h"
#include "call/call.h"

static void on_no_word(void *owner)
{
    struct hunt *hunt = owner;

    hunt_fail(hunt->call, &(struct release){.cause = CAUSE_NO_ANSWER}, "gateway");
}

bool hand_back_begin(struct hunt *hunt)
{
    struct call *call = hunt->call;
    const struct party *anchor = call_anchor(call);
    struct leg *leg = anchor->leg;
    bool is_sent_on = hunt->diversions > 0 || call->answered;

    /* A call that has left cannot be recorded. */
    if (!is_sent_on || call->recorded_by || hunt->peer_count != 1 ||
        hunt->peers[0] != anchor->peer || !leg->ops->hand_back ||
        !leg->ops->hand_back(leg, &hunt->setup.called))
        return false;
    log_info(call->id.text, "handed back to=%s", hunt->setup.called.text);
    hunt->is_handed_back = true;
    if (anchor->peer->config->ring_timeout_ms)
        timer_start(&hunt->timer, anchor->peer->config->ring_timeout_ms, on_no_word, hunt);
    return true;
}

static bool is_under_way(const struct party *party)
{
    const struct call *call = party->call;

    return call->hunt && call->hunt->is_handed_back && party == call_anchor(call);
}

void hand_back_failed(struct party *party, const struct release *why)
{
    struct hunt *hunt = party->call->hunt;

    if (!is_under_way(party))
        return;
    hunt->is_handed_back = false;
    timer_stop(&hunt->timer);
    if (why->cause)
        hunt_fail(party->call, why, "callee");
    else
        ring_begin(hunt);
}

void hand_back_note_release(const struct party *party)
{
    struct party *transferor = call_find(party->call, PARTY_TRANSFERRING);

    if (!is_under_way(party) || !party->call->answered)
        return;
    count(COUNT_CALLS_TRANSFERRED);
    if (transferor)
        transferor->leg->ops->end_transfer(transferor->leg, NULL);
}
