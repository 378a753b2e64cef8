/* A party that is to be joined to somebody else in its own network is handed back to that network:
 * by 302 before the answer, and by REFER (RFC 3515, RFC 3892) after it. */
#include "sip/body.h"
#include "sip/fields.h"
#include "sip/leg.h"
#include "sip/public_number.h"
#include "sip/status.h"

enum {
    CAUSE_REDIRECTED = 23,
};

static void write_target(const struct sip_leg *leg, const char *header, const struct number *target,
                         struct text *headers)
{
    struct number dialled = public_number_to_dial(leg->peer->base.config, target);

    text_format(headers, "%s: <", header);
    write_uri(headers, leg->peer, &dialled, leg->peer->base.config->domain);
    text_add(headers, ">\r\n");
}

static void redirect(struct sip_leg *leg, const struct number *target)
{
    struct content content;

    content_init(&content);
    write_target(leg, "Contact", target, &content.headers);
    sip_leg_report_end(leg, LEG_RELEASED, &(struct release){.cause = CAUSE_REDIRECTED});
    server_respond(leg->invite, 302, &content);
    sip_leg_end(leg);
}

static void report_failure(struct sip_leg *leg, const struct release *why)
{
    leg->is_being_handed_back = false;
    leg_post(&leg->base, &(struct leg_event){LEG_HAND_BACK_FAILED, .release = *why});
}

static void on_refer_response(void *owner, const struct message *response)
{
    struct sip_leg *leg = owner;

    leg->refer = NULL;
    if (leg->is_being_handed_back && (!response || response->status >= 300))
        report_failure(leg, &(struct release){0});
}

static bool refer(struct sip_leg *leg, const struct number *target)
{
    const struct peer_config *config = leg->peer->base.config;
    struct number referrer = leg->told.withheld
                                 ? config->fallback_number
                                 : public_number_screened(config, &leg->contact_number);
    struct content content;

    content_init(&content);
    sip_leg_write_contact(leg, leg->told.focus, &content.headers);
    write_target(leg, "Refer-To", target, &content.headers);
    text_add(&content.headers, "Referred-By: <");
    write_uri(&content.headers, leg->peer, &referrer, local_host(leg->peer).text);
    text_add(&content.headers, ">\r\n");
    exchange_detach(leg->refer);
    leg_touch(&leg->base);
    leg->refer = exchange_begin(leg->dialog, METHOD_REFER, &content, on_refer_response, leg);
    leg->is_being_handed_back = leg->refer != NULL;
    return leg->is_being_handed_back;
}

bool sip_leg_hand_back(struct leg *base, const struct number *target)
{
    struct sip_leg *leg = (struct sip_leg *)base;
    const struct trunk_config *trunk = &base->peer->config->trunk;

    if (leg->state == SIP_LEG_OFFERED && trunk->forwards_by_302) {
        redirect(leg, target);
        return true;
    }
    return leg->state == SIP_LEG_CONFIRMED && trunk->transfers_by_refer && refer(leg, target);
}

/* 0 unless the body starts with a status line. */
static unsigned reported_status(const struct message *notify)
{
    struct pl fragment;
    uint32_t status = 0;

    if (body_find(notify, "message/sipfrag", &fragment) != BODY_FOUND)
        return 0;

    struct pl line = span_take_line(&fragment);

    if (span_is(span_take(&line, ' '), "SIP/2.0"))
        span_to_number(span_take(&line, ' '), &status);
    return status >= 100 && status <= 699 ? status : 0;
}

void sip_leg_receive_notify(struct sip_leg *leg, struct server_transaction *transaction)
{
    const struct message *notify = server_request(transaction);
    unsigned status = reported_status(notify);

    if (!leg->is_being_handed_back ||
        !span_is(span_head(message_header(notify, HEADER_EVENT)), "refer")) {
        server_respond(transaction, 481, NULL);
        return;
    }
    if (!status) {
        server_refuse(transaction, (struct refusal){400, "the body must be a status line"});
        return;
    }
    server_respond(transaction, 200, NULL);
    if (status >= 300) {
        report_failure(leg, &(struct release){.cause = cause_of_status(status),
                                              .detail.status = (uint16_t)status});
    } else if (status >= 200) {
        struct release done = {.cause = CAUSE_NORMAL_CLEARING};

        sip_leg_report_end(leg, LEG_RELEASED, &done);
        sip_leg_hang_up(leg, &done);
    }
}
