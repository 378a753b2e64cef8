/* What a call does when a leg or the media plane reports something. */
#include "base/counters.h"
#include "base/host.h"
#include "call/call.h"

static void tell_caller(struct call *call, struct progress progress)
{
    struct party *caller = call_anchor(call);
    const struct party *sought = call_find(call, PARTY_SOUGHT);

    if (sought && sought->inband)
        caller->leg->wanted_codec = sought->leg->link.codec;
    if (progress.kind == PROGRESS_ALERTING && caller->peer->config->inband_ringback)
        progress.inband = true;
    caller->leg->ops->progress(caller->leg, &progress);
}

static void on_progress(struct party *party, struct progress progress)
{
    struct call *call = party->call;
    bool starts_ringing = progress.kind == PROGRESS_ALERTING && call->state == CALL_CALLING;

    party_screen_uui(party, &progress.uui);
    uui_functional_number(&progress.uui, &party->functional_number);
    if (!call->hunt)
        return;
    /* TS 103 389 6.4.1: however many desks ring, the caller sees one endpoint. */
    if (call->hunt->group && !starts_ringing)
        return;
    if (call->hunt->group)
        progress = (struct progress){PROGRESS_ALERTING};
    if (starts_ringing)
        call_enter(call, CALL_RINGING);
    party->inband = progress.inband;
    progress.waiting |= party_is_waiting(party) && call_count(call, PARTY_SOUGHT) == 1;
    history_extend(&call->hunt->setup.history, &progress.history);
    bridge_audio(call);
    if (!call->answered)
        tell_caller(call, progress);
}

static void answer_caller(struct call *call)
{
    struct party *caller = call_anchor(call);

    count(COUNT_CALLS_ANSWERED);
    call->answered = host_now();
    call_enter(call, CALL_ANSWERED);
    call_announce(call, NOTICE_CALL_ANSWERED);
    bridge_audio(call);
    group_control_watch(caller);
    group_control_watch(party_partner(caller));
    bridge_show(caller);
    caller->leg->ops->answer(caller->leg);
}

static void on_answered(struct party *party)
{
    struct call *call = party->call;
    bool was_looked_for = call->hunt != NULL;

    party_note_identity(party);
    admission_note_answer(party);
    timer_stop(&party->timer);
    party->stage = PARTY_JOINED;
    list_unlink(&party->in_call);
    list_append(&call->parties, &party->in_call, party);
    call->hunt = mem_deref(call->hunt);

    if (call->all_may_join)
        log_info(call->id.text, "joined by=%s", party->peer->config->name);
    else
        call_close_sought(call, &(struct release){CAUSE_NOT_SELECTED, RELEASE_ANSWERED_ELSEWHERE});
    if (!call->answered)
        answer_caller(call);
    else if (was_looked_for)
        transfer_succeeded(call);
    bridge_refresh(call);
}

static void on_changed(struct party *party)
{
    transfer_end_doubt(party);
    if (party_note_identity(party)) {
        count(COUNT_CALLS_TRANSFERRED);
        log_info(party->call->id.text, "transferred %s=%s", party_role(party), party->number.text);
    }
    bridge_refresh(party->call);
}

static void on_gone(struct party *party)
{
    struct call *call = party->call;

    party_close(party, NULL);
    if (call->state == CALL_CLEARING)
        call_continue_clearing(call);
    else if (list_count(&call->parties) == 1)
        call_fail(call, CAUSE_NO_ANSWER);
    else
        bridge_refresh(call);
}

/* A joined party is out of the call, whether it hung up or we had to. */
static void on_left(struct party *party, const struct release *release, bool by_us)
{
    struct call *call = party->call;
    /* A desk that did not mean to end an emergency call leaves it to those that still ring. */
    bool others_may_come = (by_us || party->in_doubt) && call_find(call, PARTY_SOUGHT);
    bool others_stay = call->state == CALL_ANSWERED && party != call_anchor(call) &&
                       (call_count(call, PARTY_JOINED) > 1 || others_may_come);
    /* A kill sequence may be in the media thread's hands while its sender's BYE is in ours. */
    bool drains = call->state == CALL_ANSWERED && call->group_call &&
                  party->peer->config->group_control == GROUP_CONTROL_DTMF;

    group_control_party_left(party);
    party_give_back_line(party);
    party_release_leg(party, release);
    if (drains) {
        party->stage = PARTY_DRAINING;
        media_endpoint_drain(party->media);
    }
    if (!others_stay) {
        call_release(call, release, by_us ? "gateway" : party_role(party));
        return;
    }
    log_info(call->id.text, "left by=%s cause=%u", party->peer->config->name, release->cause);
    if (!drains)
        on_gone(party);
}

