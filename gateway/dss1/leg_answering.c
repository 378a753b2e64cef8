/* What a caller on the E1 is told of its call: from CALL PROCEEDING to CONNECT. */
#include "base/counters.h"
#include "dss1/leg.h"

void dss1_leg_add_result(struct dss1_leg *leg, enum rose_request_status status,
                         struct q931_message *message)
{
    struct rose_component result = {
        .kind = ROSE_RESULT,
        .invoke_id = leg->answering.invoke_id,
        .code = ROSE_MLPP_CALL_REQUEST,
        .status = status,
    };

    if (leg->answering.owes_result)
        rose_add(&message->facility, &result);
    leg->answering.owes_result = false;
}

static bool is_before_proceeding(const struct dss1_leg *leg)
{
    return leg->state == DSS1_SETUP_RECEIVED || leg->state == DSS1_OVERLAP_RECEIVING;
}

static void keep_for_later(struct dss1_answering *answering, const struct progress *progress)
{
    if (answering->has_progress && answering->progress.kind == PROGRESS_ALERTING)
        answering->progress.inband |= progress->inband;
    else
        answering->progress = *progress;
    answering->has_progress = true;
}

static void send_progress(struct dss1_leg *leg, struct q931_message *message, const struct uui *uui)
{
    if (leg->inband || message->type == Q931_PROGRESS)
        message->progress[message->progress_count++] = (struct q931_progress){
            dss1_location(leg->peer),
            leg->inband ? Q931_INBAND_AVAILABLE : Q931_DESTINATION_NOT_ISDN,
        };
    dss1_write_uui(uui, message);
    dss1_leg_apply_media(leg);
    dss1_leg_send(leg, message);
}

/* The ringing tone falls to the network. */
static void send_alerting(struct dss1_leg *leg, const struct progress *progress)
{
    struct q931_message alerting = {.type = Q931_ALERTING};

    leg->inband |= dss1_settings(leg->peer)->network_side;
    if (progress->waiting)
        alerting.notifications[alerting.notification_count++] = Q931_CALL_IS_WAITING;
    dss1_leg_add_result(leg, ROSE_CALLEE_HAS_MLPP, &alerting);
    dss1_leg_enter(leg, DSS1_ALERTING_SENT);
    send_progress(leg, &alerting, &progress->uui);
}

static void tell_of_diversion(struct dss1_leg *leg, const struct history *history)
{
    struct q931_message notify = {
        .type = Q931_NOTIFY,
        .notifications = {Q931_CALL_IS_DIVERTING},
        .notification_count = 1,
    };

    if (history->length > 0)
        notify.redirection = dss1_write_entry(&history->entries[history->length - 1]);
    dss1_leg_send(leg, &notify);
}

void dss1_leg_progress(struct leg *base, const struct progress *progress)
{
    struct dss1_leg *leg = (struct dss1_leg *)base;
    bool was_inband = leg->inband;

    if (is_before_proceeding(leg))
        keep_for_later(&leg->answering, progress);
    if (!dss1_leg_is_in(leg, DSS1_CALLED))
        return;
    leg->inband |= progress->inband;
    if (progress->kind == PROGRESS_FORWARDING)
        tell_of_diversion(leg, &progress->history);
    if (progress->kind == PROGRESS_ALERTING && leg->state == DSS1_PROCEEDING_SENT)
        send_alerting(leg, progress);
    else if (leg->inband != was_inband || progress->uui.length > 0)
        send_progress(leg, &(struct q931_message){.type = Q931_PROGRESS}, &progress->uui);
}

static void on_t313(void *owner)
{
    count(COUNT_DSS1_TIMEOUTS);
    dss1_leg_fail(owner, CAUSE_TIMER_EXPIRED, "no CONNECT ACKNOWLEDGE came");
}

void dss1_leg_answer(struct leg *base)
{
    struct dss1_leg *leg = (struct dss1_leg *)base;
    const struct dss1_config *settings = dss1_settings(leg->peer);
    struct q931_message connect = {.type = Q931_CONNECT};

    leg->answering.answer_wanted = true;
    if (!dss1_leg_is_in(leg, DSS1_CALLED))
        return;
    leg->told.number = base->wanted.number;
    connect.connected = dss1_write_party(leg->peer, &base->wanted);
    dss1_write_uui(&base->wanted.uui, &connect);
    dss1_leg_add_result(leg, ROSE_CALLEE_HAS_MLPP, &connect);
    dss1_leg_enter(leg, settings->network_side ? DSS1_ACTIVE : DSS1_CONNECT_SENT);
    if (!settings->network_side)
        timer_start(&leg->timer, settings->t313_ms, on_t313, leg);
    dss1_leg_apply_media(leg);
    dss1_leg_send(leg, &connect);
    dss1_leg_reconcile(base);
}

void dss1_leg_on_connect_acknowledge(struct dss1_leg *leg, const struct q931_message *message)
{
    if (leg->state == DSS1_CONNECT_SENT)
        dss1_leg_enter(leg, DSS1_ACTIVE);
    dss1_leg_on_notifications(leg, message);
    dss1_leg_reconcile(&leg->base);
}
