/* DISCONNECT, RELEASE and RELEASE COMPLETE, from either end or from both at once (5.3). */
#include "base/counters.h"
#include "dss1/leg.h"

enum {
    PREEMPTION_INVOKE_ID = 2,
};

static bool has_told_its_call(const struct dss1_leg *leg)
{
    return dss1_leg_is_in(leg, DSS1_CLEARING) || leg->reprieve.running;
}

void dss1_leg_report_failure(struct dss1_leg *leg, unsigned cause, const char *why)
{
    bool may_go_elsewhere = dss1_leg_is_in(leg, FSM_TO(DSS1_NULL) | DSS1_CALLING);

    if (has_told_its_call(leg))
        return;
    log_warning(leg->base.call_id.text, "peer %s: %s: cause=%u", leg->peer->base.config->name, why,
                cause);
    leg_post(&leg->base, &(struct leg_event){may_go_elsewhere ? LEG_UNREACHABLE : LEG_FAILED,
                                             .release.cause = cause});
}

void dss1_leg_fail(struct dss1_leg *leg, unsigned cause, const char *why)
{
    dss1_leg_report_failure(leg, cause, why);
    dss1_leg_clear(leg, &(struct release){.cause = cause});
}

void dss1_leg_drop(struct dss1_leg *leg, unsigned cause, const char *why)
{
    dss1_leg_report_failure(leg, cause, why);
    dss1_leg_end(leg);
}

void dss1_leg_abandon(struct dss1_leg *leg)
{
    if (leg->timeslot != NO_TIMESLOT)
        dss1_restart_channel(leg->peer, leg->timeslot);
    dss1_leg_end(leg);
}

static void on_t308(void *owner);

static void transmit_release(struct dss1_leg *leg, struct q931_message *release)
{
    release->type = Q931_RELEASE;
    release->cause = leg->cause;
    timer_start(&leg->timer, dss1_settings(leg->peer)->t308_ms, on_t308, leg);
    dss1_leg_send(leg, release);
}

static void on_t308(void *owner)
{
    struct dss1_leg *leg = owner;

    count(COUNT_DSS1_TIMEOUTS);
    if (leg->expiries++ == 0)
        transmit_release(leg, &(struct q931_message){0});
    else
        dss1_leg_abandon(leg);
}

static void begin_release(struct dss1_leg *leg, struct q931_message *release)
{
    leg->cause = release->cause;
    timer_stop(&leg->supervision);
    dss1_leg_enter(leg, DSS1_RELEASE_SENT);
    transmit_release(leg, release);
}

void dss1_leg_send_release(struct dss1_leg *leg, unsigned cause)
{
    begin_release(leg, &(struct q931_message){.cause = dss1_cause(leg->peer, cause)});
}

static void complete_release(struct dss1_leg *leg, struct q931_message *message)
{
    message->type = Q931_RELEASE_COMPLETE;
    dss1_leg_send(leg, message);
    dss1_leg_end(leg);
}

void dss1_leg_send_release_complete(struct dss1_leg *leg, unsigned cause)
{
    complete_release(leg, &(struct q931_message){.cause = dss1_cause(leg->peer, cause)});
}

void dss1_leg_hasten_clearing(struct dss1_leg *leg)
{
    count(COUNT_DSS1_TIMEOUTS);
    if (leg->state == DSS1_DISCONNECT_SENT)
        dss1_leg_send_release(leg, leg->cause.value);
    else
        dss1_leg_abandon(leg);
}

static void on_t305(void *owner)
{
    dss1_leg_hasten_clearing(owner);
}

void dss1_leg_await_release(struct dss1_leg *leg)
{
    timer_stop(&leg->supervision);
    timer_start(&leg->timer, dss1_settings(leg->peer)->t305_ms, on_t305, leg);
}

static struct q931_message first_clearing_message(struct dss1_leg *leg,
                                                  const struct release *release, bool for_reuse)
{
    struct q931_message message = {.cause = dss1_cause(leg->peer, release->cause)};
    struct rose_component preemption = {
        .kind = ROSE_INVOKE,
        .invoke_id = PREEMPTION_INVOKE_ID,
        .code = ROSE_MLPP_CALL_PREEMPTION,
        .kept_for_reuse = for_reuse,
    };

    dss1_write_uui(&release->uui, &message);
    if (release->cause == CAUSE_PRECEDENCE_BLOCKED)
        dss1_leg_add_result(leg, ROSE_CALL_CANNOT_COMPLETE, &message);
    if (release->cause == CAUSE_PREEMPTION || release->cause == CAUSE_PREEMPTION_FOR_REUSE) {
        dss1_leg_add_result(leg, ROSE_CALL_PREEMPTED, &message);
        rose_add(&message.facility, &preemption);
    }
    return message;
}

static void clear(struct dss1_leg *leg, const struct release *release, bool for_reuse)
{
    if (dss1_leg_is_in(leg, DSS1_CLEARING | FSM_TO(DSS1_ENDED)))
        return;

    struct q931_message message = first_clearing_message(leg, release, for_reuse);

    if (leg->state == DSS1_NULL) {
        dss1_leg_end(leg);
    } else if (leg->state == DSS1_SETUP_RECEIVED) {
        complete_release(leg, &message);
    } else {
        message.type = Q931_DISCONNECT;
        leg->cause = message.cause;
        dss1_leg_enter(leg, DSS1_DISCONNECT_SENT);
        /* Otherwise T309 runs, and the message waits for the link. */
        if (q921_is_established(leg->peer->data_link))
            dss1_leg_await_release(leg);
        dss1_leg_send(leg, &message);
    }
}

