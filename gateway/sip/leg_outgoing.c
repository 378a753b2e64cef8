/* We call the peer: from address to address (TS 103 389 annex A), until one answers or refuses. */
#include "base/counters.h"
#include "base/random.h"
#include "sip/capabilities.h"
#include "sip/diversion.h"
#include "sip/fields.h"
#include "sip/invitation.h"
#include "sip/leg.h"
#include "sip/privacy.h"

enum {
    MAX_INTERVAL_RETRIES = 3,
};

/* What a leg needs only until the final response. */
struct dialling {
    struct setup setup;
    struct attempt attempt;
    struct address tried[PEER_MAX_ADDRESSES]; /* the last is the present one */
    size_t tried_count;
    struct timer patience;
    struct release failure; /* of the last address */

    struct invitation *invitation;
    char call_id[CALL_ID_SIZE];
    char tag[TAG_SIZE];
    unsigned interval_retries;
    bool has_progressed; /* beyond 100 */
    bool alerted;
};

static void destroy_dialling(void *data)
{
    struct dialling *dialling = data;

    timer_stop(&dialling->patience);
    mem_deref(dialling->invitation);
}

static struct address destination_of(const struct dialling *dialling)
{
    return dialling->tried[dialling->tried_count - 1];
}

static bool was_tried(const struct dialling *dialling, struct address address)
{
    for (size_t i = 0; i < dialling->tried_count; i++) {
        if (address_equal(dialling->tried[i], address))
            return true;
    }
    return dialling->tried_count == PEER_MAX_ADDRESSES;
}

/* Returns how many. */
static size_t find_untried(const struct sip_leg *leg,
                           struct peer_address *found[PEER_MAX_ADDRESSES])
{
    size_t length = 0;
    struct le *element;

    LIST_FOREACH (&leg->peer->addresses, element) {
        struct peer_address *address = element->data;

        if (length < PEER_MAX_ADDRESSES && address_suits(address, &leg->dialling->attempt) &&
            !was_tried(leg->dialling, address->address))
            found[length++] = address;
    }
    return length;
}

void sip_leg_describe_dialling(const struct sip_leg *leg, struct page *page)
{
    if (leg->dialling->invitation)
        invitation_describe(leg->dialling->invitation, page);
}

void sip_leg_stop_dialling(struct sip_leg *leg, const struct release *release)
{
    struct dialling *dialling = leg->dialling;

    timer_stop(&dialling->patience);
    dialling->invitation = invitation_leave(dialling->invitation, release);
    sip_leg_use_dialog(leg, NULL);
    exchange_detach(leg->change.exchange);
    leg->change.exchange = NULL;
}

static void give_up(struct sip_leg *leg, const struct leg_event *event)
{
    leg_post(&leg->base, event);
    sip_leg_hang_up(leg, &(struct release){.cause = CAUSE_NORMAL_CLEARING});
}

static void write_invite_content(struct sip_leg *leg, struct content *content)
{
    struct text *headers = &content->headers;

    content_init(content);
    sip_leg_write_contact(leg, leg->told.focus, headers);
    write_requirements(headers, leg->peer, METHOD_INVITE);
    sip_leg_write_abilities(leg, headers);
    write_priority(headers, leg->base.priority);
    session_timer_request(&leg->session_timer, leg->peer, true, headers);
    text_add(headers, "P-Early-Media: supported\r\n");
    write_desk_hints(headers, leg->peer, leg->base.priority);
    write_privacy(headers, leg->peer, &leg->told);
    write_uui(headers, &leg->told.uui);
    write_history(headers, leg->peer, &leg->dialling->setup.history);
    if (leg->peer->profile->uses_diversion)
        write_diversion(headers, leg->peer, &leg->dialling->setup.history);
    leg->negotiation.agreed = false;
    sip_leg_write_offer(leg, content);
}

static void on_response(void *owner, struct fork *fork, const struct message *response);

static void on_silence(void *owner);

static bool has_alternative(const struct sip_leg *leg)
{
    struct peer_address *untried[PEER_MAX_ADDRESSES];

    return leg->dialling->attempt.has_alternative || find_untried(leg, untried) > 0;
}

/* The last hope may only be slow, and gets all the time that RFC 3261 allows. But only an emergency
 * call waits that long for an address that is thought dead. */
