/* We call the far end: from our SETUP to its CONNECT. The number always goes en bloc. */
#include <string.h>

#include "base/counters.h"
#include "dss1/leg.h"
#include "dss1/tracing.h"

enum {
    REQUEST_INVOKE_ID = 1,
};

static bool is_in_use(const struct dss1_peer *peer, uint16_t reference)
{
    DSS1_FOREACH_LEG (leg, peer) {
        if (leg->is_outgoing && leg->reference == reference)
            return true;
    }
    return false;
}

/* In turn, so that a late message of an old call finds no new one. */
static uint16_t next_reference(struct dss1_peer *peer)
{
    do
        peer->last_reference = (uint16_t)(peer->last_reference % Q931_MAX_CALL_REFERENCE + 1);
    while (is_in_use(peer, peer->last_reference));
    return peer->last_reference;
}

static struct rose_component precedence_request(const struct dss1_leg *leg)
{
    struct rose_component request = {
        .kind = ROSE_INVOKE,
        .invoke_id = REQUEST_INVOKE_ID,
        .code = ROSE_MLPP_CALL_REQUEST,
        .precedence = {leg->base.priority, ROSE_LOOK_AHEAD_NOT_ALLOWED},
    };

    memcpy(request.precedence.domain, dss1_settings(leg->peer)->mlpp_domain, ROSE_DOMAIN_OCTETS);
    return request;
}

static void on_t303(void *owner);

/* A user side only prefers its channel, so that the network can give it another. */
static void transmit_setup(struct dss1_leg *leg)
{
    const struct dss1_config *settings = dss1_settings(leg->peer);
    struct q931_message setup = {
        .type = Q931_SETUP,
        .sending_complete = true,
        .bearer = {.present = true, .capability = Q931_SPEECH, .layer1 = Q931_A_LAW},
        .channel = dss1_channel(leg->timeslot, settings->network_side),
        .facility = {{precedence_request(leg)}, 1},
        .calling = dss1_write_party(leg->peer, &leg->told),
        .called = dss1_write_number(&leg->setup.called),
        .redirecting = dss1_write_redirecting(&leg->setup.history),
    };

    dss1_write_uui(&leg->told.uui, &setup);
    timer_start(&leg->timer, settings->t303_ms, on_t303, leg);
    dss1_leg_send(leg, &setup);
}

/* 5.2.5.4. */
static void report_silence(struct dss1_leg *leg, const char *why)
{
    bool is_network = dss1_settings(leg->peer)->network_side;

    count(COUNT_DSS1_TIMEOUTS);
    dss1_leg_report_failure(leg, is_network ? CAUSE_NO_USER_RESPONDING : CAUSE_TIMER_EXPIRED, why);
}

static void on_t303(void *owner)
{
    struct dss1_leg *leg = owner;
    bool cannot_wait = leg->has_alternative && leg->base.priority == MLPP_HIGHEST_PRIORITY;

    if (leg->expiries++ == 0 && !cannot_wait) {
        transmit_setup(leg);
        return;
    }
    report_silence(leg, "it does not answer a SETUP");
    dss1_leg_send_release_complete(leg, CAUSE_TIMER_EXPIRED);
}

static void on_t310(void *owner)
{
    report_silence(owner, "a call does not proceed");
    dss1_leg_clear(owner, &(struct release){.cause = CAUSE_TIMER_EXPIRED});
}

void dss1_leg_send_setup(struct dss1_leg *leg)
{
    const struct party_state *caller = &leg->base.wanted;

    leg->reference = next_reference(leg->peer);
    trace_tie(dss1_conversation(leg->peer, TRACE_OUTGOING, leg->reference), leg->base.call_id.text);
    leg->told.uui = caller->uui;
    leg->told.withheld = caller->withheld;
    leg->told.number = dss1_write_number(&caller->number).present
                           ? caller->number
                           : leg->peer->base.config->fallback_number;
    dss1_leg_enter(leg, DSS1_SETUP_SENT);
    transmit_setup(leg);
}

void dss1_leg_dial(struct leg *base, const struct setup *setup, const struct attempt *attempt)
{
    struct dss1_leg *leg = (struct dss1_leg *)base;

    leg->is_outgoing = true;
    leg->setup = *setup;
    leg->has_alternative = attempt->has_alternative;
    dss1_leg_begin(leg);
    if (!dss1_write_number(&setup->called).present)
        dss1_leg_fail(leg, CAUSE_INVALID_NUMBER, "the called number is too long for it");
    else if (dss1_take_any_channel(leg))
        dss1_leg_send_setup(leg);
    else
        dss1_await_channel(leg);
}