void dss1_leg_clear(struct dss1_leg *leg, const struct release *release)
{
    clear(leg, release, false);
}

void dss1_leg_clear_for_reuse(struct dss1_leg *leg)
{
    clear(leg, &(struct release){.cause = CAUSE_PREEMPTION_FOR_REUSE}, true);
}

static void on_reprieve_over(void *owner)
{
    struct dss1_leg *leg = owner;

    dss1_leg_clear(leg, &leg->release);
}

/* A victim is released before its newcomer asks for a channel, and only that tells cause 9 from 8.
 * Both happen within one event, so the victim need only wait for the next. */
void dss1_leg_release(struct leg *base, const struct release *release)
{
    struct dss1_leg *leg = (struct dss1_leg *)base;

    dss1_fit_lines(leg->peer);
    if (release->cause == CAUSE_PREEMPTION && leg->timeslot != NO_TIMESLOT &&
        !dss1_leg_is_in(leg, DSS1_CLEARING)) {
        leg->release = *release;
        timer_start(&leg->reprieve, 0, on_reprieve_over, leg);
    } else {
        dss1_leg_clear(leg, release);
    }
}

static bool is_about_the_channel(unsigned cause)
{
    return cause == CAUSE_CHANNEL_NOT_AVAILABLE || cause == CAUSE_NO_SUCH_CHANNEL ||
           cause == CAUSE_CHANNEL_UNACCEPTABLE;
}

/* And not about the callee. */
static bool is_about_the_way(unsigned cause)
{
    return is_about_the_channel(cause) || cause == CAUSE_NO_CHANNEL ||
           cause == CAUSE_NETWORK_OUT_OF_ORDER || cause == CAUSE_TEMPORARY_FAILURE ||
           cause == CAUSE_CONGESTION || cause == CAUSE_PRECEDENCE_BLOCKED ||
           cause == CAUSE_RESOURCE_UNAVAILABLE;
}

static void report_release(struct dss1_leg *leg, const struct q931_message *message)
{
    unsigned cause = message->cause.value ? message->cause.value : CAUSE_NORMAL_UNSPECIFIED;
    bool moves_on = dss1_leg_is_in(leg, DSS1_BEFORE_ALERTING) && is_about_the_way(cause);
    struct leg_event event = {
        moves_on ? LEG_UNREACHABLE : LEG_RELEASED,
        .release = {.cause = cause, .uui = dss1_read_uui(message, leg->base.call_id.text)},
    };

    leg_post(&leg->base, &event);
}

/* A call that has no other peer to go to tries each channel that has not been refused. */
static bool repeats_on_another_channel(struct dss1_leg *leg, const struct q931_message *refusal)
{
    if (!dss1_leg_is_in(leg, DSS1_BEFORE_ALERTING) || !is_about_the_channel(refusal->cause.value))
        return false;
    leg->peer->channels.refused |= E1_TIMESLOT(leg->timeslot);
    if (leg->state != DSS1_SETUP_SENT || refusal->type == Q931_DISCONNECT || leg->has_alternative ||
        has_told_its_call(leg) || !dss1_has_untried_channel(leg->peer) ||
        !dss1_take_any_channel(leg))
        return false;
    if (refusal->type == Q931_RELEASE)
        dss1_leg_send(leg, &(struct q931_message){.type = Q931_RELEASE_COMPLETE});
    dss1_leg_enter(leg, DSS1_NULL);
    dss1_leg_send_setup(leg);
    return true;
}

/* 5.8.6 and 5.8.7: the call is cleared whatever is wrong, and our reply says what was. */
static struct q931_cause fault_in(const struct dss1_leg *leg, const struct q931_message *message,
                                  const struct q931_report *report)
{
    bool is_first = !dss1_leg_is_in(leg, DSS1_CLEARING);

    if (is_first && !message->cause.present && report->verdict < Q931_MANDATORY_INVALID)
        return dss1_cause(leg->peer, report->cause_is_invalid ? Q931_CAUSE_INVALID_ELEMENT
                                                              : Q931_CAUSE_ELEMENT_MISSING);
    return report->cause;
}

static void note_preemption(struct dss1_leg *leg, const struct q931_message *message,
                            struct q931_message *reply)
{
    const struct rose_component *preemption =
        rose_find(&message->facility, ROSE_INVOKE, ROSE_MLPP_CALL_PREEMPTION);

    if (preemption ? preemption->kept_for_reuse
                   : message->cause.value == CAUSE_PREEMPTION_FOR_REUSE &&
                         !dss1_leg_is_in(leg, DSS1_CLEARING))
        dss1_reserve_channel(leg);
    if (preemption)
        rose_add(&reply->facility, &(struct rose_component){.kind = ROSE_RESULT,
                                                            .invoke_id = preemption->invoke_id,
                                                            .code = ROSE_NO_CODE});
}

void dss1_leg_receive_clearing(struct dss1_leg *leg, const struct q931_message *message,
                               const struct q931_report *report)
{
    struct q931_message reply = {.cause = fault_in(leg, message, report)};

    if (reply.cause.present)
        dss1_note_fault(leg->peer, leg->base.call_id.text, message, reply.cause.value);
    if (repeats_on_another_channel(leg, message))
        return;
    if (!has_told_its_call(leg))
        report_release(leg, message);
    note_preemption(leg, message, &reply);
    /* 5.3.5: two DISCONNECTs that cross are each answered, and two RELEASEs are not. */
    if (message->type == Q931_DISCONNECT)
        begin_release(leg, &reply);
    else if (message->type == Q931_RELEASE && leg->state != DSS1_RELEASE_SENT)
        complete_release(leg, &reply);
    else
        dss1_leg_end(leg);
}
