/* A leg whose peer lies behind a satellite terminal holds a share of the bearer from before its
 * INVITE until its end (TS 102 744-4-1 5.3.1.3). */
#include "satellite/bearer.h"
#include "sip/leg.h"

struct carriage {
    struct bearer *bearer;
    struct bearer_share share;
    bool awaits_offer; /* an incoming leg that the switchboard has not seen */
    struct setup setup;
    unsigned offer_priority; /* until its call has one */
};

static void destroy_carriage(void *data)
{
    struct carriage *carriage = data;

    bearer_give_back(carriage->bearer, &carriage->share);
    mem_deref(carriage->bearer);
}

/* The leg may have ended when this returns. */
static void offer(struct sip_leg *leg)
{
    struct setup setup = leg->carriage->setup;

    leg->carriage->awaits_offer = false;
    leg->carriage->share.priority = &leg->base.priority;
    mem_ref(leg);
    switchboard_offer(leg->peer->stack->board, &leg->base, &setup);
}

/* Counts up the less urgent calls, from the newest of the least urgent, until they would leave
 * enough room. The last of them has to go, which may spare some of the others. NULL if all of them
 * are too little. */
static struct sip_leg *victim_for(const struct carriage *newcomer)
{
    unsigned shortfall = bearer_shortfall(newcomer->bearer, &newcomer->share);
    unsigned freed = 0;

    for (unsigned level = MLPP_LOWEST_PRIORITY; level > *newcomer->share.priority; level--) {
        for (struct le *element = list_tail(bearer_carried(newcomer->bearer)); element;
             element = element->prev) {
            const struct bearer_share *share = element->data;

            if (*share->priority != level)
                continue;
            freed += bearer_rate_of(share);
            if (freed >= shortfall)
                return share->owner;
        }
    }
    return NULL;
}

static bool lacks_room(const struct sip_leg *leg)
{
    return leg->carriage && bearer_shortfall(leg->carriage->bearer, &leg->carriage->share) > 0;
}

/* The link is full before `max_calls` says so. An incoming call is offered first, so that nobody
 * yields to one that cannot be routed. Returns false if room cannot be made. */
static bool preempt_for(struct sip_leg *leg)
{
    while (lacks_room(leg)) {
        struct sip_leg *victim = victim_for(leg->carriage);

        if (!victim)
            return false;
        if (leg->carriage->awaits_offer)
            offer(leg);
        else
            switchboard_preempt(&victim->base, &leg->base);
    }
    if (leg->carriage)
        bearer_ask(leg->carriage->bearer, &leg->carriage->share);
    return true;
}

static void refuse(struct sip_leg *leg, unsigned cause)
{
    struct release release = {.cause = cause};

    log_warning(leg->base.call_id.text, "peer %s: no bearer for a call",
                leg->peer->base.config->name);
    sip_leg_report_end(leg, leg->state == SIP_LEG_NEW ? LEG_UNREACHABLE : LEG_FAILED, &release);
    sip_leg_hang_up(leg, &release);
}

static void on_verdict(void *owner, enum bearer_verdict verdict)
{
    struct sip_leg *leg = mem_ref(owner);

    switch (verdict) {
    case BEARER_GRANTED:
        if (leg->state == SIP_LEG_NEW)
            sip_leg_send_first_invite(leg);
        else if (leg->carriage->awaits_offer)
            offer(leg);
        break;
    case BEARER_FULL:
        if (!preempt_for(leg))
            refuse(leg, CAUSE_RESOURCE_UNAVAILABLE);
        break;
    case BEARER_REFUSED:
        refuse(leg, CAUSE_RESOURCE_UNAVAILABLE);
        break;
    case BEARER_UNAVAILABLE:
        refuse(leg, CAUSE_NETWORK_OUT_OF_ORDER);
        break;
    case BEARER_LOST:
        sip_leg_fail(leg, CAUSE_NETWORK_OUT_OF_ORDER, "the bearer is lost");
        break;
    }
    mem_deref(leg);
}

static bool add_carriage(struct sip_leg *leg, unsigned ptime_ms)
{
    leg->carriage = mem_zalloc(sizeof *leg->carriage, destroy_carriage);
    if (!leg->carriage)
        return false;
    leg->carriage->bearer = mem_ref(leg->peer->bearer);
    leg->carriage->share = (struct bearer_share){on_verdict, leg, &leg->base.priority, ptime_ms};
    return true;
}

void sip_leg_dial_with_bearer(struct sip_leg *leg)
{
    struct bearer *bearer = leg->peer->bearer;

    if (add_carriage(leg, bearer_ptime(bearer)))
        bearer_ask(bearer, &leg->carriage->share);
    else
        refuse(leg, CAUSE_RESOURCE_UNAVAILABLE);
}

void sip_leg_offer_with_bearer(struct sip_leg *leg, const struct setup *setup)
{
    const struct peer *peer = &leg->peer->base;
    struct bearer *bearer = leg->peer->bearer;
    const struct config *config = leg->peer->stack->board->config;
    const struct route_config *route = config_find_route(config, peer->config, &setup->called);

    if (leg->negotiation.state == OFFER_RECEIVED)
        bearer_note_ptime(bearer, leg->negotiation.theirs.ptime_ms);
    if (add_carriage(leg, bearer_ptime(bearer))) {
        leg->carriage->offer_priority =
            offer_priority(config, peer->config, route, &setup->called, setup->priority);
        leg->carriage->share.priority = &leg->carriage->offer_priority;
        leg->carriage->setup = *setup;
        leg->carriage->awaits_offer = true;
        bearer_ask(bearer, &leg->carriage->share);
        /* With no line free it is blocked, or takes over another call's part of the bearer. */
        if (peer->lines.used >= peer->config->max_calls && bearer_has_primary(bearer))
            offer(leg);
    } else {
        refuse(leg, CAUSE_RESOURCE_UNAVAILABLE);
    }
    mem_deref(leg); /* until it is offered, its INVITE's transaction keeps it */
}

void sip_leg_fit_bearer(struct sip_leg *leg)
{
    struct bearer *bearer = leg->peer->bearer;
    unsigned ptime_ms = leg->negotiation.theirs.ptime_ms;

    if (leg->carriage) {
        bearer_note_ptime(bearer, ptime_ms);
        bearer_resize(bearer, &leg->carriage->share, ptime_ms);
    }
}

unsigned sip_leg_bearer_ptime(const struct sip_leg *leg)
{
    return leg->carriage ? leg->carriage->share.ptime_ms : 0;
}

/* Without memory the call goes on all the same, in what the others leave of the bearer. */
void sip_leg_keep_bearer(struct sip_leg *leg)
{
    if (leg->peer->bearer && add_carriage(leg, leg->negotiation.theirs.ptime_ms))
        bearer_keep(leg->peer->bearer, &leg->carriage->share);
}
