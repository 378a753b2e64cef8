/* Hold, transfer, conference and diversion, as notifications in both directions. */
#include "dss1/leg.h"

static void notify(struct dss1_leg *leg, enum q931_notification notification,
                   struct q931_number redirection)
{
    struct q931_message message = {
        .type = Q931_NOTIFY,
        .notifications = {notification},
        .notification_count = 1,
        .redirection = redirection,
    };

    dss1_leg_send(leg, &message);
}

static void tell_of_transfer(struct dss1_leg *leg)
{
    const struct number *number = &leg->base.wanted.number;
    struct q931_number redirection = dss1_write_number(number);

    if (!redirection.present || number_equal(number, &leg->told.number))
        return;
    leg->told.number = *number;
    if (leg->base.wanted.withheld)
        redirection = dss1_write_entry(&(struct history_entry){.withheld = true});
    notify(leg, Q931_TRANSFERRED_ACTIVE, redirection);
}

void dss1_leg_reconcile(struct leg *base)
{
    struct dss1_leg *leg = (struct dss1_leg *)base;
    const struct party_state *wanted = &base->wanted;
    const struct q931_number nobody = {0};

    if (!q921_is_established(leg->peer->data_link) ||
        (leg->state != DSS1_ACTIVE && leg->state != DSS1_ALERTING_RECEIVED))
        return;
    tell_of_transfer(leg);
    if (leg->state != DSS1_ACTIVE)
        return;
    if ((wanted->hold == HOLD_NONE) != (leg->told.hold == HOLD_NONE))
        notify(leg, wanted->hold == HOLD_NONE ? Q931_REMOTE_RETRIEVAL : Q931_REMOTE_HOLD, nobody);
    if (wanted->focus != leg->told.focus)
        notify(leg, wanted->focus ? Q931_CONFERENCE_ESTABLISHED : Q931_CONFERENCE_DISCONNECTED,
               nobody);
    leg->told.hold = wanted->hold;
    leg->told.focus = wanted->focus;
}

/* Whoever is there now, it is no longer the party whose number was shown, or who held the call. */
static void note_transfer(struct dss1_leg *leg, const struct q931_number *redirection)
{
    struct party_state *remote = &leg->base.remote;
    struct number number = dss1_read_number(leg->peer, redirection);

    remote->hold = HOLD_NONE;
    if (redirection->present)
        remote->withheld = redirection->presentation == Q931_PRESENTATION_RESTRICTED;
    if (!number.text[0])
        number = leg->peer->base.config->fallback_number;
    if (redirection->present && !number_equal(&number, &remote->number)) {
        remote->number = number;
        remote->uui = (struct uui){0};
    }
}

static void note_diversion(struct dss1_leg *leg, const struct q931_number *redirection)
{
    struct history *history = &leg->setup.history;
    struct history_entry target = dss1_read_entry(leg->peer, redirection);
    struct leg_event event = {LEG_PROGRESS, .progress = {PROGRESS_FORWARDING, leg->inband}};

    if (!dss1_leg_is_in(leg, DSS1_CALLING))
        return;
    if (history->length == 0)
        history_add(history, &(struct history_entry){.number = leg->setup.called});
    target.diversion = DIVERSION_UNKNOWN;
    history_add(history, &target);
    event.progress.history = *history;
    leg_post(&leg->base, &event);
}

static void note(struct dss1_leg *leg, enum q931_notification notification,
                 const struct q931_number *redirection)
{
    struct party_state *remote = &leg->base.remote;

    switch (notification) {
    case Q931_REMOTE_HOLD:
    case Q931_USER_SUSPENDED:
        /* The B channel stays connected, and carries whatever the far end plays. */
        remote->hold = HOLD_WITH_AUDIO;
        break;
    case Q931_REMOTE_RETRIEVAL:
    case Q931_USER_RESUMED:
        remote->hold = HOLD_NONE;
        break;
    case Q931_CONFERENCE_ESTABLISHED:
    case Q931_CONFERENCE_DISCONNECTED:
        remote->focus = notification == Q931_CONFERENCE_ESTABLISHED;
        break;
    case Q931_TRANSFERRED_ALERTING:
    case Q931_TRANSFERRED_ACTIVE:
        note_transfer(leg, redirection);
        break;
    case Q931_CALL_IS_DIVERTING:
        note_diversion(leg, redirection);
        break;
    default:
        break;
    }
}

void dss1_leg_on_notifications(struct dss1_leg *leg, const struct q931_message *message)
{
    struct party_state before = leg->base.remote;

    for (size_t i = 0; i < message->notification_count; i++)
        note(leg, message->notifications[i], &message->redirection);
    if (!party_state_equal(&before, &leg->base.remote))
        leg_post(&leg->base, &(struct leg_event){.kind = LEG_CHANGED});
}
