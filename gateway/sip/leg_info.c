/* Group call commands by INFO (TS 103 389 6.4.11, RFC 6086). */
#include "sip/body.h"
#include "sip/capabilities.h"
#include "sip/leg.h"

static void report(struct sip_leg *leg, bool delivered)
{
    leg_post(&leg->base,
             &(struct leg_event){.kind = delivered ? LEG_COMMAND_DELIVERED : LEG_COMMAND_FAILED});
}

/* Silence costs the command but not the call, which may well be an emergency call. */
static void on_outcome(void *owner, const struct message *response)
{
    struct sip_leg *leg = owner;

    leg->info = NULL;
    report(leg, response && response->status < 300);
    if (response && response->status == 481)
        sip_leg_fail(leg, CAUSE_TEMPORARY_FAILURE, "it no longer knows the dialog");
}

void sip_leg_command(struct leg *base, const struct group_command *command)
{
    struct sip_leg *leg = (struct sip_leg *)base;
    struct content content;

    content_init(&content);
    text_add(&content.headers,
             "Info-Package: " GROUP_INFO_PACKAGE "\r\nContent-Disposition: Info-Package\r\n");
    content.type = TYPE_TEXT;
    group_command_write(command, &content.body);
    exchange_detach(leg->info);
    leg->info = NULL;
    if (leg->dialog)
        leg->info = exchange_begin(leg->dialog, METHOD_INFO, &content, on_outcome, leg);
    if (!leg->info)
        report(leg, false);
}

static void refuse_package(struct server_transaction *transaction)
{
    struct content content;

    content_init(&content);
    write_recv_info(&content.headers);
    server_respond(transaction, 469, &content);
}

void sip_leg_receive_info(struct sip_leg *leg, struct server_transaction *transaction)
{
    const struct message *info = server_request(transaction);
    struct pl package = message_header(info, HEADER_INFO_PACKAGE);
    struct leg_event event = {.kind = LEG_COMMAND};
    struct pl text;
    enum body_result body = body_find(info, TYPE_TEXT, &text);
    const char *fault =
        body == BODY_FOUND ? group_command_parse(&event.command, text.p, text.l) : "no command";

    if (package.p && !span_is(span_head(package), GROUP_INFO_PACKAGE)) {
        refuse_package(transaction);
    } else if (!fault) {
        server_respond(transaction, 200, NULL);
        leg_post(&leg->base, &event);
    } else if (!package.p && body == BODY_ABSENT) {
        /* Older equipment asks in this way whether the dialog is still there. */
        server_respond(transaction, 200, NULL);
    } else if (!package.p || body == BODY_UNSUPPORTED) {
        refuse_body_type(transaction, TYPE_TEXT);
    } else {
        server_refuse(transaction, (struct refusal){400, fault});
    }
}
