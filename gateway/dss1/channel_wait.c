/* A line is free as soon as its call has ended, but its B channel only once the far end has
 * confirmed that. A call that comes in between waits, and then clears the channel by force. */
#include "dss1/leg.h"

enum {
    /* For each of DISCONNECT, RELEASE and RESTART. All three fit into the far end's T303. */
    PATIENCE_MS = 1000,
};

/* How good a channel is to wait for; a later one is better. */
enum prospect {
    HOPELESS,
    HELD_BY_A_CALLER_WHO_DIALS,
    RESERVED,
    BEING_RESTARTED,
    BEING_CLEARED,
    HELD_BY_A_VICTIM,
};

/* Such a call holds no line yet, so the call model cannot pre-empt it. */
static bool is_outranked_while_dialling(const struct dss1_leg *holder, unsigned priority)
{
    return holder->state == DSS1_OVERLAP_RECEIVING && !holder->base.handler &&
           priority < dss1_leg_claimed_priority(holder);
}

static enum prospect prospect_of(const struct dss1_leg *leg, unsigned timeslot)
{
    const struct dss1_channels *channels = &leg->peer->channels;
    const struct dss1_leg *holder = channels->holders[timeslot];

    if (channels->out_of_service & E1_TIMESLOT(timeslot))
        return HOPELESS;
    if (channels->restarting & E1_TIMESLOT(timeslot))
        return BEING_RESTARTED;
    if (!holder)
        return dss1_is_reserved(leg->peer, timeslot) ? RESERVED : HOPELESS;
    if (holder->reprieve.running)
        return HELD_BY_A_VICTIM;
    if (dss1_leg_is_in(holder, DSS1_CLEARING))
        return BEING_CLEARED;
    return is_outranked_while_dialling(holder, leg->base.priority) ? HELD_BY_A_CALLER_WHO_DIALS
                                                                   : HOPELESS;
}

static uint32_t awaited_by_others(const struct dss1_leg *leg)
{
    uint32_t awaited = 0;
    struct le *element;

    LIST_FOREACH (&leg->peer->channels.waiters, element) {
        const struct dss1_leg *waiter = element->data;

        if (waiter != leg)
            awaited |= E1_TIMESLOT(waiter->wait.timeslot);
    }
    return awaited;
}

static void on_patience_over(void *owner);

static void choose_channel(struct dss1_leg *leg)
{
    uint32_t taken = awaited_by_others(leg);
    enum prospect best = HOPELESS;

    for (unsigned timeslot = 1; timeslot < E1_TIMESLOTS; timeslot++) {
        enum prospect prospect = prospect_of(leg, timeslot);

        if (prospect > best && !(taken & E1_TIMESLOT(timeslot))) {
            best = prospect;
            leg->wait.timeslot = timeslot;
        }
    }
    if (best == HOPELESS) {
        dss1_leg_fail(leg, CAUSE_NO_CHANNEL, "no B channel is free");
        return;
    }
    timer_start(&leg->wait.timer, PATIENCE_MS, on_patience_over, leg);
    if (best == HELD_BY_A_VICTIM || best == HELD_BY_A_CALLER_WHO_DIALS)
        dss1_leg_clear_for_reuse(leg->peer->channels.holders[leg->wait.timeslot]);
}

static void insist(struct dss1_leg *leg)
{
    struct dss1_peer *peer = leg->peer;
    unsigned timeslot = leg->wait.timeslot;
    enum prospect prospect = prospect_of(leg, timeslot);

    if (prospect == BEING_CLEARED) {
        timer_start(&leg->wait.timer, PATIENCE_MS, on_patience_over, leg);
        dss1_leg_hasten_clearing(peer->channels.holders[timeslot]);
        return;
    }
    if (prospect == BEING_RESTARTED)
        dss1_set_out_of_service(peer, peer->channels.out_of_service | E1_TIMESLOT(timeslot));
    choose_channel(leg);
}

static void on_patience_over(void *owner)
{
    struct dss1_leg *leg = owner;

    /* A reservation runs out without an event. */
    dss1_serve_waiters(leg->peer);
    if (leg->timeslot == NO_TIMESLOT)
        insist(leg);
}

void dss1_await_channel(struct dss1_leg *leg)
{
    struct list *waiters = &leg->peer->channels.waiters;
    struct le *next = list_head(waiters);

    while (next && ((struct dss1_leg *)next->data)->base.priority <= leg->base.priority)
        next = next->next;
    if (next)
        list_insert_before(waiters, next, &leg->wait.in_queue, leg);
    else
        list_append(waiters, &leg->wait.in_queue, leg);
    choose_channel(leg);
}

void dss1_stop_waiting(struct dss1_leg *leg)
{
    list_unlink(&leg->wait.in_queue);
    timer_stop(&leg->wait.timer);
}

void dss1_serve_waiters(struct dss1_peer *peer)
{
    struct le *element = list_head(&peer->channels.waiters);

    while (element && q921_is_established(peer->data_link)) {
        struct dss1_leg *leg = element->data;

        element = element->next;
        if (!dss1_take_any_channel(leg))
            continue;
        dss1_stop_waiting(leg);
        if (leg->is_outgoing)
            dss1_leg_send_setup(leg);
        else
            dss1_leg_proceed(leg);
    }
}
