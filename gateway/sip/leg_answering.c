/* Our responses to the peer's INVITE: provisional ones, which may be reliable (RFC 3262), and the
 * final one. */
#include "base/random.h"
#include "sip/capabilities.h"
#include "sip/fields.h"
#include "sip/leg.h"

enum {
    MAX_QUEUED_PROGRESS = 8,
    /* RFC 3261 13.3.1.1: a proxy may give up on an INVITE after three minutes without news. */
    PROGRESS_REPEAT_MS = 60000,
};

struct queued_progress {
    struct le in_queue;
    struct progress progress;
};

/* What a leg needs only until the caller's PRACKs and ACK are in. */
struct answering {
    bool reliable;
    bool late_offer;
    uint32_t cseq;
    uint32_t rseq; /* of the last reliable response; 0 before the first */
    bool awaits_prack;
    bool prack_holds_answer; /* that response has SDP, so the 200 must wait (RFC 3262 3) */
    bool any_pracked;
    bool renegotiated; /* the INVITE's own offer and answer are outdated */
    struct list queue;
    bool answer_wanted;
    enum progress_kind last_kind;
    bool last_waiting;
    struct timer repeat;
};

static const unsigned statuses[] = {
    [PROGRESS_PROCEEDING] = 183,
    [PROGRESS_ALERTING] = 180,
    [PROGRESS_FORWARDING] = 181,
    [PROGRESS_QUEUED] = 182,
};

static void destroy_answering(void *data)
{
    struct answering *answering = data;

    list_flush(&answering->queue);
    timer_stop(&answering->repeat);
}

bool sip_leg_begin_answering(struct sip_leg *leg, const struct message *invite, bool has_offer)
{
    leg->answering = mem_zalloc(sizeof *leg->answering, destroy_answering);
    if (!leg->answering)
        return false;
    leg->answering->reliable = message_supports(invite, "100rel");
    leg->answering->late_offer = !has_offer;
    leg->answering->cseq = invite->cseq;
    return true;
}

static void write_early_description(struct sip_leg *leg, bool inband, struct content *content)
{
    struct negotiation *negotiation = &leg->negotiation;
    bool reliable = leg->answering->reliable;

    if (leg->answering->late_offer) {
        /* RFC 3262 5: the first reliable response must carry the offer. */
        if (reliable && negotiation->version == 0)
            sip_leg_write_offer(leg, content);
    } else if (negotiation->state == OFFER_RECEIVED && negotiation->agreed) {
        negotiation_repeat(negotiation, content);
    } else if (negotiation->state == OFFER_RECEIVED && inband) {
        sip_leg_write_answer(leg, content);
        negotiation->state = reliable ? OFFER_NONE : OFFER_RECEIVED;
    }
    /* TS 103 389 6.4.4. */
    if (negotiation->version > 0 && (inband || content->type))
        text_add(&content->headers, "P-Early-Media: sendonly\r\n");
}

static void on_repeat(void *owner)
{
    struct sip_leg *leg = owner;

    sip_leg_progress(&leg->base,
                     &(struct progress){leg->answering->last_kind, .focus = leg->told.focus,
                                        .waiting = leg->answering->last_waiting});
}

static void send_progress(struct sip_leg *leg, const struct progress *progress)
{
    struct answering *answering = leg->answering;
    struct content content;

    content_init(&content);
    leg->told.focus = progress->focus;
    sip_leg_write_contact(leg, leg->told.focus, &content.headers);
    write_allow(&content.headers, leg->peer);
    write_recv_info(&content.headers);
    sip_leg_write_identity(leg, &content.headers);
    write_uui(&content.headers, &progress->uui);
    write_history(&content.headers, leg->peer, &progress->history);
    /* TS 103 389 6.4.15. */
    if (progress->waiting && progress->kind == PROGRESS_ALERTING)
        text_add(&content.headers, "Alert-Info: <urn:alert:service:call-waiting>\r\n");
    write_early_description(leg, progress->inband, &content);

    answering->last_kind =
        progress->kind == PROGRESS_FORWARDING ? PROGRESS_PROCEEDING : progress->kind;
    answering->last_waiting = progress->waiting;
    timer_start(&answering->repeat, PROGRESS_REPEAT_MS, on_repeat, leg);
    if (!answering->reliable) {
        server_respond(leg->invite, statuses[progress->kind], &content);
        return;
    }
    answering->rseq = answering->rseq ? answering->rseq + 1 : random_between(1, INT32_MAX / 2);
    answering->awaits_prack = true;
    answering->prack_holds_answer = content.type != NULL;
    text_format(&content.headers, "Require: 100rel\r\nRSeq: %u\r\n", answering->rseq);
    server_respond_reliably(leg->invite, statuses[progress->kind], &content);
}

