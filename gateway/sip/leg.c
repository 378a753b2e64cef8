#include "sip/leg.h"

#include "base/counters.h"
#include "base/fsm.h"
#include "sip/fields.h"
#include "sip/status.h"

static const struct fsm_state states[] = {
    [SIP_LEG_NEW] = {"new",
                     FSM_TO(SIP_LEG_OFFERED) | FSM_TO(SIP_LEG_CALLING) | FSM_TO(SIP_LEG_ENDED)},
    [SIP_LEG_OFFERED] = {"offered", FSM_TO(SIP_LEG_ACCEPTED) | FSM_TO(SIP_LEG_ENDED)},
    [SIP_LEG_ACCEPTED] = {"accepted", FSM_TO(SIP_LEG_CONFIRMED) | FSM_TO(SIP_LEG_CLOSING) |
                                          FSM_TO(SIP_LEG_ENDED)},
    [SIP_LEG_CLOSING] = {"closing", FSM_TO(SIP_LEG_CONFIRMED) | FSM_TO(SIP_LEG_ENDED)},
    [SIP_LEG_CALLING] = {"calling", FSM_TO(SIP_LEG_CONFIRMED) | FSM_TO(SIP_LEG_ENDED)},
    [SIP_LEG_CONFIRMED] = {"confirmed", FSM_TO(SIP_LEG_ENDED)},
    [SIP_LEG_ENDED] = {"ended", 0},
};

static const struct fsm machine = {"SIP leg", states};

void sip_leg_enter(struct sip_leg *leg, enum sip_leg_state state)
{
    leg->state = fsm_step(&machine, leg->base.call_id.text, leg->state, state);
    leg_touch(&leg->base);
}

void sip_leg_use_dialog(struct sip_leg *leg, struct dialog *dialog)
{
    struct dialog *previous = leg->dialog;

    leg->dialog = mem_ref(dialog);
    mem_deref(previous);
}

static void stop_activity(struct sip_leg *leg)
{
    timer_stop(&leg->refresh);
    timer_stop(&leg->expiry);
    timer_stop(&leg->change.retry);
    exchange_detach(leg->change.exchange);
    exchange_detach(leg->info);
    exchange_detach(leg->referral.notify);
    leg->carriage = mem_deref(leg->carriage);
    leg->referral = (struct referral){0};
    exchange_detach(leg->refer);
    leg->change.exchange = leg->info = leg->refer = NULL;
}

void sip_leg_end(struct sip_leg *leg)
{
    sip_leg_enter(leg, SIP_LEG_ENDED);
    stop_activity(leg);
    leg->answering = mem_deref(leg->answering);
    leg->dialling = mem_deref(leg->dialling);
    if (leg->dialog && leg->dialog->state < DIALOG_MORTAL)
        dialog_enter(leg->dialog, DIALOG_ENDED);
    sip_leg_use_dialog(leg, NULL);
    /* Last, since the transaction may hold the only reference to the leg. */
    sip_leg_watch_invite(leg, NULL);
}

static void send_bye(struct sip_leg *leg, const struct release *release)
{
    struct content content;

    content_init(&content);
    write_reason(&content.headers, release);
    write_uui(&content.headers, &release->uui);
    sip_leg_write_identity(leg, &content.headers);
    exchange_bye(leg->dialog, &content);
}

void sip_leg_hang_up(struct sip_leg *leg, const struct release *release)
{
    switch (leg->state) {
    case SIP_LEG_CLOSING:
    case SIP_LEG_ENDED:
        return;
    case SIP_LEG_ACCEPTED:
        sip_leg_enter(leg, SIP_LEG_CLOSING);
        stop_activity(leg);
        leg->release = *release;
        return;
    case SIP_LEG_OFFERED:
        sip_leg_refuse(leg, status_of_release(release), release);
        break;
    case SIP_LEG_CALLING:
        sip_leg_stop_dialling(leg, release);
        break;
    case SIP_LEG_CONFIRMED:
        sip_leg_close_referral(leg);
        send_bye(leg, release);
        break;
    case SIP_LEG_NEW:
        break;
    }
    sip_leg_end(leg);
}

