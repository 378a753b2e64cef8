/* What each party sees and hears of the others. Both are worked out afresh from the call's state,
 * so the order in which changes arrive does not matter. */
#include "call/call.h"

static bool is_anchor(const struct party *party)
{
    return party == call_anchor(party->call);
}

static bool is_mixed(const struct call *call)
{
    return call_count(call, PARTY_JOINED) > 1;
}

/* One-way early media is no hold, and no one desk can put an emergency call on hold. */
static enum hold hold_by(const struct party *party)
{
    if (!is_anchor(party) && (party->stage == PARTY_SOUGHT || party->call->all_may_join))
        return HOLD_NONE;
    return party->leg->remote.hold;
}

/* The one party that is being rung, unless it is a group's: a group's members stay unseen. */
static struct party *sole_sought(const struct call *call)
{
    return call->hunt && !call->hunt->group ? call_find(call, PARTY_SOUGHT) : NULL;
}

static struct party *shown_to(const struct party *party)
{
    struct party *partner = party_partner(party);
    struct party *sought = sole_sought(party->call);

    /* Before the answer there is only a transfer to tell. */
    if (!partner && !party->call->answered && sought && sought->leg->remote.number.text[0])
        return sought;
    return partner;
}

static bool may_know_number(const struct party *party, const struct party *other)
{
    const struct call *call = party->call;

    /* A caller learns nothing from the number that it has dialled. */
    if (party_began_the_call(party) && number_equal(&other->shown, &call->called))
        return true;
    /* Within the railway, no dispatcher is nameless, and nobody is in an emergency or a group. */
    return !party->peer->traits->is_public && !other->peer->traits->is_public &&
           (other->peer->config->console || call->group_call ||
            call->claim.priority == MLPP_HIGHEST_PRIORITY);
}

void bridge_show(struct party *party)
{
    struct call *call = party->call;
    const struct party *other = shown_to(party);
    struct party_state *wanted = &party->leg->wanted;
    /* TS 103 389 6.4.3: the hold tone falls to this party's side, and there that may mean us. */
    bool we_make_the_tone = !party->peer->traits->makes_own_tones;
    /* A dispatcher who holds a group call can still kill it, and the digits need a stream. */
    bool needs_digits =
        call->group_call && party->peer->config->group_control == GROUP_CONTROL_DTMF;

    if (!other)
        return;
    *wanted = other->leg->remote;
    wanted->number = other->shown;

    const struct route_config *route =
        route_for_caller(other, party->peer, party->route, &party->target);

    if (route)
        number_rewrite(&wanted->number, &route->calling);
    wanted->withheld = wanted->withheld && !may_know_number(party, other);
    if (wanted->withheld)
        wanted->number = peer_withheld_number(party->peer, &wanted->number);
    wanted->focus |= is_mixed(call);
    wanted->hold = peer_is_told_of_hold(party->peer) ? hold_by(other) : HOLD_NONE;
    if (wanted->hold == HOLD_WITHOUT_AUDIO && (we_make_the_tone || needs_digits))
        wanted->hold = HOLD_WITH_AUDIO;
    party->leg->wanted_codec = other->leg->link.codec;
}

static enum media_filler quiet_filler(const struct party *party)
{
    return party->peer->traits->supervises_media ? MEDIA_FILL_SILENCE : MEDIA_FILL_NOTHING;
}

/* TS 103 389 6.4.4: early media goes to the caller only. A caller that has our early answer makes
 * no tone of its own, so the ringback falls to us unless the callee's side supplies it. */
static void let_hear_the_search(struct party *anchor)
{
    const struct party *sought = sole_sought(anchor->call);
    bool inband = sought && sought->inband;
    bool callee_supplies_tones = inband && sought->peer->traits->makes_own_tones;
    bool into_a_group_call = anchor->call->group_call && anchor->call->answered;
    bool ringback =
        anchor->call->state != CALL_CALLING && !callee_supplies_tones && !into_a_group_call;

    media_endpoint_hear(anchor->media, inband ? sought->media : NULL,
                        ringback ? MEDIA_FILL_RINGBACK : quiet_filler(anchor));
}

/* A desk that holds an emergency call plays no music into it. */
static bool may_be_heard(const struct party *party)
{
    return is_anchor(party) || !party->call->all_may_join || party->leg->remote.hold == HOLD_NONE;
}

static void let_hear_the_partner(struct party *party)
{
    const struct party *other = party_partner(party);
    enum hold hold = other ? hold_by(other) : HOLD_NONE;
    /* Plain telephones promise audio on hold and then send none. */
    bool hold_tone = hold == HOLD_WITHOUT_AUDIO ||
                     (hold == HOLD_WITH_AUDIO && !other->peer->traits->makes_own_tones);

    /* One dispatcher's hold is no reason for every driver in the area to hear a tone. */
    if (party->call->group_call && party->peer->traits->makes_own_tones)
        hold_tone = false;
    media_endpoint_hear(party->media, other && may_be_heard(other) ? other->media : NULL,
                        hold_tone ? MEDIA_FILL_HOLD : quiet_filler(party));
}

void bridge_audio(struct call *call)
{
    bool mixed = is_mixed(call);

    FOREACH_PARTY (party, call) {
        if (party->stage == PARTY_SOUGHT || party->stage == PARTY_DRAINING || !party->media)
            continue;
        if (call->hunt && is_anchor(party))
            let_hear_the_search(party);
        else if (call->hunt)
            media_endpoint_hear(party->media, NULL, quiet_filler(party));
        else if (mixed)
            media_endpoint_mix(party->media,
                               (struct media_mix_part){may_be_heard(party), is_anchor(party),
                                                       quiet_filler(party)});
        else
            let_hear_the_partner(party);
    }
    recording_refresh(call);
    entry_touch(&call->entry);
}

void bridge_refresh(struct call *call)
{
    bridge_audio(call);
    direct_decide(call);
    FOREACH_PARTY (party, call) {
        if (party->stage == PARTY_DRAINING)
            continue;
        group_control_watch(party);
        bridge_show(party);
        party->leg->ops->reconcile(party->leg);
    }
}
