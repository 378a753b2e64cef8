/* Which call has which B channel (5.1.2, 5.2.3), and who wins a collision (5.7). */
#include "base/counters.h"
#include "base/host.h"
#include "dss1/leg.h"

enum {
    RESERVATION_MS = 1000,
};

bool dss1_is_b_channel(const struct dss1_peer *peer, unsigned timeslot)
{
    return timeslot < E1_TIMESLOTS && (peer->channels.all & E1_TIMESLOT(timeslot));
}

uint32_t dss1_busy_channels(const struct dss1_peer *peer)
{
    uint32_t busy = peer->channels.restarting | peer->channels.out_of_service;

    for (unsigned timeslot = 1; timeslot < E1_TIMESLOTS; timeslot++) {
        if (peer->channels.holders[timeslot])
            busy |= E1_TIMESLOT(timeslot);
    }
    return busy;
}

static uint32_t idle_channels(const struct dss1_peer *peer)
{
    return peer->channels.all & ~dss1_busy_channels(peer);
}

bool dss1_has_idle_channel(const struct dss1_peer *peer)
{
    return idle_channels(peer) != 0;
}

bool dss1_has_untried_channel(const struct dss1_peer *peer)
{
    return (idle_channels(peer) & ~peer->channels.refused) != 0;
}

bool dss1_is_reserved(const struct dss1_peer *peer, unsigned timeslot)
{
    return host_now() < peer->channels.reserved_until[timeslot];
}

void dss1_reserve_channel(struct dss1_leg *leg)
{
    if (leg->timeslot != NO_TIMESLOT)
        leg->peer->channels.reserved_until[leg->timeslot] = host_now() + RESERVATION_MS;
}

void dss1_give_back_channel(struct dss1_leg *leg)
{
    leg->peer->channels.holders[leg->timeslot] = NULL;
    leg->timeslot = NO_TIMESLOT;
}

static void take(struct dss1_leg *leg, unsigned timeslot)
{
    struct dss1_channels *channels = &leg->peer->channels;

    dss1_give_back_channel(leg);
    leg->timeslot = timeslot;
    channels->holders[timeslot] = leg;
    channels->reserved_until[timeslot] = 0;
    channels->refused &= ~E1_TIMESLOT(timeslot);
}

/* The two sides start from opposite ends, so that they seldom collide. */
bool dss1_take_any_channel(struct dss1_leg *leg)
{
    const struct dss1_peer *peer = leg->peer;
    uint32_t choice = idle_channels(peer);
    bool heeds_reservations = leg->is_outgoing && leg->base.priority != MLPP_HIGHEST_PRIORITY;

    for (unsigned timeslot = 1; heeds_reservations && timeslot < E1_TIMESLOTS; timeslot++) {
        if (dss1_is_reserved(peer, timeslot))
            choice &= ~E1_TIMESLOT(timeslot);
    }
    if (choice & ~peer->channels.refused)
        choice &= ~peer->channels.refused;
    if (!choice)
        return false;
    take(leg,
         (unsigned)(dss1_settings(peer)->network_side ? __builtin_ctz(choice)
                                                      : E1_TIMESLOTS - 1 - __builtin_clz(choice)));
    return true;
}

/* A user side has only proposed its channel until the network answers. And whoever names a channel
 * whose call lacks only its RELEASE COMPLETE is done with that call. */
static bool yields_its_channel(const struct dss1_leg *holder)
{
    return holder->state == DSS1_RELEASE_SENT ||
           (holder->state == DSS1_SETUP_SENT && !dss1_settings(holder->peer)->network_side);
}

bool dss1_take_named_channel(struct dss1_leg *leg, unsigned timeslot)
{
    struct dss1_peer *peer = leg->peer;

    if (!dss1_is_b_channel(peer, timeslot) || (peer->channels.restarting & E1_TIMESLOT(timeslot)))
        return false;

    struct dss1_leg *holder = peer->channels.holders[timeslot];

    if (holder == leg)
        return true;
    if (holder && holder->state == DSS1_SETUP_SENT)
        count(COUNT_DSS1_COLLISIONS);
    if (holder && !yields_its_channel(holder))
        return false;
    if (holder)
        dss1_give_back_channel(holder);
    take(leg, timeslot);
    dss1_set_out_of_service(peer, peer->channels.out_of_service & ~E1_TIMESLOT(timeslot));
    if (holder && holder->state == DSS1_SETUP_SENT)
        dss1_leg_lost_collision(holder, leg);
    return true;
}

/* A line without a channel would keep an urgent call from pre-empting. */
void dss1_fit_lines(struct dss1_peer *peer)
{
    struct mlpp_pool *lines = &peer->base.lines;
    unsigned in_service =
        (unsigned)__builtin_popcount(peer->channels.all & ~peer->channels.out_of_service);
    unsigned usable = MIN(peer->base.config->max_calls, in_service);

    lines->capacity = MAX(lines->used, usable);
}

void dss1_set_out_of_service(struct dss1_peer *peer, uint32_t channels)
{
    if (channels == peer->channels.out_of_service)
        return;
    peer->channels.out_of_service = channels;
    dss1_fit_lines(peer);
    if (channels)
        alarm_raise(&peer->channels.alarm, ALARM_E1_CHANNELS_OUT, peer->base.config->name,
                    "no RESTART ACKNOWLEDGE for %d of its B channels",
                    __builtin_popcount(channels));
    else
        alarm_clear(&peer->channels.alarm);
}