void sip_leg_report_end(struct sip_leg *leg, enum leg_event_kind kind,
                        const struct release *release)
{
    leg_post(&leg->base, &(struct leg_event){kind, .release = *release});
}

void sip_leg_fail(struct sip_leg *leg, unsigned cause, const char *why)
{
    struct release release = {.cause = cause};

    log_warning(leg->base.call_id.text, "peer %s: %s", leg->peer->base.config->name, why);
    sip_leg_report_end(leg, LEG_FAILED, &release);
    sip_leg_hang_up(leg, &release);
}

static void on_cancelled(struct sip_leg *leg, const struct message *cancel)
{
    struct release release = read_release(cancel, leg->base.call_id.text);

    sip_leg_report_end(leg, LEG_RELEASED, &release);
    sip_leg_refuse(leg, 487, NULL);
    sip_leg_end(leg);
}

/* `ack` is NULL when it never came. */
static void on_ack_or_its_lack(struct sip_leg *leg, const struct message *ack)
{
    bool was_closing = leg->state == SIP_LEG_CLOSING;

    leg->invite = NULL;
    if (leg->state != SIP_LEG_CONFIRMED)
        sip_leg_enter(leg, SIP_LEG_CONFIRMED);
    if (was_closing) {
        sip_leg_hang_up(leg, &leg->release);
    } else if (!ack) {
        sip_leg_fail(leg, CAUSE_TIMER_EXPIRED, "no ACK came");
    } else if (leg->negotiation.state == OFFER_SENT && !sip_leg_take_answer(leg, ack) &&
               !leg->negotiation.agreed) {
        sip_leg_fail(leg, CAUSE_BEARER_NOT_IMPLEMENTED, "the ACK has no usable answer");
    } else {
        sip_leg_apply_media(leg);
        if (sip_leg_note_party(leg, NULL))
            leg_post(&leg->base, &(struct leg_event){.kind = LEG_CHANGED});
        sip_leg_reconcile(&leg->base);
    }
}

static void on_invite_event(void *owner, enum server_event event, const struct message *message)
{
    struct sip_leg *leg = owner;

    if (event == SERVER_CANCELLED)
        on_cancelled(leg, message);
    else if (leg->state == SIP_LEG_OFFERED)
        sip_leg_fail(leg, CAUSE_TIMER_EXPIRED, "no PRACK came");
    else
        on_ack_or_its_lack(leg, message);
}

void sip_leg_watch_invite(struct sip_leg *leg, struct server_transaction *invite)
{
    struct server_transaction *previous = leg->invite;

    leg->invite = invite;
    if (invite)
        server_watch(invite, on_invite_event, leg);
    if (previous)
        server_watch(previous, NULL, NULL);
}

static void release(struct leg *base, const struct release *why)
{
    sip_leg_hang_up((struct sip_leg *)base, why);
}

static const struct leg_ops ops = {
    .dial = sip_leg_dial,
    .progress = sip_leg_progress,
    .answer = sip_leg_answer,
    .reconcile = sip_leg_reconcile,
    .command = sip_leg_command,
    .end_transfer = sip_leg_end_transfer,
    .hand_back = sip_leg_hand_back,
    .release = release,
    .describe = sip_leg_describe,
    .go_on = sip_leg_go_on,
};

/* Only a leg that is still closing, or awaits its bearer, when the stack goes has anything left. */
static void destroy(void *data)
{
    struct sip_leg *leg = data;

    mem_deref(leg->carriage);
    mem_deref(leg->answering);
    mem_deref(leg->dialog);
}

static void receive(void *owner, struct dialog *dialog, struct server_transaction *request)
{
    struct sip_leg *leg = owner;

    if (leg->state == SIP_LEG_CALLING)
        sip_leg_follow_fork(leg, dialog);
    leg_touch(&leg->base);
    sip_leg_receive(leg, request);
}

