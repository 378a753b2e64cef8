/* What a call does when a leg or the media plane reports something. */
#include "base/counters.h"
#include "base/host.h"
#include "call/call.h"

static const char *role_of(const struct party *party)
{
    return party == &party->call->caller ? "caller" : "callee";
}

static void tell_caller(struct call *call, struct progress progress)
{
    struct leg *leg = call->caller.leg;

    if (progress.kind == PROGRESS_ALERTING && call->caller.peer->config->inband_ringback)
        progress.inband = true;
    if (call->hunt.inband)
        leg->wanted_codec = call->callee.leg->link.codec;
    bridge_audio(call);
    leg->ops->progress(leg, &progress);
}

static void on_progress(struct call *call, const struct progress *progress)
{
    if (progress->kind == PROGRESS_ALERTING && call->state == CALL_CALLING)
        call_enter(call, CALL_RINGING);
    party_note_uui(&call->callee, &progress->uui);
    call->hunt.inband = progress->inband;
    history_extend(&call->hunt.setup.history, &progress->history);
    tell_caller(call, *progress);
}

/* Returns whether someone else is now at this end. */
static bool note_identity(struct party *party)
{
    const struct party_state *remote = &party->leg->remote;
    bool changed = remote->number.text[0] && !number_equal(&remote->number, &party->number);

    if (changed)
        party->number = remote->number;
    if (changed && is_group_number(party->call->board->config, &party->number))
        party->call->group_call = true;
    party_note_uui(party, &remote->uui);
    return changed;
}

static void on_answered(struct call *call)
{
    struct leg *leg = call->caller.leg;

    count(COUNT_CALLS_ANSWERED);
    call->answered = host_now();
    call_enter(call, CALL_ANSWERED);
    note_identity(&call->callee);
    group_control_begin(call);
    bridge_audio(call);
    bridge_show(&call->caller);
    leg->ops->answer(leg);
}

static void on_changed(struct party *party)
{
    struct party *other = party_other(party);
    struct number functional_number = {""};

    if (note_identity(party)) {
        uui_functional_number(&party->leg->remote.uui, &functional_number);
        party->functional_number = functional_number;
        count(COUNT_CALLS_TRANSFERRED);
        log_info(party->call->id.text, "transferred %s=%s", role_of(party), party->number.text);
        if (party->call->answered)
            group_control_begin(party->call);
    }
    bridge_audio(party->call);
    bridge_show(other);
    other->leg->ops->reconcile(other->leg);
}

static void on_left(struct party *party, const struct release *release, const char *by)
{
    struct call *call = party->call;

    /* A kill sequence may be in the media thread's hands while its sender's BYE is in ours. */
    if (call->state == CALL_ANSWERED && call->group_call &&
        party->peer->config->group_control == GROUP_CONTROL_DTMF) {
        party->draining = true;
        media_endpoint_drain(party->media);
    }
    group_control_party_left(party);
    party_release_leg(party, release);
    mlpp_give_back(&party->line);
    call_release(call, release, by);
}

void party_on_leg_event(void *owner, const struct leg_event *event)
{
    struct party *party = owner;
    struct call *call = party->call;
    bool clearing = call->state == CALL_CLEARING;

    switch (event->kind) {
    case LEG_PROGRESS:
        on_progress(call, &event->progress);
        break;
    case LEG_ANSWERED:
        on_answered(call);
        break;
    case LEG_CHANGED:
        if (!clearing)
            on_changed(party);
        break;
    case LEG_COMMAND:
        group_control_send(party_other(party), &event->command);
        break;
    case LEG_COMMAND_DELIVERED:
    case LEG_COMMAND_FAILED:
        group_control_sent(party, event->kind == LEG_COMMAND_DELIVERED);
        break;
    case LEG_REDIRECTED:
        hunt_redirect(call, &event->redirection);
        break;
    case LEG_UNREACHABLE:
        hunt_continue(call, &event->release);
        break;
    case LEG_RELEASED:
        on_left(party, &event->release, role_of(party));
        break;
    case LEG_FAILED:
        on_left(party, &event->release, "gateway");
        break;
    }
}

/* TS 103 389 7.3.1. */
static void on_inactive(struct party *party)
{
    struct call *call = party->call;

    if (call->state != CALL_ANSWERED)
        return;
    count(COUNT_MEDIA_TIMEOUTS);
    log_warning(call->id.text, "no media from the %s, peer %s", role_of(party),
                party->peer->config->name);
    call_fail(call, CAUSE_TIMER_EXPIRED);
}

void party_on_media_event(void *owner, const struct media_event *event)
{
    struct party *party = owner;

    switch (event->kind) {
    case MEDIA_INACTIVE:
        on_inactive(party);
        break;
    case MEDIA_SEQUENCE:
        group_control_send(party_other(party),
                           &(struct group_command){.action = (enum group_action)event->sequence});
        break;
    case MEDIA_DIGITS_PLAYED:
    case MEDIA_DIGITS_FAILED:
        group_control_sent(party, event->kind == MEDIA_DIGITS_PLAYED);
        break;
    case MEDIA_DRAINED:
        party->draining = false;
        call_continue_clearing(party->call);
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

    log_info(call->id.text, "the %s's leg is replaced", role_of(party));
    if (priority != PRIORITY_NOT_GIVEN)
        call_raise_priority(call, MAX((unsigned)priority, party->peer->config->highest_priority));
    party_attach(party, replacement);
    leg_set_link(replacement, &replacement->link);
    if (call->state != CALL_ANSWERED && party == &call->caller) {
        /* TS 103 389 6.4.12.3.2: the callee goes on ringing, for a new caller. */
        tell_caller(call, (struct progress){PROGRESS_ALERTING, .inband = call->hunt.inband});
    } else {
        bridge_show(party);
        replacement->ops->answer(replacement);
    }
    leg_release(old, &superseded);
    group_control_leg_replaced(party);
    if (call->state != CALL_ANSWERED && party == &call->callee)
        on_answered(call);
    else
        on_changed(party);
}
