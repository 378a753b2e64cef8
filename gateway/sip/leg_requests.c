/* The peer's requests inside the dialog. Each is answered here and now; what it changes reaches the
 * other leg afterwards, as wanted state. */
#include "base/random.h"
#include "sip/body.h"
#include "sip/capabilities.h"
#include "sip/fields.h"
#include "sip/leg.h"

bool screen_session_request(struct sip_peer *peer, struct server_transaction *transaction,
                            const struct sip_leg *leg, struct description *offer, bool *has_offer)
{
    const struct message *request = server_request(transaction);
    unsigned codecs = profile_codecs(peer->profile);
    enum sdp_result sdp =
        leg ? description_read(request, leg->base.call_id.text, sip_leg_srtp(leg), codecs, offer)
            : description_read(request, NULL, peer->base.config->srtp, codecs, offer);
    struct content content;

    content_init(&content);
    *has_offer = sdp == SDP_FOUND;
    if (sdp == SDP_OTHER_TYPE)
        refuse_body_type(transaction, TYPE_SDP);
    else if (sdp == SDP_MALFORMED)
        server_refuse(transaction, (struct refusal){400, "malformed session description"});
    else if (sdp == SDP_UNUSABLE)
        server_refuse(
            transaction,
            (struct refusal){488, profile_codecs(peer->profile) & MEDIA_G711
                                      ? "G.711 on IPv4 is needed, with RTP or SRTP as configured"
                                      : "G.729 on IPv4 is needed"});
    else if (!session_timer_check(peer, request, &content.headers))
        server_respond(transaction, 422, &content);
    else
        return true;
    return false;
}

void sip_leg_write_offer(struct sip_leg *leg, struct content *content)
{
    struct media_wish wish = sip_leg_wish(leg);

    negotiation_offer(&leg->negotiation, OFFER_EVERYTHING, &wish, content);
    leg->told.hold = wish.hold;
}

void sip_leg_write_answer(struct sip_leg *leg, struct content *content)
{
    struct media_wish wish = sip_leg_wish(leg);

    negotiation_answer(&leg->negotiation, leg->peer->profile, &wish, content);
    /* An answer that the offer did not narrow says all that an offer of ours would. */
    if (leg->negotiation.ours.direction == direction_for(wish.hold))
        leg->told.hold = wish.hold;
    else if (wish.hold != leg->told.hold && wish.hold != HOLD_NONE)
        leg->change.offer_due = true;
    sip_leg_apply_media(leg);
}

bool sip_leg_take_answer(struct sip_leg *leg, const struct message *message)
{
    struct description answer;

    /* Failing that, the session goes on as it was (RFC 6141 3.3). */
    leg->negotiation.state = OFFER_NONE;
    return description_read(message, leg->base.call_id.text, sip_leg_srtp(leg),
                            profile_codecs(leg->peer->profile), &answer) == SDP_FOUND &&
           negotiation_take_answer(&leg->negotiation, &answer);
}

/* RFC 3261 14.2, RFC 3311 5.2, and RFC 5407 3.1.4 and 3.1.5. Returns 0, 491 or 500. */
static unsigned collision(const struct sip_leg *leg, enum method method, bool has_offer)
{
    bool we_are_inviting = leg->state == SIP_LEG_CALLING ||
                           (leg->change.exchange && leg->change.method == METHOD_INVITE);

    if (method == METHOD_INVITE && leg->state == SIP_LEG_OFFERED)
        return 500;
    if (method == METHOD_INVITE && we_are_inviting)
        return 491;
    if (method == METHOD_UPDATE && !has_offer)
        return 0;
    if (leg->negotiation.state == OFFER_SENT)
        return 491;
    return leg->negotiation.state == OFFER_RECEIVED || !leg->negotiation.agreed ? 500 : 0;
}

static bool is_early(const struct sip_leg *leg)
{
    return leg->dialog->state == DIALOG_EARLY;
}