static void limit_patience(struct sip_leg *leg)
{
    const struct attempt *attempt = &leg->dialling->attempt;

    if (has_alternative(leg) ||
        (attempt->round == ROUND_DOUBTFUL && attempt->priority != MLPP_HIGHEST_PRIORITY))
        timer_start(&leg->dialling->patience, leg->peer->base.config->failover_after_ms, on_silence,
                    leg);
}

static void send_invite(struct sip_leg *leg, uint32_t cseq)
{
    struct dialling *dialling = leg->dialling;
    struct address destination = destination_of(dialling);
    struct display_name name = display_name_of(leg->peer, &leg->told, leg->base.priority);
    struct party_state caller = {.number = leg->contact_number, .withheld = leg->told.withheld};
    struct content content;
    TEXT_ON_STACK(to, URI_SIZE);
    TEXT_ON_STACK(from, URI_SIZE);

    write_uri(&to, leg->peer, &dialling->setup.called, remote_host(leg->peer, destination).text);
    write_caller_uri(&from, leg->peer, &caller);
    write_invite_content(leg, &content);

    struct packet *packed = content_pack(&content);
    struct request invite = {
        .method = METHOD_INVITE,
        .uri = span_of(leg->peer->contact ? leg->peer->contact : to.start),
        .from_name = name.text,
        .from = {span_of(from.start), span_of(dialling->tag)},
        .to = {.uri = span_of(to.start)},
        .call_id = span_of(dialling->call_id),
        .cseq = cseq,
        .max_forwards = MIN(dialling->setup.hops_left, MAX_FORWARDS),
        .content = packed,
    };

    if (packed)
        dialling->invitation =
            invitation_send(leg->peer, &leg->user, destination, &invite, on_response);
    mem_deref(packed);
    leg_touch(&leg->base);
    if (dialling->invitation)
        limit_patience(leg);
    else
        sip_leg_fail(leg, CAUSE_RESOURCE_UNAVAILABLE, "cannot build the INVITE");
}

/* Each address gets a dialog of its own, from whoever the caller is by then. */
static void start_afresh(struct sip_leg *leg)
{
    struct dialling *dialling = leg->dialling;

    leg->told = leg->base.wanted;
    if (leg->peer->profile->calling_number)
        leg->told.number = leg->peer->profile->calling_number(leg->peer, &leg->told.number);
    if (!peer_takes_number(&leg->peer->base, &leg->told.number))
        leg->told.number = leg->peer->base.config->fallback_number;
    if (leg->peer->profile->adapt_call)
        leg->peer->profile->adapt_call(leg->peer->base.config, &dialling->setup, &leg->told);
    leg->contact_number = leg->told.number;
    leg->asserts_identity = false;
    leg->change.early_refused = false;
    dialling->has_progressed = false;
    dialling->interval_retries = 0;
    random_token(dialling->call_id, sizeof dialling->call_id);
    random_token(dialling->tag, sizeof dialling->tag);
}

static void try_next_address(struct sip_leg *leg)
{
    struct dialling *dialling = leg->dialling;
    struct peer_address *untried[PEER_MAX_ADDRESSES];
    const struct peer_address *next = address_choose(untried, find_untried(leg, untried));

    if (!next) {
        give_up(leg, &(struct leg_event){LEG_UNREACHABLE, .release = dialling->failure});
        return;
    }
    if (dialling->tried_count > 0)
        count(COUNT_FAILOVERS);
    dialling->tried[dialling->tried_count++] = next->address;
    leg->transport = next->address.transport;
    start_afresh(leg);
    send_invite(leg, 1);
}

static void move_on(struct sip_leg *leg, const struct release *failure)
{
    leg->dialling->failure = *failure;
    sip_leg_stop_dialling(leg, &(struct release){.cause = CAUSE_TIMER_EXPIRED});
    try_next_address(leg);
}

/* It said 100 and then nothing. Paging a mobile takes a while, so this wait is a long one. */
static void on_stalled(void *owner)
{
    move_on(owner, &(struct release){.cause = CAUSE_TIMER_EXPIRED, .detail.status = 408});
}

static void on_silence(void *owner)
{
    struct sip_leg *leg = owner;

    health_note_silence(leg->peer, destination_of(leg->dialling));
    on_stalled(leg);
}

void sip_leg_send_first_invite(struct sip_leg *leg)
{
    sip_leg_enter(leg, SIP_LEG_CALLING);
    try_next_address(leg);
}

