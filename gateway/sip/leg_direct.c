/* A leg's part in direct media: it tells the call what its peer could take straight from another,
 * and names the other party's address in place of the relay's while the call wants that.
 *
 * A peer gets one chance. Once it has refused, or has changed its stream while direct, its leg
 * stays on the relay, so two ends cannot chase each other with re-INVITEs. */
#include "sip/leg.h"

/* Zero unless the peer's latest description is one that we could pass on to another. */
static struct direct_path described_path(const struct negotiation *negotiation)
{
    const struct description *theirs = &negotiation->theirs;
    struct address usual_rtcp = {theirs->rtp.ip, (uint16_t)(theirs->rtp.port + 1)};

    if (theirs->direction != DIRECTION_BOTH || theirs->crypto.cipher != MEDIA_PLAIN ||
        !address_equal(theirs->rtcp, usual_rtcp))
        return (struct direct_path){0};
    return (struct direct_path){theirs->rtp, negotiation->codec,
                                theirs->payloads.audio[negotiation->codec], theirs->payloads.events,
                                theirs->ptime_ms};
}

/* Whether the peer's stream is still the one that the call knows of. */
static bool is_unchanged(const struct sip_leg *leg)
{
    struct direct_path now = described_path(&leg->negotiation);

    return now.rtp.port && address_equal(now.rtp, leg->base.own_path.rtp) &&
           direct_path_same_format(&now, &leg->base.own_path);
}

/* The call may not yet have heard of the peer's latest word, so the leg checks for itself. */
static bool wants_direct(const struct sip_leg *leg)
{
    const struct leg *base = &leg->base;

    return base->wanted_path.rtp.port && base->wanted.hold == HOLD_NONE && !leg->direct.is_barred &&
           is_unchanged(leg) && direct_path_same_format(&base->own_path, &base->wanted_path);
}

static bool stays_direct(const struct sip_leg *leg)
{
    const struct description *ours = &leg->negotiation.ours;

    return ours->is_direct && wants_direct(leg) &&
           address_equal(ours->rtp, leg->base.wanted_path.rtp);
}

static void tell_call(struct sip_leg *leg)
{
    leg_post(&leg->base, &(struct leg_event){.kind = LEG_PATH_CHANGED});
}

static void bar(struct sip_leg *leg, const char *why)
{
    if (leg->direct.is_barred)
        return;
    log_info(leg->base.call_id.text, "no direct media with peer %s: %s",
             leg->peer->base.config->name, why);
    leg->direct.is_barred = true;
    leg->base.own_path = (struct direct_path){0};
    leg_touch(&leg->base);
    tell_call(leg);
}

const struct direct_path *sip_leg_direct_wish(const struct sip_leg *leg)
{
    bool is_direct = leg->direct.is_moving ? wants_direct(leg) : stays_direct(leg);

    return is_direct ? &leg->base.wanted_path : NULL;
}

bool sip_leg_must_return(const struct sip_leg *leg)
{
    return leg->negotiation.ours.is_direct && !stays_direct(leg) && !leg->direct.will_not_return;
}

bool sip_leg_may_move(const struct sip_leg *leg)
{
    return !leg->negotiation.ours.is_direct && wants_direct(leg);
}

bool sip_leg_return_has_failed(const struct sip_leg *leg)
{
    return leg->change.method == METHOD_INVITE && leg->negotiation.ours.is_direct &&
           !leg->negotiation.sent.is_direct;
}

void sip_leg_direct_note_request(struct sip_leg *leg, bool has_offer)
{
    if (!leg->negotiation.ours.is_direct)
        return;
    if (!has_offer)
        bar(leg, "it asks for a new offer");
    else if (leg->negotiation.remote_hold == HOLD_NONE && !is_unchanged(leg))
        bar(leg, "its offer changes the stream");
}

void sip_leg_direct_note_accepted(struct sip_leg *leg)
{
    /* The peer may well be sending to the other party, though it has not said so. */
    if (leg->direct.is_moving && !leg->negotiation.ours.is_direct) {
        bar(leg, "its answer is of no use");
        leg->change.offer_due = true;
    }
    leg->direct.will_not_return = false;
}

void sip_leg_direct_note_refused(struct sip_leg *leg)
{
    if (leg->direct.is_moving)
        bar(leg, "it has refused");
    if (sip_leg_return_has_failed(leg))
        leg->direct.will_not_return = true;
}

void sip_leg_direct_apply(struct sip_leg *leg, struct media_link *link)
{
    const struct description *ours = &leg->negotiation.ours;
    struct leg *base = &leg->base;

    if (!base->peer->config->direct_media && !ours->is_direct && !leg_is_direct(base) &&
        !base->own_path.rtp.port)
        return;
    /* After a restart there is nothing yet to compare with. */
    if (ours->is_direct && base->own_path.rtp.port && !is_unchanged(leg))
        bar(leg, "its answer changes the stream");

    bool is_able = leg->state == SIP_LEG_CONFIRMED && !leg->direct.is_barred &&
                   ours->direction == DIRECTION_BOTH;

    base->own_path = is_able ? described_path(&leg->negotiation) : (struct direct_path){0};
    base->sends_to = ours->is_direct ? ours->rtp : (struct address){0};
    /* With no packets to watch, only the session timer can tell that the peer has gone. */
    leg->session_timer.is_required = ours->is_direct;
    if (ours->is_direct) {
        link->timeout_ms = 0;
        link->sends_rtcp = false;
    } else {
        leg->direct.will_not_return = false;
    }
    tell_call(leg);
}
