/* Messages to and from the data link: which call each is for, and what becomes of one that is for
 * none (5.8.3). */
#include "base/counters.h"
#include "dss1/leg.h"
#include "dss1/tracing.h"

void dss1_send(struct dss1_peer *peer, const char *call_id, const struct q931_message *message)
{
    uint8_t octets[Q931_MAX_MESSAGE];
    size_t length = q931_encode(message, octets);
    const char *name = q931_type_name(message->type);
    /* The far end keeps an answered call through a loss of the link, so it must hear of its end. */
    enum q921_lifetime lifetime =
        message->type == Q931_DISCONNECT ? Q921_UNTIL_DISCARD : Q921_UNTIL_RELEASE;

    if (!q921_send(peer->data_link, octets, length, lifetime)) {
        count(COUNT_DSS1_SEND_ERRORS);
        log_warning(call_id, "peer %s: cannot send %s", peer->base.config->name, name);
        return;
    }
    count(COUNT_DSS1_SENT);
    dss1_trace(peer, true, message->reference, octets, length);
    log_debug(call_id, "peer %s: sent %s reference=%u", peer->base.config->name, name,
              message->reference.value);
}

struct q931_message dss1_reply_to(const struct q931_message *received, enum q931_type type)
{
    struct q931_message reply = {received->reference, type};

    reply.reference.to_originator = !received->reference.to_originator;
    return reply;
}

void dss1_reply_status(struct dss1_peer *peer, const struct q931_message *received,
                       struct q931_cause cause, unsigned state)
{
    struct q931_message status = dss1_reply_to(received, Q931_STATUS);

    status.cause = cause;
    status.call_state = (struct q931_call_state){true, state};
    dss1_send(peer, NULL, &status);
}

void dss1_reply_release_complete(struct dss1_peer *peer, const struct q931_message *received,
                                 struct q931_cause cause)
{
    struct q931_message reply = dss1_reply_to(received, Q931_RELEASE_COMPLETE);

    reply.cause = cause;
    dss1_send(peer, NULL, &reply);
}

void dss1_note_fault(const struct dss1_peer *peer, const char *call_id,
                     const struct q931_message *message, unsigned cause)
{
    count(COUNT_DSS1_PROTOCOL_ERRORS);
    log_write(LOG_LEVEL_INFO, call_id, "peer %s: fault in %s reference=%u cause=%u",
              peer->base.config->name, q931_type_name(message->type), message->reference.value,
              cause);
}

static struct dss1_leg *find_leg(const struct dss1_peer *peer, struct q931_call_reference reference)
{
    DSS1_FOREACH_LEG (leg, peer) {
        if (leg->reference == reference.value && leg->is_outgoing == reference.to_originator)
            return leg;
    }
    return NULL;
}

/* 5.8.3.2 and 5.8.11. */
static void receive_for_no_call(struct dss1_peer *peer, const struct q931_message *message,
                                const struct q931_report *report)
{
    unsigned cause = CAUSE_INVALID_CALL_REFERENCE;

    switch (message->type) {
    case Q931_SETUP:
        if (!message->reference.to_originator)
            dss1_leg_receive_setup(peer, message, report);
        return;
    case Q931_RELEASE_COMPLETE:
        return;
    case Q931_STATUS_ENQUIRY:
        dss1_reply_status(peer, message, dss1_cause(peer, CAUSE_STATUS_ENQUIRY), NULL_STATE);
        return;
    case Q931_STATUS:
        if (message->call_state.value == NULL_STATE)
            return;
        cause = CAUSE_WRONG_STATE;
        break;
    default:
        break;
    }
    count(COUNT_DSS1_STRAY);
    dss1_reply_release_complete(peer, message, dss1_cause(peer, cause));
}

void dss1_receive(void *owner, const uint8_t *octets, size_t length)
{
    struct dss1_peer *peer = owner;
    struct q931_message message;
    struct q931_report report = q931_decode(octets, length, &message);

    count(COUNT_DSS1_RECEIVED);
    if (report.verdict == Q931_NO_MESSAGE) {
        count(COUNT_DSS1_PROTOCOL_ERRORS);
        return;
    }
    /* It serves only supplementary services that concern no call, and we offer none. */
    if (message.reference.dummy)
        return;
    dss1_trace(peer, false, message.reference, octets, length);
    report.cause.location = dss1_location(peer);

    bool is_global = message.reference.value == Q931_GLOBAL_CALL_REFERENCE;
    struct dss1_leg *leg = is_global ? NULL : mem_ref(find_leg(peer, message.reference));

    log_debug(leg ? leg->base.call_id.text : NULL, "peer %s: received %s reference=%u",
              peer->base.config->name, q931_type_name(message.type), message.reference.value);
    if (is_global)
        dss1_restart_receive(peer, &message, &report);
    else if (leg)
        dss1_leg_receive(leg, &message, &report);
    else
        receive_for_no_call(peer, &message, &report);
    mem_deref(leg);
}