void sip_leg_dial(struct leg *base, const struct setup *setup, const struct attempt *attempt)
{
    struct sip_leg *leg = (struct sip_leg *)base;

    leg->dialling = mem_zalloc(sizeof *leg->dialling, destroy_dialling);
    if (!leg->dialling) {
        sip_leg_fail(leg, CAUSE_RESOURCE_UNAVAILABLE, "no memory to dial");
        return;
    }
    leg->dialling->setup = *setup;
    leg->dialling->attempt = *attempt;
    leg->dialling->failure.cause = CAUSE_TEMPORARY_FAILURE;
    if (leg->peer->bearer)
        sip_leg_dial_with_bearer(leg);
    else
        sip_leg_send_first_invite(leg);
}

/* The leg has one early dialog at a time; the others keep their answers until it is their turn. */
static void follow(struct sip_leg *leg, struct fork *fork)
{
    struct negotiation *negotiation = &leg->negotiation;

    if (leg->dialog == fork->dialog)
        return;

    struct fork *previous = invitation_fork(leg->dialling->invitation, leg->dialog);

    if (previous && negotiation->agreed)
        previous->description = negotiation->theirs;
    /* An UPDATE in one fork has told the others nothing. */
    leg->told.number = leg->contact_number;
    sip_leg_use_dialog(leg, fork->dialog);
    negotiation->agreed = false;
    negotiation->state = OFFER_SENT;
    if (fork->has_description)
        negotiation_take_answer(negotiation, &fork->description);
    leg->early_media_barred = fork->early_media_barred;
}

void sip_leg_follow_fork(struct sip_leg *leg, struct dialog *dialog)
{
    follow(leg, invitation_fork(leg->dialling->invitation, dialog));
}

/* RFC 5009: the first direction in the header concerns the first stream. */
static void note_early_media_authorisation(struct fork *fork, const struct message *response)
{
    SIP_FOREACH_VALUE (cursor, response, HEADER_P_EARLY_MEDIA) {
        bool allows = span_is(cursor.value, "sendrecv") || span_is(cursor.value, "sendonly");

        if (allows || span_is(cursor.value, "recvonly") || span_is(cursor.value, "inactive")) {
            fork->early_media_barred = !allows;
            return;
        }
    }
}

/* Only the first description in a fork is the answer. Plain equipment changes it all the same, and
 * then means the later one. */
static void take_description(struct sip_leg *leg, struct fork *fork, const struct message *response)
{
    struct description answer;

    if (description_read(response, leg->base.call_id.text, leg->peer->base.config->srtp,
                         profile_codecs(leg->peer->profile), &answer) != SDP_FOUND)
        return;
    /* A mere repeat must not undo an UPDATE that came in between. */
    if (fork->has_description &&
        (description_equal(&answer, &fork->answer) ||
         (response->status < 200 && !leg->peer->profile->allows_early_renegotiation)))
        return;
    follow(leg, fork);
    if (negotiation_take_answer(&leg->negotiation, &answer)) {
        fork->has_description = true;
        fork->description = fork->answer = answer;
    }
}

static enum progress_kind progress_of(unsigned status)
{
    static const enum progress_kind kinds[] = {PROGRESS_ALERTING, PROGRESS_FORWARDING,
                                               PROGRESS_QUEUED};

    return status >= 180 && status <= 182 ? kinds[status - 180] : PROGRESS_PROCEEDING;
}

static void on_progress(struct sip_leg *leg, struct fork *fork, const struct message *response)
{
    const char *call_id = leg->base.call_id.text;
    struct leg_event event = {LEG_PROGRESS, .progress.kind = progress_of(response->status)};

    if (fork) {
        if (!leg->negotiation.agreed)
            follow(leg, fork);
        take_description(leg, fork, response);
        note_early_media_authorisation(fork, response);
        read_asserted_identity(response, call_id, &fork->asserted);
        leg->base.remote.withheld |= asks_for_privacy(response);
        if (leg->dialog == fork->dialog)
            leg->early_media_barred = fork->early_media_barred;
        sip_leg_note_abilities(leg, response);
        sip_leg_apply_media(leg);
    }
    leg->dialling->has_progressed = true;
    leg->dialling->alerted |= event.progress.kind == PROGRESS_ALERTING;
    event.progress.inband = leg->negotiation.agreed && leg->base.link.receives;
    event.progress.waiting =
        message_lists(response, HEADER_ALERT_INFO, "<urn:alert:service:call-waiting>") ||
        message_lists(response, HEADER_ALERT_INFO, "urn:alert:service:call-waiting");
    event.progress.focus = read_focus(response);
    event.progress.uui = read_uui(response, call_id);
    read_history(response, call_id, &event.progress.history);
    if (fork && leg->base.remote.withheld)
        history_withhold(&event.progress.history, &fork->asserted);
    leg_post(&leg->base, &event);
    sip_leg_reconcile(&leg->base);
}

