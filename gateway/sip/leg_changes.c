/* Our re-INVITEs and UPDATEs: one at a time, each bringing the peer from what it has been told to
 * what the call now wants, or refreshing the session. */
#include "base/counters.h"
#include "base/host.h"
#include "sip/capabilities.h"
#include "sip/fields.h"
#include "sip/leg.h"

enum {
    MAX_FAILURES = 8,
};

/* User-user information that has merely gone is nothing to tell. */
static bool identity_differs(const struct party_state *told, const struct party_state *wanted)
{
    return !number_equal(&told->number, &wanted->number) ||
           (wanted->uui.length > 0 && !uui_equal(&wanted->uui, &told->uui));
}

static void on_outcome(void *owner, const struct message *response);
static void retry_after(struct sip_leg *leg, uint64_t delay_ms);

static void write_change(struct sip_leg *leg, bool is_refresh, struct content *content)
{
    const struct party_state *telling = &leg->change.telling;
    enum method method = leg->change.method;
    struct text *headers = &content->headers;
    bool renames = !number_equal(&telling->number, &leg->told.number);

    content_init(content);
    sip_leg_write_contact(leg, telling->focus, headers);
    write_requirements(headers, leg->peer, method);
    sip_leg_write_abilities(leg, headers);
    session_timer_request(&leg->session_timer, leg->peer, false, headers);
    /* TS 103 389 6.4.12.2: a re-INVITE with an identity announces a transfer. A refresh is none. */
    if (renames || (leg->asserts_identity && !(is_refresh && method == METHOD_INVITE)))
        write_asserted_identity(headers, leg->peer, &telling->number,
                                display_name_of(leg->peer, telling, leg->base.priority).text);
    if (method == METHOD_INVITE) {
        struct media_wish wish = sip_leg_wish(leg);

        write_priority(headers, leg->base.priority);
        if (identity_differs(&leg->told, telling))
            write_uui(headers, &telling->uui);
        negotiation_offer(&leg->negotiation, is_refresh ? OFFER_UNCHANGED : OFFER_CHANGE, &wish,
                          content);
    }
}

static void send_change(struct sip_leg *leg, enum method method, const struct party_state *telling,
                        bool is_refresh)
{
    struct change *change = &leg->change;
    struct content content;

    leg_touch(&leg->base);
    change->method = method;
    change->telling = *telling;
    change->executed = false;
    change->is_early = leg->state != SIP_LEG_CONFIRMED;
    write_change(leg, is_refresh, &content);
    change->exchange = exchange_begin(leg->dialog, method, &content, on_outcome, leg);
    if (change->exchange)
        return;
    if (method == METHOD_INVITE)
        leg->negotiation.state = OFFER_NONE;
    leg->direct.is_moving = false;
    retry_after(leg, timer_t1(leg->peer));
}

/* It has a re-INVITE to itself, so that a refusal costs nothing else. */
static void send_move(struct sip_leg *leg)
{
    leg->direct.is_moving = true;
    send_change(leg, METHOD_INVITE, &leg->told, false);
}

static void reconcile_confirmed(struct sip_leg *leg)
{
    struct party_state wanted = sip_leg_showable(leg);

    if (leg->invite)
        return;
    if (identity_differs(&leg->told, &wanted) || wanted.hold != leg->told.hold ||
        wanted.focus != leg->told.focus || leg->change.offer_due || sip_leg_must_return(leg))
        send_change(leg, METHOD_INVITE, &wanted, false);
    else if (sip_leg_may_move(leg))
        send_move(leg);
    else if (leg->change.refresh_due)
        send_change(leg, leg->allows_update ? METHOD_UPDATE : METHOD_INVITE, &leg->told, true);
}

/* TS 103 389 6.4.12.2: before the answer only a transfer can be told, and only by UPDATE. */
static void reconcile_early(struct sip_leg *leg)
{
    struct party_state telling = leg->told;

    telling.number = sip_leg_showable(leg).number;
    if (leg->allows_update && !leg->change.early_refused &&
        !number_equal(&telling.number, &leg->told.number))
        send_change(leg, METHOD_UPDATE, &telling, false);
}

void sip_leg_reconcile(struct leg *base)
{
    struct sip_leg *leg = (struct sip_leg *)base;

    if (leg->change.exchange || leg->change.retry.running)
        return;
    if (leg->state == SIP_LEG_CONFIRMED)
        reconcile_confirmed(leg);
    else if ((leg->state == SIP_LEG_CALLING && leg->dialog) ||
             (leg->state == SIP_LEG_OFFERED && sip_leg_early_dialog_is_sure(leg)))
        reconcile_early(leg);
}

static void on_retry(void *owner)
{
    sip_leg_reconcile(owner);
}

static void retry_after(struct sip_leg *leg, uint64_t delay_ms)
{
    timer_start(&leg->change.retry, delay_ms, on_retry, leg);
}