static bool passes_turn(struct sip_leg *leg, struct server_transaction *transaction,
                        const struct description *offer)
{
    unsigned status = collision(leg, server_request(transaction)->method, offer != NULL);
    struct content content;

    if (status) {
        content_init(&content);
        if (status == 500)
            text_format(&content.headers, "Retry-After: %u\r\n",
                        random_between(0, leg->peer->profile->needs_brief_retry_after ? 4 : 10));
        server_respond(transaction, status, &content);
        return false;
    }
    if (offer && is_early(leg) && !leg->peer->profile->allows_early_renegotiation &&
        !description_equal(offer, &leg->negotiation.theirs)) {
        server_refuse(transaction, (struct refusal){488, "early media cannot be renegotiated"});
        return false;
    }
    return true;
}

static void negotiate(struct sip_leg *leg, enum method method, const struct description *offer,
                      struct content *content)
{
    if (offer) {
        negotiation_take_offer(&leg->negotiation, offer);
        sip_leg_direct_note_request(leg, true);
        sip_leg_write_answer(leg, content);
        leg->negotiation.state = OFFER_NONE;
        sip_leg_note_early_renegotiation(leg);
    } else if (method == METHOD_INVITE) {
        sip_leg_direct_note_request(leg, false);
        sip_leg_write_offer(leg, content);
    }
}

/* A re-INVITE or an UPDATE. */
static void on_session_request(struct sip_leg *leg, struct server_transaction *transaction)
{
    const struct message *request = server_request(transaction);
    struct description offer;
    struct content content;
    bool has_offer;

    if (!screen_session_request(leg->peer, transaction, leg, &offer, &has_offer) ||
        !passes_turn(leg, transaction, has_offer ? &offer : NULL))
        return;

    dialog_refresh_target(leg->dialog, request);
    sip_leg_note_abilities(leg, request);
    if (request->method == METHOD_INVITE) {
        /* It shows that the peer has our earlier 200, even if its ACK is still on the way. */
        if (leg->state == SIP_LEG_ACCEPTED)
            sip_leg_enter(leg, SIP_LEG_CONFIRMED);
        if (leg->invite)
            server_supersede(leg->invite);
        sip_leg_watch_invite(leg, transaction);
    }

    content_init(&content);
    sip_leg_write_contact(leg, leg->told.focus, &content.headers);
    sip_leg_write_abilities(leg, &content.headers);
    if (!is_early(leg)) {
        session_timer_accept(&leg->session_timer, leg->peer, request, &content.headers);
        sip_leg_restart_session_timer(leg);
    }
    negotiate(leg, request->method, has_offer ? &offer : NULL, &content);
    if (sip_leg_note_party(leg, request))
        leg_post(&leg->base, &(struct leg_event){.kind = LEG_CHANGED});
    server_respond(transaction, 200, &content);
}

static void on_bye(struct sip_leg *leg, struct server_transaction *transaction)
{
    struct release release = read_release(server_request(transaction), leg->base.call_id.text);

    server_respond(transaction, 200, NULL);
    sip_leg_report_end(leg, LEG_RELEASED, &release);
    if (leg->state == SIP_LEG_OFFERED)
        sip_leg_refuse(leg, 487, NULL); /* RFC 3261 15.1.2 */
    else if (leg->state == SIP_LEG_CALLING)
        sip_leg_stop_dialling(leg, &release);
    sip_leg_end(leg);
}

void sip_leg_receive(struct sip_leg *leg, struct server_transaction *transaction)
{
    enum method method = server_request(transaction)->method;
    TEXT_ON_STACK(identity, 2 * (size_t)URI_SIZE);

    /* Table 6.2 keeps the identity out of INFO. */
    if (method != METHOD_INFO)
        sip_leg_write_identity(leg, &identity);
    server_sign(transaction, identity.start);

    if (method == METHOD_BYE)
        on_bye(leg, transaction);
    else if (method == METHOD_PRACK)
        sip_leg_receive_prack(leg, transaction);
    else if (leg->state == SIP_LEG_CLOSING)
        server_respond(transaction, 481, NULL);
    else if (method == METHOD_OPTIONS)
        answer_options(leg->peer, transaction, 200);
    else if (method == METHOD_INFO)
        sip_leg_receive_info(leg, transaction);
    else if (method == METHOD_NOTIFY)
        sip_leg_receive_notify(leg, transaction);
    else if (method == METHOD_REFER)
        sip_leg_receive_refer(leg, transaction);
    else
        on_session_request(leg, transaction);
}
