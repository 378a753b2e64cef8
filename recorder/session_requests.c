/* The recorder's requests inside the dialog. */
#include "recorder/recording.h"
#include "sip/body.h"
#include "sip/capabilities.h"

void session_on_ack(void *owner, enum server_event event, const struct message *ack)
{
    struct session *session = owner;

    session->invite = NULL;
    if (event != SERVER_ACKNOWLEDGED)
        session_fail(session, "no ACK came");
    else if (session->ack_has_answer)
        session_take_answer(session, ack);
    session_reconcile(session);
}

/* RFC 7866 9.2. A recorder has no other reason to send this type. */
static bool asks_for_snapshot(const struct message *request)
{
    struct pl part;

    return request->method == METHOD_UPDATE &&
           body_find(request, TYPE_METADATA, &part) == BODY_FOUND;
}

/* RFC 3261 14.2 and RFC 3311 5.2. */
static bool collides(const struct session *session, enum method method, bool has_offer)
{
    bool our_offer_is_open = session->state == SESSION_INVITING ||
                             (session->change.exchange && session->change.has_offer) ||
                             (session->invite && session->ack_has_answer);

    return our_offer_is_open && (has_offer || method == METHOD_INVITE);
}

/* Refuses a request that cannot be taken, and returns whether it passed. */
static bool screen(struct session *session, struct server_transaction *transaction,
                   enum sdp_result sdp)
{
    const struct message *request = server_request(transaction);
    struct content content;

    content_init(&content);
    if (sdp == SDP_OTHER_TYPE && !asks_for_snapshot(request))
        refuse_body_type(transaction, TYPE_SDP ", " TYPE_METADATA);
    else if (sdp == SDP_MALFORMED)
        server_refuse(transaction, (struct refusal){400, "malformed session description"});
    else if (collides(session, request->method, sdp == SDP_FOUND))
        server_respond(transaction, 491, NULL);
    else if (!session_timer_check(session->peer, request, &content.headers))
        server_respond(transaction, 422, &content);
    else
        return true;
    return false;
}

static void accept_request(struct session *session, struct server_transaction *transaction,
                           bool has_offer, struct session_content *reply)
{
    const struct message *request = server_request(transaction);

    dialog_refresh_target(session->dialog, request);
    session_note_abilities(session, request);
    session_timer_accept(&session->session_timer, session->peer, request, &reply->content.headers);
    session_restart_timer(session);
    if (asks_for_snapshot(request))
        session->told.revision = session->change.telling.revision = 0;
    if (request->method != METHOD_INVITE)
        return;
    session_watch_invite(session, transaction);
    session->ack_has_answer = !has_offer;
    if (!has_offer)
        session_write_offer(session, reply);
}

/* A re-INVITE or an UPDATE. */
static void on_session_request(struct session *session, struct server_transaction *transaction)
{
    struct stream_list offer;
    enum sdp_result sdp =
        description_read_list(server_request(transaction), session->call.text, &offer);
    bool has_offer = sdp == SDP_FOUND;
    struct session_content reply;

    if (!screen(session, transaction, sdp))
        return;
    session_start_content(session, &reply);
    if (has_offer && !streams_answer(&session->streams, &offer, &reply.content.body)) {
        server_refuse(transaction, (struct refusal){488, "G.711 is needed, on our own streams"});
        return;
    }
    reply.content.type = has_offer ? TYPE_SDP : NULL;
    if (session->dialog)
        accept_request(session, transaction, has_offer, &reply);
    server_respond(transaction, 200, &reply.content);
    if (has_offer)
        session_settle(session);
    session_reconcile(session);
}

void session_receive(void *owner, struct dialog *dialog, struct server_transaction *transaction)
{
    struct session *session = owner;
    enum method method = server_request(transaction)->method;

    if (method == METHOD_OPTIONS) {
        answer_options(session->peer, transaction, 200);
    } else if (method == METHOD_BYE) {
        server_respond(transaction, 200, NULL);
        dialog_enter(dialog, DIALOG_ENDED);
        session_fail(session, "it hung up");
    } else {
        on_session_request(session, transaction);
    }
}
