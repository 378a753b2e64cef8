/* What each party sees and hears of the other. Both are worked out afresh from the call's state, so
 * the order in which changes arrive does not matter. */
#include "call/call.h"

static struct number shown_caller(const struct call *call)
{
    struct number number = call->caller.number;

    number_rewrite(&number, &call->hunt.route->calling);
    return number;
}

/* A callee that only repeats the number we dialled is shown as it was before the route stripped or
 * prefixed it, since that is the form which the caller's network can call back. */
static struct number shown_callee(const struct call *call)
{
    const struct number *asserted = &call->callee.leg->remote.number;
    bool was_replaced = call->hunt.route->called.replace.text[0] != '\0';

    if (!asserted->text[0] || (number_equal(asserted, &call->hunt.setup.called) && !was_replaced))
        return call->hunt.target;
    return *asserted;
}

/* One-way early media is no hold. */
static enum hold hold_by(const struct party *party)
{
    const struct call *call = party->call;

    if (party == &call->callee && call->state != CALL_ANSWERED)
        return HOLD_NONE;
    return party->leg->remote.hold;
}

void bridge_show(struct party *party)
{
    struct call *call = party->call;
    const struct party *other = party_other(party);
    struct party_state *wanted = &party->leg->wanted;

    *wanted = other->leg->remote;
    wanted->number = other == &call->caller ? shown_caller(call) : shown_callee(call);
    wanted->hold = hold_by(other);
    /* TS 103 389 6.4.3: the hold tone falls to this party's side, and there that means us. */
    bool we_make_the_tone = !party->peer->traits->makes_own_tones;
    /* A dispatcher who holds a group call can still kill it, and the digits need a stream. */
    bool needs_digits =
        call->group_call && party->peer->config->group_control == GROUP_CONTROL_DTMF;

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
static void bridge_early_audio(struct call *call)
{
    bool inband = call->hunt.inband;
    bool callee_supplies_tones = inband && call->callee.peer->traits->makes_own_tones;
    bool ringback = call->state == CALL_RINGING && !callee_supplies_tones;

    media_endpoint_hear(call->caller.media, inband ? call->callee.media : NULL,
                        ringback ? MEDIA_FILL_RINGBACK : quiet_filler(&call->caller));
}

static void let_hear_the_other(struct party *party)
{
    const struct party *other = party_other(party);
    enum hold hold = hold_by(other);
    /* Plain telephones promise audio on hold and then send none. */
    bool hold_tone = hold == HOLD_WITHOUT_AUDIO ||
                     (hold == HOLD_WITH_AUDIO && !other->peer->traits->makes_own_tones);

    /* One dispatcher's hold is no reason for every driver in the area to hear a tone. */
    if (party->call->group_call && party->peer->traits->makes_own_tones)
        hold_tone = false;
    media_endpoint_hear(party->media, other->media,
                        hold_tone ? MEDIA_FILL_HOLD : quiet_filler(party));
}

void bridge_audio(struct call *call)
{
    if (call->state == CALL_ANSWERED) {
        let_hear_the_other(&call->caller);
        let_hear_the_other(&call->callee);
    } else {
        bridge_early_audio(call);
    }
}