static void write_final_description(struct sip_leg *leg, struct content *content)
{
    struct negotiation *negotiation = &leg->negotiation;
    const struct answering *answering = leg->answering;

    if (answering->late_offer) {
        if (negotiation->version == 0)
            sip_leg_write_offer(leg, content);
        return;
    }
    if (!negotiation->agreed)
        sip_leg_write_answer(leg, content);
    else if (!answering->renegotiated)
        negotiation_repeat(negotiation, content); /* RFC 3261 13.2.1: the very same answer */
    negotiation->state = OFFER_NONE;
}

static void send_answer(struct sip_leg *leg)
{
    struct party_state shown = sip_leg_showable(leg);
    struct content content;

    sip_leg_enter(leg, SIP_LEG_ACCEPTED);
    dialog_enter(leg->dialog, DIALOG_CONFIRMED);
    timer_stop(&leg->answering->repeat);
    shown.hold = leg->told.hold;
    sip_leg_take_as_told(leg, &shown);

    content_init(&content);
    sip_leg_write_contact(leg, shown.focus, &content.headers);
    sip_leg_write_abilities(leg, &content.headers);
    session_timer_accept(&leg->session_timer, leg->peer, server_request(leg->invite),
                         &content.headers);
    sip_leg_write_identity(leg, &content.headers);
    write_uui(&content.headers, &shown.uui);
    write_final_description(leg, &content);
    sip_leg_apply_media(leg);
    sip_leg_restart_session_timer(leg);
    server_respond(leg->invite, 200, &content);
}

/* Sends what is waiting, as far as outstanding PRACKs allow. A queued response goes before the 200,
 * because its user-user information would otherwise be lost. */
static void advance(struct sip_leg *leg)
{
    struct answering *answering = leg->answering;

    /* A call can be forwarded before it has ports, and this response would have to offer them. */
    if (answering->late_offer && answering->reliable && !leg->base.media)
        return;
    while (!answering->awaits_prack && !list_isempty(&answering->queue)) {
        struct queued_progress *queued = list_ledata(list_head(&answering->queue));

        list_unlink(&queued->in_queue);
        send_progress(leg, &queued->progress);
        mem_deref(queued);
    }
    if (answering->answer_wanted && list_isempty(&answering->queue) &&
        !(answering->awaits_prack && answering->prack_holds_answer))
        send_answer(leg);
}

void sip_leg_progress(struct leg *base, const struct progress *progress)
{
    struct sip_leg *leg = (struct sip_leg *)base;

    if (leg->state != SIP_LEG_OFFERED)
        return;

    struct list *queue = &leg->answering->queue;
    struct queued_progress *queued = list_count(queue) < MAX_QUEUED_PROGRESS
                                         ? mem_zalloc(sizeof *queued, NULL)
                                         : list_ledata(list_tail(queue));

    if (!queued)
        return;
    queued->progress = *progress;
    /* The public network is to know no more than that the call proceeds. */
    if (base->peer->traits->is_public) {
        queued->progress.focus = false;
        if (progress->kind == PROGRESS_FORWARDING)
            queued->progress.kind = PROGRESS_PROCEEDING;
    }
    list_unlink(&queued->in_queue);
    list_append(queue, &queued->in_queue, queued);
    advance(leg);
}

