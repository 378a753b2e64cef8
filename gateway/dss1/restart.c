/* Returns B channels to idle, for us or for the far end (5.5). */
#include "base/counters.h"
#include "dss1/leg.h"

enum {
    RESTART_REQUEST_STATE = 61,
    MOST_ATTEMPTS = 2,
    /* 5.5.1 leaves such a channel to maintenance, which is better spared the trip. */
    RETRY_MS = 600000,
};

static void begin_next(struct dss1_peer *peer);
static void on_t316(void *owner);

static void send_restart(struct dss1_peer *peer)
{
    struct dss1_restart *restart = &peer->restart;
    struct q931_message message = {
        .type = Q931_RESTART,
        .channel = dss1_channel(restart->timeslot, true),
        .restart = {true, Q931_RESTART_CHANNELS},
    };

    count(COUNT_DSS1_RESTARTS);
    log_warning(NULL, "peer %s: restarting timeslot %u", peer->base.config->name,
                restart->timeslot);
    restart->attempts++;
    timer_start(&restart->t316, dss1_settings(peer)->t316_ms, on_t316, peer);
    dss1_send(peer, NULL, &message);
}

static void end_attempts(struct dss1_peer *peer)
{
    timer_stop(&peer->restart.t316);
    peer->restart.timeslot = NO_TIMESLOT;
    peer->restart.attempts = 0;
}

static void on_retry(void *owner)
{
    dss1_restart_resume(owner);
}

static void on_t316(void *owner)
{
    struct dss1_peer *peer = owner;
    uint32_t channel = E1_TIMESLOT(peer->restart.timeslot);

    count(COUNT_DSS1_TIMEOUTS);
    dss1_set_out_of_service(peer, peer->channels.out_of_service | channel);
    if (peer->restart.attempts < MOST_ATTEMPTS) {
        send_restart(peer);
        return;
    }
    peer->channels.restarting &= ~channel;
    timer_start(&peer->restart.retry, RETRY_MS, on_retry, peer);
    end_attempts(peer);
    begin_next(peer);
}

static void begin_next(struct dss1_peer *peer)
{
    if (peer->restart.timeslot != NO_TIMESLOT || !peer->channels.restarting ||
        !q921_is_established(peer->data_link))
        return;
    peer->restart.timeslot = (unsigned)__builtin_ctz(peer->channels.restarting);
    send_restart(peer);
}

void dss1_restart_channel(struct dss1_peer *peer, unsigned timeslot)
{
    peer->channels.restarting |= E1_TIMESLOT(timeslot);
    begin_next(peer);
}

void dss1_restart_suspend(struct dss1_peer *peer)
{
    timer_stop(&peer->restart.retry);
    end_attempts(peer);
}

/* Ends the calls that the far end has from before our start. Nothing waits for the answer, since a
 * switch that gave none would cost us every channel. */
static void restart_interface(struct dss1_peer *peer)
{
    struct q931_message message = {.type = Q931_RESTART, .restart = {true, Q931_RESTART_INTERFACE}};

    count(COUNT_DSS1_RESTARTS);
    peer->restart.has_restarted_interface = true;
    dss1_send(peer, NULL, &message);
}

void dss1_restart_resume(struct dss1_peer *peer)
{
    if (!peer->restart.has_restarted_interface)
        restart_interface(peer);
    dss1_restart_suspend(peer);
    peer->channels.restarting |= peer->channels.out_of_service;
    begin_next(peer);
}

static void return_to_idle(struct dss1_peer *peer, uint32_t channels)
{
    peer->channels.restarting &= ~channels;
    peer->channels.refused &= ~channels;
    dss1_set_out_of_service(peer, peer->channels.out_of_service & ~channels);
    if (channels & E1_TIMESLOT(peer->restart.timeslot))
        end_attempts(peer);
    begin_next(peer);
    dss1_serve_waiters(peer);
}

static bool is_of_interface(const struct q931_message *message)
{
    return message->restart.class != Q931_RESTART_CHANNELS;
}

/* Those of our channels that the message means. */
static uint32_t channels_of(const struct dss1_peer *peer, const struct q931_message *message)
{
    const struct q931_channel *channel = &message->channel;

    if (is_of_interface(message))
        return peer->channels.all;
    if (!channel->present || channel->selection != Q931_THIS_CHANNEL)
        return 0;
    return (E1_TIMESLOT(channel->timeslot) | channel->further) & peer->channels.all;
}

static void refuse(struct dss1_peer *peer, const struct q931_message *message,
                   struct q931_cause cause)
{
    dss1_note_fault(peer, NULL, message, cause.value);
    dss1_reply_status(peer, message, cause,
                      peer->restart.timeslot == NO_TIMESLOT ? NULL_STATE : RESTART_REQUEST_STATE);
}

static void on_restart(struct dss1_peer *peer, const struct q931_message *message,
                       const struct q931_report *report)
{
    struct q931_message acknowledgement = dss1_reply_to(message, Q931_RESTART_ACKNOWLEDGE);
    uint32_t channels = channels_of(peer, message);

    if (!channels) {
        unsigned cause =
            message->channel.present ? CAUSE_NO_SUCH_CHANNEL : Q931_CAUSE_ELEMENT_MISSING;

        refuse(peer, message,
               dss1_cause(peer, report->channel_is_invalid ? Q931_CAUSE_INVALID_ELEMENT : cause));
        return;
    }
    count(COUNT_DSS1_RESTARTS);
    /* So that no waiting call takes one of them ahead of the acknowledgement. */
    peer->channels.restarting |= channels;
    DSS1_FOREACH_LEG (leg, peer) {
        if (is_of_interface(message) ? leg->state != DSS1_NULL
                                     : channels & E1_TIMESLOT(leg->timeslot))
            dss1_leg_drop(leg, CAUSE_TEMPORARY_FAILURE, "it restarted the channel");
    }
    acknowledgement.restart = message->restart;
    if (!is_of_interface(message))
        acknowledgement.channel = message->channel;
    dss1_send(peer, NULL, &acknowledgement);
    return_to_idle(peer, channels);
}

/* One that comes late still counts. */
static void on_acknowledged(struct dss1_peer *peer, const struct q931_message *message)
{
    uint32_t asked = E1_TIMESLOT(peer->restart.timeslot) | peer->channels.out_of_service;
    uint32_t named =
        message->channel.present ? channels_of(peer, message) : E1_TIMESLOT(peer->restart.timeslot);

    return_to_idle(peer, named & asked);
}

void dss1_restart_receive(struct dss1_peer *peer, const struct q931_message *message,
                          const struct q931_report *report)
{
    if (message->type == Q931_STATUS)
        return;
    if (message->type != Q931_RESTART && message->type != Q931_RESTART_ACKNOWLEDGE)
        refuse(peer, message, dss1_cause(peer, CAUSE_INVALID_CALL_REFERENCE));
    else if (report->verdict >= Q931_MANDATORY_INVALID)
        refuse(peer, message, report->cause);
    else if (message->type == Q931_RESTART)
        on_restart(peer, message, report);
    else if (!is_of_interface(message))
        on_acknowledged(peer, message);
}