static void on_answer(struct sip_leg *leg, struct fork *fork, const struct message *response)
{
    follow(leg, fork);
    take_description(leg, fork, response);
    if (fork->asserted.text[0] && !leg->base.remote.number.text[0])
        leg->base.remote.number = sip_leg_read_identity(leg, fork->asserted);
    leg->dialling = mem_deref(leg->dialling);
    sip_leg_enter(leg, SIP_LEG_CONFIRMED);
    if (!leg->negotiation.agreed) {
        sip_leg_fail(leg, CAUSE_BEARER_NOT_IMPLEMENTED, "the 200 has no usable answer");
        return;
    }
    sip_leg_note_party(leg, response);
    sip_leg_note_abilities(leg, response);
    session_timer_take_response(&leg->session_timer, leg->peer, response);
    sip_leg_restart_session_timer(leg);
    sip_leg_apply_media(leg);
    leg_post(&leg->base, &(struct leg_event){.kind = LEG_ANSWERED});
    sip_leg_reconcile(&leg->base);
}

/* RFC 4028 7.3: the same request again, with the next CSeq. */
static bool retry_with_longer_interval(struct sip_leg *leg, const struct message *response)
{
    struct dialling *dialling = leg->dialling;
    uint32_t cseq = invitation_last_cseq(dialling->invitation) + 1;

    if (++dialling->interval_retries > MAX_INTERVAL_RETRIES ||
        !session_timer_raise(&leg->session_timer, leg->peer, response))
        return false;
    sip_leg_stop_dialling(leg, &dialling->failure);
    send_invite(leg, cseq);
    return true;
}

static bool follow_redirection(struct sip_leg *leg, const struct message *response)
{
    struct leg_event event = {
        LEG_REDIRECTED,
        .redirection.target.diversion =
            leg->dialling->alerted ? DIVERSION_DEFLECTED_WHILE_ALERTING : DIVERSION_UNCONDITIONAL,
    };

    if (!read_redirection(response, &event.redirection.target))
        return false;
    event.redirection.target.number = sip_leg_read_number(leg, event.redirection.target.number);
    read_history(response, leg->base.call_id.text, &event.redirection.history);
    give_up(leg, &event);
    return true;
}

static void on_failure(struct sip_leg *leg, const struct message *response)
{
    if (response->status == 422 && retry_with_longer_interval(leg, response))
        return;
    if (response->status <= 302 && follow_redirection(leg, response))
        return;

    struct release release = read_release(response, leg->base.call_id.text);

    /* A bare 408 before any progress is a proxy's word that what lies behind it is dead. */
    bool dead_end = response->status == 408 && !leg->dialling->has_progressed &&
                    !message_header(response, HEADER_REASON).p;

    /* Its limit is on the whole trunk, so no other address would do better. */
    bool is_full = response->status == 403 && leg->peer->profile->forbids_when_full &&
                   !leg->dialling->has_progressed && !message_header(response, HEADER_REASON).p;

    if (is_full) {
        release.cause = CAUSE_NO_CHANNEL;
        give_up(leg, &(struct leg_event){LEG_UNREACHABLE, .release = release});
        return;
    }
    if (response->status == 503 || dead_end)
        move_on(leg, &release);
    else
        give_up(leg, &(struct leg_event){LEG_RELEASED, .release = release});
}

static void on_response(void *owner, struct fork *fork, const struct message *response)
{
    struct sip_leg *leg = owner;

    if (!response) {
        on_silence(leg);
        return;
    }
    timer_stop(&leg->dialling->patience);
    health_note_response(leg->peer, destination_of(leg->dialling), response);
    if (response->status >= 300)
        on_failure(leg, response);
    else if (response->status >= 200)
        on_answer(leg, fork, response);
    else if (response->status > 100 && response->status != 199)
        on_progress(leg, fork, response);
    else if (!leg->dialling->has_progressed && has_alternative(leg))
        timer_start(&leg->dialling->patience, transaction_timeout(leg->peer), on_stalled, leg);
}