static void sign(void *owner, struct text *headers)
{
    sip_leg_write_identity(owner, headers);
}

struct sip_leg *sip_leg_of(const struct dialog *dialog)
{
    return dialog->user && dialog->user->receive == receive ? dialog->user->owner : NULL;
}

struct sip_leg *sip_leg_new(struct sip_peer *peer)
{
    struct sip_leg *leg = mem_zalloc(sizeof *leg, destroy);

    if (!leg)
        return NULL;
    leg->base.ops = &ops;
    leg->base.peer = &peer->base;
    leg->base.link.theirs = leg->base.link.ours = no_payloads();
    leg->base.link.ptime_ms = MEDIA_DEFAULT_PTIME_MS;
    leg->peer = peer;
    leg->user = (struct dialog_user){leg, leg->base.call_id.text, receive, sign};
    leg->allows_update = peer->profile->presumes_update;
    session_timer_init(&leg->session_timer, peer);
    return leg;
}

static void on_refresh_due(void *owner)
{
    struct sip_leg *leg = owner;

    leg->change.refresh_due = true;
    sip_leg_reconcile(&leg->base);
}

void sip_leg_refresh_after(struct sip_leg *leg, uint64_t delay_ms)
{
    timer_start(&leg->refresh, delay_ms, on_refresh_due, leg);
}

static void on_expiry(void *owner)
{
    count(COUNT_SESSIONS_EXPIRED);
    sip_leg_fail(owner, CAUSE_TIMER_EXPIRED, "the session was not refreshed");
}

void sip_leg_restart_session_timer(struct sip_leg *leg)
{
    const struct session_timer *timer = &leg->session_timer;

    leg->change.refresh_due = false;
    timer_stop(&leg->refresh);
    timer_stop(&leg->expiry);
    if (!timer->interval)
        return;
    if (timer->we_refresh)
        sip_leg_refresh_after(leg, timer->interval * UINT64_C(1000) / 2);
    timer_start(&leg->expiry, session_timer_lifetime(timer), on_expiry, leg);
}

enum security sip_leg_srtp(const struct sip_leg *leg)
{
    return leg->base.link.keys.cipher != MEDIA_PLAIN ? SECURITY_REQUIRED
                                                     : leg->peer->base.config->srtp;
}

struct media_wish sip_leg_wish(const struct sip_leg *leg)
{
    return (struct media_wish){media_endpoint_address(leg->base.media),
                               leg->base.wanted.hold,
                               leg->base.wanted_codec,
                               leg->peer->base.config->srtp,
                               profile_codecs(leg->peer->profile),
                               sip_leg_direct_wish(leg),
                               sip_leg_bearer_ptime(leg)};
}

void sip_leg_apply_media(struct sip_leg *leg)
{
    if (!leg->negotiation.agreed)
        return;

    struct media_link link = negotiation_link(&leg->negotiation);
    bool answered = leg->state == SIP_LEG_ACCEPTED || leg->state == SIP_LEG_CONFIRMED;

    sip_leg_fit_bearer(leg);
    /* TS 102 744-4-1 5.3.1.2: RTCP must stay off the bearer, whose filter takes all our ports. */
    link.sends_rtcp = link.sends_rtcp && !leg->peer->bearer;
    link.inband_digits = leg->peer->profile->allows_inband_dtmf;
    /* TS 103 389 6.4.4: early media flows from the callee only. */
    if (leg->state == SIP_LEG_CALLING) {
        link.sends = false;
        link.receives = link.receives && !leg->early_media_barred;
    }
    /* TS 103 389 7.3.1. A peer that holds with c=0.0.0.0 has promised nothing. */
    if (answered && link.receives && !leg->negotiation.theirs.no_address)
        link.timeout_ms = leg->peer->base.config->media_timeout_ms;
    sip_leg_direct_apply(leg, &link);
    leg_set_link(&leg->base, &link);
}