/* Whether the peer is still on our hold, though this change was to end it. */
static bool resume_has_failed(const struct sip_leg *leg)
{
    return leg->change.telling.hold == HOLD_NONE && leg->told.hold != HOLD_NONE &&
           !(leg->negotiation.ours.direction & DIRECTION_RECEIVE);
}

static void on_accepted(struct sip_leg *leg, const struct message *response)
{
    struct change *change = &leg->change;

    change->failures = 0;
    if (change->method == METHOD_INVITE) {
        change->offer_due = false;
        sip_leg_apply_media(leg);
        sip_leg_take_as_told(leg, &change->telling);
    }
    if (change->is_early) {
        /* Our own 200 may have overtaken this, and told the caller something newer. */
        if (leg->dialog->we_called || leg->state == SIP_LEG_OFFERED)
            sip_leg_take_as_told(leg, &change->telling);
        return;
    }
    sip_leg_direct_note_accepted(leg);
    session_timer_take_response(&leg->session_timer, leg->peer, response);
    sip_leg_restart_session_timer(leg);
    if (sip_leg_note_party(leg, response))
        leg_post(&leg->base, &(struct leg_event){.kind = LEG_CHANGED});
}

/* Whether the refusal is one that trying again can get past. */
static bool arrange_retry(struct sip_leg *leg, const struct message *response)
{
    uint64_t delay_ms;

    if (leg->direct.is_moving && response->status != 422)
        return false;
    if (response->status == 491) {
        retry_after(leg, dialog_glare_delay(leg->dialog));
        return true;
    }
    /* RFC 6141 3.4: the two ends may now differ about the session, and a new offer settles it. */
    if (leg->change.executed && leg->change.failures == 1)
        return true;
    if (response->status == 422 && session_timer_raise(&leg->session_timer, leg->peer, response))
        return true;
    if ((response->status == 405 || response->status == 501) &&
        leg->change.method == METHOD_UPDATE) {
        leg->allows_update = false;
        return true;
    }
    if (exchange_asks_for_delay(response, &delay_ms)) {
        retry_after(leg, delay_ms);
        return true;
    }
    if (!resume_has_failed(leg) && !sip_leg_return_has_failed(leg))
        return false;
    retry_after(leg, leg->change.failures * timer_t1(leg->peer));
    return true;
}

/* The session goes on as it was. A refresh gets further tries, while there is time. */
static void give_up_change(struct sip_leg *leg, unsigned status)
{
    struct change *change = &leg->change;

    count(COUNT_CHANGES_REFUSED);
    log_warning(leg->base.call_id.text, "peer %s refused our %s with %u",
                leg->peer->base.config->name, method_name(change->method), status);
    sip_leg_direct_note_refused(leg);
    change->failures = 0;
    change->offer_due = false;
    sip_leg_take_as_told(leg, &change->telling);
    if (change->refresh_due && leg->expiry.running) {
        uint64_t left = leg->expiry.deadline - MIN(leg->expiry.deadline, host_now());

        change->refresh_due = false;
        if (left / 2 >= timer_t1(leg->peer))
            sip_leg_refresh_after(leg, left / 2);
    }
}

/* RFC 3262 5: the answer may come ahead of the final response. */
static void on_reliable_provisional(struct sip_leg *leg, const struct message *response)
{
    if (leg->change.executed)
        return;
    leg->change.executed = sip_leg_take_answer(leg, response);
    if (leg->change.executed)
        sip_leg_apply_media(leg);
    else
        leg->negotiation.state = OFFER_SENT;
}

static void on_outcome(void *owner, const struct message *response)
{
    struct sip_leg *leg = owner;
    struct change *change = &leg->change;
    unsigned status = response ? response->status : 408;

    leg_touch(&leg->base);
    if (status < 200) {
        on_reliable_provisional(leg, response);
        return;
    }
    change->exchange = NULL;
    if (change->method == METHOD_INVITE)
        leg->negotiation.state = OFFER_NONE;
    if (status < 300 && change->method == METHOD_INVITE && !change->executed)
        sip_leg_take_answer(leg, response);

    if (status < 300 && !resume_has_failed(leg) && !sip_leg_return_has_failed(leg)) {
        on_accepted(leg, response);
    } else if (change->is_early && status != 491) {
        /* The set-up has its own timers. What was to be told waits for the answer. */
        change->early_refused = true;
    } else if (status == 408 || status == 481) {
        /* RFC 3261 12.2.1.2. */
        sip_leg_fail(leg, status == 408 ? CAUSE_TIMER_EXPIRED : CAUSE_TEMPORARY_FAILURE,
                     "it no longer answers for the dialog");
        return;
    } else if (++change->failures > MAX_FAILURES && resume_has_failed(leg)) {
        /* A call that is silent for good is worse than one that the parties know to be gone. */
        sip_leg_fail(leg, CAUSE_TEMPORARY_FAILURE, "it will not resume the call");
        return;
    } else if (change->failures > MAX_FAILURES || !arrange_retry(leg, response)) {
        give_up_change(leg, status);
    }
    leg->direct.is_moving = false;
    sip_leg_reconcile(&leg->base);
}
