/* The peer calls us: its INVITE is refused, or becomes a leg that is offered or replaces another.
 */
#include "base/counters.h"
#include "sip/diversion.h"
#include "sip/fields.h"
#include "sip/leg.h"
#include "sip/tracing.h"
#include "sip/uri.h"

static struct sip_leg *accept_invite(struct sip_peer *peer, struct server_transaction *transaction,
                                     const struct description *offer)
{
    const struct message *invite = server_request(transaction);
    struct sip_leg *leg = sip_leg_new(peer);

    if (!leg)
        return NULL;
    leg->dialog = dialog_accept(peer, invite, server_tag(transaction));
    if (!leg->dialog || !sip_leg_begin_answering(leg, invite, offer != NULL))
        return mem_deref(leg);

    leg->dialog->user = &leg->user;
    leg->base.conversation = sip_conversation(TRACE_INCOMING, invite->call_id, invite->from.tag);
    leg->contact_number = uri_number(invite->to.uri);
    if (!peer_takes_number(&peer->base, &leg->contact_number))
        leg->contact_number = uri_number(invite->request_uri);
    if (!peer_takes_number(&peer->base, &leg->contact_number))
        leg->contact_number = peer->base.config->fallback_number;
    leg->told.number = leg->contact_number;
    if (offer) {
        negotiation_take_offer(&leg->negotiation, offer);
        leg->base.link.codec = offer->first_codec;
    }
    leg->base.wanted_codec = leg->base.link.codec;
    leg->base.remote.number = sip_leg_read_identity(leg, uri_number(invite->from.uri));
    sip_leg_note_party(leg, invite);
    sip_leg_note_abilities(leg, invite);
    sip_leg_enter(leg, SIP_LEG_OFFERED);
    sip_leg_watch_invite(leg, transaction);
    return leg;
}

/* RFC 3891 3, except that a dialog which is still ringing here can be replaced too
 * (TS 103 389 6.4.12.3.2). Looking among this peer's dialogs only is the authorisation. */
static struct refusal find_replaced(const struct sip_peer *peer, struct pl replaces,
                                    struct sip_leg **replaced)
{
    struct dialog_name name;

    if (!read_replaces(replaces, &name))
        return (struct refusal){400, "Replaces needs to-tag and from-tag"};

    const struct dialog *dialog = dialog_find(peer, name.call_id, name.to_tag, name.from_tag);

    if (!dialog)
        return (struct refusal){481, "there is no such dialog to replace"};

    struct sip_leg *leg = sip_leg_of(dialog);

    if (!leg || !switchboard_can_replace(&leg->base))
        return (struct refusal){603, "the dialog to replace has ended"};
    if (dialog->state == DIALOG_CONFIRMED && span_parameter(replaces, "early-only", NULL))
        return (struct refusal){486, "the dialog to replace is answered"};
    *replaced = leg;
    return (struct refusal){0};
}

static bool accepts_sdp(const struct message *invite)
{
    return message_header(invite, HEADER_ACCEPT).l == 0 ||
           message_lists(invite, HEADER_ACCEPT, "application/sdp") ||
           message_lists(invite, HEADER_ACCEPT, "application/*") ||
           message_lists(invite, HEADER_ACCEPT, "*/*");
}

static struct refusal fault_in(const struct sip_peer *peer, struct server_transaction *transaction,
                               bool has_offer, struct sip_leg **replaced)
{
    const struct message *invite = server_request(transaction);
    struct pl replaces = message_header(invite, HEADER_REPLACES);

    if (server_is_merged(transaction))
        return (struct refusal){482, "this INVITE has already come by another path"};
    if (!has_offer && !peer->profile->allows_late_offer)
        return (struct refusal){488, "the INVITE must carry the offer"};
    if (!has_offer && !accepts_sdp(invite))
        return (struct refusal){406, "our offer would be SDP"};
    return replaces.p ? find_replaced(peer, replaces, replaced) : (struct refusal){0};
}

void sip_leg_receive_invite(struct sip_peer *peer, struct server_transaction *transaction)
{
    const struct message *invite = server_request(transaction);
    struct sip_leg *replaced = NULL;
    struct description offer;
    struct pl contact;
    bool has_offer;

    if (!read_contact(invite, &contact)) {
        count(COUNT_SIP_MALFORMED);
        server_refuse(transaction, (struct refusal){400, "missing or bad Contact"});
        return;
    }
    if (!screen_session_request(peer, transaction, NULL, &offer, &has_offer))
        return;

    struct refusal refusal = fault_in(peer, transaction, has_offer, &replaced);
    struct sip_leg *leg =
        refusal.status ? NULL : accept_invite(peer, transaction, has_offer ? &offer : NULL);

    if (!leg) {
        server_refuse(transaction, refusal.status ? refusal : (struct refusal){500, "no memory"});
        return;
    }
    server_respond(transaction, 100, NULL);
    if (replaced) {
        sip_leg_keep_bearer(leg);
        switchboard_replace(&replaced->base, &leg->base, read_priority(invite));
        return;
    }

    struct setup setup = {
        .called = sip_leg_read_number(leg, uri_number(called_uri(peer, invite))),
        .priority = read_priority(invite),
        .hops_left = invite->max_forwards - 1,
    };

    read_history(invite, NULL, &setup.history);
    if (peer->profile->uses_diversion)
        read_diversion(invite, &setup.called, &setup.history);
    for (size_t i = 0; i < setup.history.length; i++)
        setup.history.entries[i].number = sip_leg_read_number(leg, setup.history.entries[i].number);
    if (leg->base.remote.withheld)
        history_withhold(&setup.history, &leg->base.remote.number);
    if (peer->bearer)
        sip_leg_offer_with_bearer(leg, &setup);
    else
        switchboard_offer(peer->stack->board, &leg->base, &setup);
}
