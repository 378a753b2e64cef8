/* Keeps the two ends agreed on a call's state, also across a loss of the data link (5.8.8 to
 * 5.8.11). */
#include "base/counters.h"
#include "dss1/leg.h"

enum {
    MOST_ENQUIRIES = 2,
    /* Sets of the far end's state numbers. */
    THEY_SET_UP = 1 << 1 | 1 << 2 | 1 << 3 | 1 << 4 | 1 << 6 | 1 << 7 | 1 << 9 | 1 << 25,
    THEY_ARE_ANSWERED = 1 << 8 | 1 << 10,
    HIGHEST_CALL_STATE = 25,
};

void dss1_leg_send_status(struct dss1_leg *leg, struct q931_cause cause)
{
    struct q931_message status = {
        .type = Q931_STATUS,
        .cause = cause,
        .call_state = {true, dss1_leg_state_number(leg)},
    };

    dss1_leg_send(leg, &status);
}

void dss1_leg_on_status_enquiry(struct dss1_leg *leg, const struct q931_message *message)
{
    (void)message;
    dss1_leg_send_status(leg, dss1_cause(leg->peer, CAUSE_STATUS_ENQUIRY));
}

/* T322 has the same standard value as T303, and shares its setting. */
static void enquire(void *owner)
{
    struct dss1_leg *leg = owner;

    if (leg->enquiries++ == MOST_ENQUIRIES) {
        count(COUNT_DSS1_TIMEOUTS);
        dss1_leg_fail(leg, CAUSE_TEMPORARY_FAILURE, "it does not answer a STATUS ENQUIRY");
        return;
    }
    timer_start(&leg->supervision, dss1_settings(leg->peer)->t303_ms, enquire, leg);
    dss1_leg_send(leg, &(struct q931_message){.type = Q931_STATUS_ENQUIRY});
}

static void begin_enquiry(struct dss1_leg *leg)
{
    leg->enquiries = 0;
    leg->enquired_in = leg->state;
    enquire(leg);
}

/* A STATUS that answers an earlier message of ours may have crossed our CONNECT. */
static bool is_compatible(const struct dss1_leg *leg, const struct q931_message *status)
{
    unsigned cause = status->cause.value;
    unsigned theirs = status->call_state.value;
    bool may_be_outdated = (cause >= Q931_CAUSE_ELEMENT_MISSING && cause <= CAUSE_WRONG_STATE) ||
                           (leg->enquiries > 0 && leg->enquired_in != leg->state);
    uint32_t fitting = dss1_leg_is_in(leg, DSS1_ANSWERED) ? THEY_ARE_ANSWERED : THEY_SET_UP;

    if (may_be_outdated)
        fitting |= THEY_SET_UP;
    return theirs <= HIGHEST_CALL_STATE && (fitting & (UINT32_C(1) << theirs));
}

void dss1_leg_on_status(struct dss1_leg *leg, const struct q931_message *message)
{
    if (message->cause.value != CAUSE_STATUS_ENQUIRY)
        log_info(leg->base.call_id.text, "peer %s: STATUS cause=%u", leg->peer->base.config->name,
                 message->cause.value);
    if (message->call_state.value == NULL_STATE)
        dss1_leg_drop(leg, CAUSE_TEMPORARY_FAILURE, "it does not know the call");
    else if (!is_compatible(leg, message))
        dss1_leg_fail(leg, CAUSE_WRONG_STATE, "it has the call in another state");
    else
        timer_stop(&leg->supervision);
}

static void on_t309(void *owner)
{
    struct dss1_leg *leg = owner;

    q921_discard(leg->peer->data_link);
    dss1_leg_report_failure(leg, CAUSE_OUT_OF_ORDER, "the link did not come back");
    dss1_leg_abandon(leg);
}

/* The far end may have seen no more than a reset, and so keep every call. It is told of each that
 * we end: by a DISCONNECT that waits for the link, or else by a RESTART. */
void dss1_leg_link_lost(struct dss1_leg *leg)
{
    if (leg->state != DSS1_ACTIVE)
        dss1_leg_report_failure(leg, CAUSE_OUT_OF_ORDER, "the link is down");
    if (dss1_leg_is_in(leg, FSM_TO(DSS1_NULL) | FSM_TO(DSS1_SETUP_RECEIVED) |
                                FSM_TO(DSS1_RELEASE_SENT))) {
        dss1_leg_abandon(leg);
        return;
    }
    if (leg->state != DSS1_ACTIVE)
        dss1_leg_clear(leg, &(struct release){.cause = CAUSE_OUT_OF_ORDER});
    timer_stop(&leg->timer);
    timer_start(&leg->supervision, dss1_settings(leg->peer)->t309_ms, on_t309, leg);
}

void dss1_leg_link_restored(struct dss1_leg *leg)
{
    if (leg->state == DSS1_DISCONNECT_SENT) {
        dss1_leg_await_release(leg);
        return;
    }
    begin_enquiry(leg);
    dss1_leg_reconcile(&leg->base);
}

void dss1_leg_link_reset(struct dss1_leg *leg)
{
    if (leg->state == DSS1_OVERLAP_RECEIVING)
        dss1_leg_fail(leg, CAUSE_TEMPORARY_FAILURE, "digits may have been lost");
    else if (dss1_leg_is_in(leg, DSS1_UNDER_WAY))
        begin_enquiry(leg);
}