static void on_ended(struct party *party, struct release release, bool by_us)
{
    const struct call *call = party->call;
    bool is_handing_over = party->stage == PARTY_TRANSFERRING ||
                           (party->in_doubt && !call->hunt && list_count(&call->parties) == 2);

    party_screen_uui(party, &release.uui);
    if (!by_us)
        hand_back_note_release(party);
    if (party->stage == PARTY_SOUGHT)
        ring_party_failed(party, by_us ? MISS_FAILED : MISS_REFUSED, &release);
    else if (is_handing_over && call->state == CALL_ANSWERED)
        transferor_left(party, &release);
    else
        on_left(party, &release, by_us);
}

void party_on_leg_event(void *owner, const struct leg_event *event)
{
    struct party *party = owner;

    switch (event->kind) {
    case LEG_PROGRESS:
        on_progress(party, event->progress);
        break;
    case LEG_ANSWERED:
        on_answered(party);
        break;
    case LEG_CHANGED:
        if (party->call->state != CALL_CLEARING)
            on_changed(party);
        break;
    case LEG_PATH_CHANGED:
        direct_refresh(party->call);
        break;
    case LEG_COMMAND:
        group_control_send(party, &event->command);
        break;
    case LEG_COMMAND_DELIVERED:
    case LEG_COMMAND_FAILED:
        group_control_sent(party, event->kind == LEG_COMMAND_DELIVERED);
        break;
    case LEG_TRANSFER:
        transfer_begin(party, &event->transfer);
        break;
    case LEG_TRANSFER_FAILURE_NOTED:
        transfer_failure_noted(party);
        break;
    case LEG_HAND_BACK_FAILED:
        hand_back_failed(party, &event->release);
        break;
    case LEG_REDIRECTED:
        hunt_redirect(party, &event->redirection);
        break;
    case LEG_UNREACHABLE:
        ring_party_failed(party, MISS_UNREACHABLE, &event->release);
        break;
    case LEG_RELEASED:
    case LEG_FAILED:
        on_ended(party, event->release, event->kind == LEG_FAILED);
        break;
    }
}

/* TS 103 389 7.3.1. */
static void on_inactive(struct party *party)
{
    struct call *call = party->call;

    if (call->state != CALL_ANSWERED || party->stage == PARTY_DRAINING)
        return;
    count(COUNT_MEDIA_TIMEOUTS);
    log_warning(call->id.text, "no media from the %s, peer %s", party_role(party),
                party->peer->config->name);
    on_ended(party, (struct release){.cause = CAUSE_TIMER_EXPIRED}, true);
}

void party_on_media_event(void *owner, const struct media_event *event)
{
    struct party *party = owner;

    switch (event->kind) {
    case MEDIA_INACTIVE:
        on_inactive(party);
        break;
    case MEDIA_SEQUENCE:
        group_control_send(party, &(struct group_command){(enum group_action)event->sequence});
        break;
    case MEDIA_DIGITS_PLAYED:
    case MEDIA_DIGITS_FAILED:
        group_control_sent(party, event->kind == MEDIA_DIGITS_PLAYED);
        break;
    case MEDIA_DRAINED:
        on_gone(party);
        break;
    }
}

bool switchboard_can_replace(const struct leg *leg)
{
    const struct party *party = leg->owner;

    return party && party->call->state != CALL_CLEARING;
}

void switchboard_replace(struct leg *old, struct leg *replacement, int priority)
{
    struct party *party = old->owner;
    struct call *call = party->call;
    struct release superseded = {.cause = CAUSE_NORMAL_CLEARING, .kind = RELEASE_SUPERSEDED};
    int granted = offer_granted_claim(party->peer->config, priority);

    log_info(call->id.text, "the %s's leg is replaced", party_role(party));
    if (granted != PRIORITY_NOT_GIVEN)
        call_raise_priority(call, (unsigned)granted);
    party_attach(party, replacement);
    leg_set_link(replacement, &replacement->link);
    if (!call->answered && party == call_anchor(call)) {
        const struct party *sought = call_find(call, PARTY_SOUGHT);

        /* TS 103 389 6.4.12.3.2: the callee goes on ringing, for a new caller. */
        tell_caller(call, (struct progress){PROGRESS_ALERTING, .inband = sought && sought->inband});
    } else {
        bridge_show(party);
        replacement->ops->answer(replacement);
    }
    leg_release(old, &superseded);
    group_control_leg_replaced(party);
    if (party->stage == PARTY_SOUGHT)
        on_answered(party);
    else
        on_changed(party);
}
