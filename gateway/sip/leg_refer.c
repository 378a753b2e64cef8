/* A transfer that the peer asks for by REFER (RFC 3515, RFC 5589). The call carries it out; this
 * tells the peer how it went. */
#include "sip/fields.h"
#include "sip/leg.h"
#include "sip/status.h"
#include "sip/uri.h"

enum {
    SUBSCRIPTION_SECONDS = 600,
};

static struct exchange *notify(struct sip_leg *leg, unsigned status, exchange_handler *handler)
{
    struct content content;

    content_init(&content);
    sip_leg_write_contact(leg, leg->told.focus, &content.headers);
    text_format(&content.headers, "Event: refer;id=%u\r\nSubscription-State: ", leg->referral.id);
    if (status < 200)
        text_format(&content.headers, "active;expires=%d\r\n", SUBSCRIPTION_SECONDS);
    else
        text_add(&content.headers, "terminated;reason=noresource\r\n");
    content.type = "message/sipfrag";
    text_format(&content.body, "SIP/2.0 %u %s\r\n", status, status_phrase(status));
    return exchange_begin(leg->dialog, METHOD_NOTIFY, &content, handler, leg);
}

static void advance(struct sip_leg *leg);

static void on_notified(void *owner, const struct message *response)
{
    struct sip_leg *leg = owner;

    leg->referral.notify = NULL;
    if (!response || response->status >= 300)
        leg->referral.is_subscribed = false;
    advance(leg);
}

/* One NOTIFY at a time, so that the outcome cannot overtake the "trying". */
static void advance(struct sip_leg *leg)
{
    struct referral *referral = &leg->referral;

    if (referral->notify || !referral->outcome)
        return;
    if (referral->is_subscribed) {
        referral->is_subscribed = false;
        referral->notify = notify(leg, referral->outcome, on_notified);
    }
    if (referral->notify)
        return;
    *referral = (struct referral){0};
    leg_post(&leg->base, &(struct leg_event){.kind = LEG_TRANSFER_FAILURE_NOTED});
}

static void conclude(struct sip_leg *leg, unsigned status)
{
    leg->referral.outcome = status;
    leg_touch(&leg->base);
    advance(leg);
}

void sip_leg_end_transfer(struct leg *base, const struct release *failure)
{
    struct sip_leg *leg = (struct sip_leg *)base;

    if (leg->referral.is_open)
        conclude(leg, failure ? status_of_release(failure) : 200);
    else
        leg_post(base, &(struct leg_event){.kind = LEG_TRANSFER_FAILURE_NOTED});
}

void sip_leg_close_referral(struct sip_leg *leg)
{
    if (leg->referral.is_subscribed)
        notify(leg, leg->referral.outcome ? leg->referral.outcome : 487, NULL);
}

/* Replaces is written for the target, which here is us. Only the peer's own dialogs are found. */
static bool find_consulted(const struct sip_leg *leg, struct pl uri, struct leg **consulted)
{
    TEXT_ON_STACK(replaces, MESSAGE_MAX_FIELD);
    struct dialog_name name;

    if (!uri_header(uri, "Replaces", &replaces))
        return true;
    if (!read_replaces(span_of(replaces.start), &name))
        return false;

    const struct dialog *dialog = dialog_find(leg->peer, name.call_id, name.to_tag, name.from_tag);

    *consulted = dialog && sip_leg_of(dialog) ? &sip_leg_of(dialog)->base : NULL;
    return *consulted != NULL;
}

static struct refusal fault_in(const struct sip_leg *leg, const struct message *refer,
                               struct name_address *target)
{
    struct pl method;

    if (message_header_count(refer, HEADER_REFER_TO) != 1 ||
        !name_address_parse(message_header(refer, HEADER_REFER_TO), target))
        return (struct refusal){400, "REFER needs one Refer-To"};
    if (!uri_has_known_scheme(target->uri, refer->source))
        return (struct refusal){416, "only sip and tel URIs can be called"};
    if (uri_parameter(target->uri, "method", &method) && !span_is(method, "INVITE"))
        return (struct refusal){403, "only a call can be asked for"};
    if (leg->dialog->state != DIALOG_CONFIRMED)
        return (struct refusal){403, "the call is not answered"};
    if (leg->referral.is_open)
        return (struct refusal){403, "a transfer is under way"};
    return (struct refusal){0};
}

void sip_leg_receive_refer(struct sip_leg *leg, struct server_transaction *transaction)
{
    const struct message *refer = server_request(transaction);
    struct name_address target;
    struct refusal refusal = fault_in(leg, refer, &target);
    struct content content;

    if (refusal.status) {
        server_refuse(transaction, refusal);
        return;
    }

    struct leg_event event = {LEG_TRANSFER, .transfer.target = uri_number(target.uri)};

    event.transfer.is_refused = !find_consulted(leg, target.uri, &event.transfer.consulted);

    /* RFC 4488. */
    leg->referral = (struct referral){
        .is_open = true,
        .is_subscribed = !message_lists(refer, HEADER_REFER_SUB, "false"),
        .id = refer->cseq,
    };
    content_init(&content);
    sip_leg_write_contact(leg, leg->told.focus, &content.headers);
    if (!leg->referral.is_subscribed)
        text_add(&content.headers, "Refer-Sub: false\r\n");
    server_respond(transaction, 202, &content);
    if (leg->referral.is_subscribed)
        leg->referral.notify = notify(leg, 100, on_notified);
    leg_post(&leg->base, &event);
    if (event.transfer.is_refused)
        conclude(leg, 481);
}