void sip_leg_answer(struct leg *base)
{
    struct sip_leg *leg = (struct sip_leg *)base;

    if (leg->state != SIP_LEG_OFFERED)
        return;
    leg->answering->answer_wanted = true;
    advance(leg);
}

void sip_leg_refuse(struct sip_leg *leg, unsigned status, const struct release *release)
{
    struct content content;

    content_init(&content);
    if (release) {
        write_reason(&content.headers, release);
        write_uui(&content.headers, &release->uui);
    }
    sip_leg_write_identity(leg, &content.headers);
    server_respond(leg->invite, status, &content);
}

bool sip_leg_early_dialog_is_sure(const struct sip_leg *leg)
{
    return leg->answering->any_pracked && !leg->answering->answer_wanted;
}

void sip_leg_note_early_renegotiation(struct sip_leg *leg)
{
    if (leg->answering)
        leg->answering->renegotiated = true;
}

static bool acknowledges_our_response(const struct answering *answering,
                                      const struct message *prack)
{
    struct pl rack = message_header(prack, HEADER_RACK);
    struct pl rseq;
    struct pl cseq;
    struct pl method;
    uint32_t numbers[2];

    return answering && answering->awaits_prack && rack.l <= MESSAGE_MAX_FIELD &&
           re_regex(rack.p, rack.l, "[0-9]+[ \t]+[0-9]+[ \t]+[^]+", &rseq, NULL, &cseq, NULL,
                    &method) == 0 &&
           span_to_number(rseq, &numbers[0]) && span_to_number(cseq, &numbers[1]) &&
           numbers[0] == answering->rseq && numbers[1] == answering->cseq &&
           span_is(method, "INVITE");
}

/* A PRACK carries the answer to our offer, or may make an offer of its own (RFC 3262 5). Returns
 * whether there can be a session. */
static bool negotiate_in_prack(struct sip_leg *leg, const struct message *prack,
                               struct content *content)
{
    struct negotiation *negotiation = &leg->negotiation;
    struct description offer;

    if (negotiation->state == OFFER_SENT && leg->answering->prack_holds_answer)
        return sip_leg_take_answer(leg, prack);
    if (negotiation->state != OFFER_NONE || !negotiation->agreed)
        return true;

    enum sdp_result sdp = description_read(prack, leg->base.call_id.text, sip_leg_srtp(leg),
                                           profile_codecs(leg->peer->profile), &offer);

    if (sdp == SDP_FOUND && leg->peer->profile->allows_early_renegotiation) {
        negotiation_take_offer(negotiation, &offer);
        sip_leg_write_answer(leg, content);
        negotiation->state = OFFER_NONE;
        leg->answering->renegotiated = true;
    } else if (sdp == SDP_FOUND || sdp == SDP_UNUSABLE) {
        /* A PRACK cannot be refused, so the answer is that the session stays as it is. */
        negotiation_repeat(negotiation, content);
    }
    return true;
}

void sip_leg_receive_prack(struct sip_leg *leg, struct server_transaction *transaction)
{
    const struct message *prack = server_request(transaction);
    struct content content;

    if (!acknowledges_our_response(leg->answering, prack)) {
        server_respond(transaction, 481, NULL);
        return;
    }
    leg->answering->awaits_prack = false;
    leg->answering->any_pracked = true;
    if (leg->state == SIP_LEG_CLOSING) {
        server_respond(transaction, 200, NULL);
        return;
    }
    content_init(&content);

    bool has_session = negotiate_in_prack(leg, prack, &content);

    if (leg->state == SIP_LEG_OFFERED)
        server_provisional_acknowledged(leg->invite);
    sip_leg_apply_media(leg);
    server_respond(transaction, 200, &content);
    if (!has_session) {
        sip_leg_fail(leg, CAUSE_BEARER_NOT_IMPLEMENTED, "the PRACK has no usable answer");
        return;
    }
    if (sip_leg_note_party(leg, NULL))
        leg_post(&leg->base, &(struct leg_event){.kind = LEG_CHANGED});
    if (leg->state == SIP_LEG_OFFERED)
        advance(leg);
    sip_leg_reconcile(&leg->base);
}
