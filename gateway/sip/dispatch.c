/* Takes each message to its transaction, its dialog, or a new leg. */
#include "base/counters.h"
#include "sip/capabilities.h"
#include "sip/leg.h"

static void dispatch_in_dialog(struct sip_peer *peer, struct server_transaction *transaction)
{
    const struct message *request = server_request(transaction);
    struct dialog *dialog = dialog_find(peer, request->call_id, request->to.tag, request->from.tag);

    if (!dialog || !dialog->user) {
        /* RFC 5407 3.2.1: two BYEs that cross both succeed. */
        bool crosses = dialog && dialog->state == DIALOG_MORTAL && request->method == METHOD_BYE;

        server_respond(transaction, crosses ? 200 : 481, NULL);
        return;
    }
    /* A PRACK may be overtaken by a later request, and has a sequence of its own to go by. */
    if (!dialog_accept_cseq(dialog, request) && request->method != METHOD_PRACK) {
        server_refuse(transaction, (struct refusal){500, "CSeq is out of order"});
        return;
    }

    void *owner = mem_ref(dialog->user->owner);

    dialog_follow_route(dialog, request);
    dialog->user->receive(owner, dialog, transaction);
    mem_deref(owner);
}

/* It is heard only for the sake of the calls that it had. */
static bool is_from_former_registration(const struct sip_peer *peer, const struct message *request)
{
    const struct peer_address *address = peer_address_find(peer, request->source);

    return address && address->retired && address_is_registered(address);
}

static void dispatch_request(struct sip_peer *peer, struct message *request)
{
    struct server_transaction *transaction = server_begin(peer, request);

    /* Without memory, the peer's repeat gives another chance. */
    if (!transaction)
        return;
    if (request->method == METHOD_CANCEL) {
        if (!server_receive_cancel(transaction))
            server_respond(transaction, 481, NULL);
        return;
    }
    if (!screen_request(peer, transaction))
        return;

    if (request->to.tag.l > 0)
        dispatch_in_dialog(peer, transaction);
    else if (peer->is_removed)
        server_refuse(transaction, (struct refusal){403, "no longer a peer"});
    else if (is_from_former_registration(peer, request))
        server_refuse(transaction, (struct refusal){403, "not registered"});
    else if (request->method == METHOD_INVITE && peer->profile->makes_no_calls)
        server_refuse(transaction, (struct refusal){403, "this peer cannot make calls"});
    else if (request->method == METHOD_INVITE)
        sip_leg_receive_invite(peer, transaction);
    else if (request->method == METHOD_OPTIONS) /* TS 103 389 6.4.10.0 */
        answer_options(peer, transaction,
                       peer->stack->board->service == SERVICE_NORMAL ? 200 : 503);
    else
        server_respond(transaction, 481, NULL);
}

/* Its transaction went with a former process. Without the ACK the peer would end the call
 * (RFC 3261 13.3.1.4). */
static bool acknowledge_orphan(struct sip_peer *peer, const struct message *response)
{
    if (response->method != METHOD_INVITE || response->status / 100 != 2 ||
        !span_is_token(response->via.branch))
        return false;

    struct dialog *dialog =
        dialog_find(peer, response->call_id, response->from.tag, response->to.tag);

    if (!dialog || response->cseq > dialog->former_cseq)
        return false;
    dialog_acknowledge(dialog, response);
    return true;
}

void dispatch(struct sip_peer *peer, struct message *message)
{
    health_note_traffic(peer, message);
    if (message->is_request && message->method != METHOD_ACK) {
        health_note_request(peer, message->source);
        if (!server_absorb(peer, message))
            dispatch_request(peer, message);
    } else if (!(message->is_request
                     ? server_receive_ack(peer, message)
                     : client_receive(peer, message) || acknowledge_orphan(peer, message))) {
        count(COUNT_SIP_STRAY);
    }
}
