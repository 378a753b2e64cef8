/* Which message a call takes in which state, and what it says to the others (5.8.4 to 5.8.7). */
#include "base/array.h"
#include "dss1/leg.h"

enum {
    ANY_STATE = FSM_TO(DSS1_ENDED) - 1,
};

/* Q.932 6: holding by these frees the B channel, which a trunk has no use for. */
static void refuse_hold(struct dss1_leg *leg, const struct q931_message *message)
{
    struct q931_message reject = {
        .type = message->type == Q931_HOLD ? Q931_HOLD_REJECT : Q931_RETRIEVE_REJECT,
        .cause = dss1_cause(leg->peer, CAUSE_FACILITY_NOT_IMPLEMENTED),
    };

    dss1_leg_send(leg, &reject);
}

static const struct rule {
    enum q931_type type;
    uint32_t states;
    dss1_message_handler *handle;
} rules[] = {
    {Q931_SETUP_ACKNOWLEDGE, FSM_TO(DSS1_SETUP_SENT), dss1_leg_on_progress},
    {Q931_CALL_PROCEEDING, DSS1_BEFORE_PROCEEDING, dss1_leg_on_progress},
    {Q931_ALERTING, DSS1_BEFORE_ALERTING, dss1_leg_on_progress},
    {Q931_PROGRESS, DSS1_CALLING, dss1_leg_on_progress},
    {Q931_PROGRESS, DSS1_ANSWERED, dss1_leg_on_notifications},
    {Q931_CONNECT, DSS1_CALLING, dss1_leg_on_connect},
    {Q931_CONNECT_ACKNOWLEDGE, DSS1_ANSWERED, dss1_leg_on_connect_acknowledge},
    {Q931_INFORMATION, DSS1_UNDER_WAY | FSM_TO(DSS1_SETUP_RECEIVED), dss1_leg_on_information},
    {Q931_NOTIFY, ANY_STATE & ~DSS1_CLEARING, dss1_leg_on_notifications},
    {Q931_FACILITY, ANY_STATE & ~DSS1_CLEARING, dss1_leg_on_notifications},
    {Q931_HOLD, DSS1_UNDER_WAY, refuse_hold},
    {Q931_RETRIEVE, DSS1_UNDER_WAY, refuse_hold},
    {Q931_STATUS, ANY_STATE, dss1_leg_on_status},
    {Q931_STATUS_ENQUIRY, ANY_STATE, dss1_leg_on_status_enquiry},
};

static const struct rule *find_rule(const struct dss1_leg *leg, enum q931_type type)
{
    for (size_t i = 0; i < LENGTH_OF(rules); i++) {
        if (rules[i].type == type && dss1_leg_is_in(leg, rules[i].states))
            return &rules[i];
    }
    return NULL;
}

void dss1_leg_note_flaws(struct dss1_leg *leg, const struct q931_message *message,
                         const struct q931_report *report)
{
    /* Two ends that answered STATUS with STATUS might never stop. */
    if (report->verdict != Q931_SOUND && message->type != Q931_STATUS) {
        dss1_note_fault(leg->peer, leg->base.call_id.text, message, report->cause.value);
        leg->complaint = report->cause;
    }
    for (size_t i = 0; i < message->facility.count; i++) {
        const struct rose_component *component = &message->facility.list[i];

        if (component->kind == ROSE_UNUSABLE) {
            struct rose_component reject = rose_reject(component);

            rose_add(&leg->rejects, &reject);
        } else if (component->kind == ROSE_ERROR || component->kind == ROSE_REJECT) {
            log_warning(leg->base.call_id.text, "peer %s does not take the call's precedence",
                        leg->peer->base.config->name);
        }
    }
}

void dss1_leg_complain(struct dss1_leg *leg)
{
    if (!dss1_leg_is_in(leg, DSS1_UNDER_WAY))
        return;
    if (leg->complaint.present)
        dss1_leg_send_status(leg, leg->complaint);
    if (leg->rejects.count > 0)
        dss1_leg_send(leg, &(struct q931_message){.type = Q931_FACILITY, .facility = leg->rejects});
    leg->complaint.present = false;
    leg->rejects.count = 0;
}

static void refuse(struct dss1_leg *leg, const struct q931_message *message,
                   struct q931_cause cause)
{
    dss1_note_fault(leg->peer, leg->base.call_id.text, message, cause.value);
    if (message->type != Q931_STATUS)
        dss1_leg_send_status(leg, cause);
}

static void receive_unexpected(struct dss1_leg *leg, const struct q931_message *message)
{
    struct q931_cause cause = dss1_cause(leg->peer, CAUSE_WRONG_STATE);

    /* A SETUP is a repeat (5.8.3.2), and what meets our clearing has merely crossed it. */
    if (message->type == Q931_SETUP || dss1_leg_is_in(leg, DSS1_CLEARING))
        return;
    cause.diagnostic[cause.diagnostic_length++] = (uint8_t)message->type;
    refuse(leg, message, cause);
}

static bool clears(const struct dss1_leg *leg, enum q931_type type)
{
    return type == Q931_RELEASE || type == Q931_RELEASE_COMPLETE ||
           (type == Q931_DISCONNECT && leg->state != DSS1_RELEASE_SENT);
}

void dss1_leg_receive(struct dss1_leg *leg, const struct q931_message *message,
                      const struct q931_report *report)
{
    const struct rule *rule = find_rule(leg, message->type);

    if (clears(leg, message->type)) {
        dss1_leg_receive_clearing(leg, message, report);
    } else if (!rule && report->verdict != Q931_UNKNOWN_TYPE) {
        receive_unexpected(leg, message);
    } else if (!rule || report->verdict >= Q931_MANDATORY_INVALID) {
        refuse(leg, message, report->cause);
    } else {
        dss1_leg_note_flaws(leg, message, report);
        rule->handle(leg, message);
        dss1_leg_complain(leg);
    }
}