/* The network's response will name another channel. If there is none, the winner needs this call's
 * line too, unless this call is the more urgent. */
void dss1_leg_lost_collision(struct dss1_leg *loser, const struct dss1_leg *winner)
{
    if (!winner->is_outgoing && !dss1_has_idle_channel(loser->peer) &&
        loser->base.priority >= dss1_leg_claimed_priority(winner))
        dss1_leg_fail(loser, CAUSE_NO_CHANNEL, "its own call took the last B channel");
}

/* 5.1.2 and 5.2.3.1: the first response settles the channel. False if that ends the call. */
static bool settle_channel(struct dss1_leg *leg, const struct q931_message *response)
{
    const struct q931_channel *given = &response->channel;
    bool is_settled =
        given->selection == Q931_THIS_CHANNEL
            ? dss1_take_named_channel(leg, given->timeslot)
            : leg->timeslot != NO_TIMESLOT && given->selection != Q931_FOREIGN_CHANNEL;

    if (is_settled) {
        dss1_serve_waiters(leg->peer);
        return true;
    }
    dss1_leg_report_failure(leg, CAUSE_NO_CHANNEL, "it names no B channel that we can use");
    dss1_leg_send_release(leg, CAUSE_CHANNEL_UNACCEPTABLE);
    return false;
}

static enum dss1_state state_after(const struct dss1_leg *leg, enum q931_type type)
{
    if (type == Q931_SETUP_ACKNOWLEDGE)
        return DSS1_OVERLAP_SENDING;
    if (type == Q931_ALERTING)
        return DSS1_ALERTING_RECEIVED;
    /* A PROGRESS should not come first, but says no less than CALL PROCEEDING. */
    return dss1_leg_is_in(leg, DSS1_BEFORE_PROCEEDING) ? DSS1_PROCEEDING_RECEIVED : leg->state;
}

/* A call that has left the ISDN may never be said to ring (5.1.6). */
static void supervise(struct dss1_leg *leg, const struct q931_message *message)
{
    enum dss1_state next = state_after(leg, message->type);

    if (next != leg->state) {
        dss1_leg_enter(leg, next);
        if (next != DSS1_ALERTING_RECEIVED)
            timer_start(&leg->timer, dss1_settings(leg->peer)->t310_ms, on_t310, leg);
    }
    if (leg->inband || q931_has_progress(message, Q931_DESTINATION_NOT_ISDN))
        timer_stop(&leg->timer);
}

void dss1_leg_on_progress(struct dss1_leg *leg, const struct q931_message *message)
{
    bool was_inband = leg->inband;

    if (leg->state == DSS1_SETUP_SENT && !settle_channel(leg, message))
        return;
    leg->inband |= q931_has_progress(message, Q931_NOT_END_TO_END_ISDN) ||
                   q931_has_progress(message, Q931_INBAND_AVAILABLE);
    supervise(leg, message);
    dss1_leg_apply_media(leg);
    dss1_leg_on_notifications(leg, message);

    struct progress progress = {
        .kind = message->type == Q931_ALERTING ? PROGRESS_ALERTING : PROGRESS_PROCEEDING,
        .inband = leg->inband,
        .focus = leg->base.remote.focus,
        .waiting = dss1_notifies(message, Q931_CALL_IS_WAITING),
        .uui = dss1_read_uui(message, leg->base.call_id.text),
    };

    if (progress.kind == PROGRESS_ALERTING || leg->inband != was_inband || progress.uui.length > 0)
        leg_post(&leg->base, &(struct leg_event){LEG_PROGRESS, .progress = progress});
    dss1_leg_reconcile(&leg->base);
}

void dss1_leg_on_connect(struct dss1_leg *leg, const struct q931_message *message)
{
    struct party_state *callee = &leg->base.remote;

    if (leg->state == DSS1_SETUP_SENT && !settle_channel(leg, message))
        return;
    dss1_leg_enter(leg, DSS1_ACTIVE);
    if (message->connected.present)
        callee->number = dss1_read_number(leg->peer, &message->connected);
    callee->withheld |= message->connected.presentation == Q931_PRESENTATION_RESTRICTED;
    callee->uui = dss1_read_uui(message, leg->base.call_id.text);
    dss1_leg_apply_media(leg);
    dss1_leg_send(leg, &(struct q931_message){.type = Q931_CONNECT_ACKNOWLEDGE});
    leg_post(&leg->base, &(struct leg_event){.kind = LEG_ANSWERED});
    dss1_leg_on_notifications(leg, message);
    dss1_leg_reconcile(&leg->base);
}
