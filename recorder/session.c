#include "recorder/session.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/counters.h"
#include "base/fsm.h"
#include "recorder/recording.h"
#include "sip/capabilities.h"

enum {
    /* The BYE must not overtake the last packets, or an ICMP error about them. */
    LINGER_MS = 100,
    EARLY_PROBE_MS = 500,
    MAX_UNANSWERED_PROBES = 2,
};

static const struct fsm_state states[] = {
    [SESSION_INVITING] = {"inviting", FSM_TO(SESSION_PAUSED) | FSM_TO(SESSION_RECORDING) |
                                          FSM_TO(SESSION_ENDED)},
    [SESSION_PAUSED] = {"paused", FSM_TO(SESSION_RECORDING) | FSM_TO(SESSION_CLOSING) |
                                      FSM_TO(SESSION_ENDED)},
    [SESSION_RECORDING] = {"recording", FSM_TO(SESSION_PAUSED) | FSM_TO(SESSION_CLOSING) |
                                            FSM_TO(SESSION_ENDED)},
    [SESSION_CLOSING] = {"closing", FSM_TO(SESSION_DELIVERED) | FSM_TO(SESSION_ENDED)},
    [SESSION_DELIVERED] = {"delivered", 0},
    [SESSION_ENDED] = {"ended", 0},
};

static const struct fsm machine = {"recording session", states};

static void enter(struct session *session, enum session_state state)
{
    if (state != session->state)
        session->state = fsm_step(&machine, session->call.text, session->state, state);
    entry_touch(&session->feed->recording->entry);
    recording_review_soon(session->feed->recording);
}

void session_watch_invite(struct session *session, struct server_transaction *invite)
{
    struct server_transaction *previous = session->invite;

    session->invite = invite;
    if (invite)
        server_watch(invite, session_on_ack, session);
    if (previous)
        server_watch(previous, NULL, NULL);
}

static void forget_probe(struct session *session)
{
    if (session->probe.transaction)
        client_forget(session->probe.transaction);
    session->probe.transaction = NULL;
}

static void stop_activity(struct session *session)
{
    timer_stop(&session->patience);
    timer_stop(&session->answer_deadline);
    timer_stop(&session->refresh);
    timer_stop(&session->probe.timer);
    timer_stop(&session->change.retry);
    exchange_detach(session->change.exchange);
    session->change.exchange = NULL;
    forget_probe(session);
    session_watch_invite(session, NULL);
}

static void end(struct session *session, enum session_state state, unsigned cause)
{
    struct release release = {.cause = cause};

    if (session->state >= SESSION_DELIVERED)
        return;
    enter(session, state);
    stop_activity(session);
    streams_close(&session->streams);
    session->invitation = invitation_leave(session->invitation, &release);
    if (session->dialog && session->dialog->state == DIALOG_CONFIRMED) {
        struct content content;

        content_init(&content);
        write_reason(&content.headers, &release);
        exchange_bye(session->dialog, &content);
    }
    session->dialog = mem_deref(session->dialog);
    session->feed = NULL;
}

struct session *session_close(struct session *session)
{
    end(session, SESSION_ENDED, CAUSE_NORMAL_CLEARING);
    return mem_deref(session);
}

void session_fail(struct session *session, const char *format, ...)
{
    char why[128];
    va_list arguments;

    if (session->state >= SESSION_DELIVERED)
        return;
    va_start(arguments, format);
    vsnprintf(why, sizeof why, format, arguments);
    va_end(arguments);
    count(COUNT_RECORDING_FAILURES);
    log_warning(session->call.text, "recorder %s at %s: %s", session->peer->base.config->name,
                address_text(session->address).text, why);
    end(session, SESSION_ENDED, CAUSE_TEMPORARY_FAILURE);
}

void session_lose(struct session *session, const char *why)
{
    dialog_enter(session->dialog, DIALOG_ENDED);
    session_fail(session, "%s", why);
}

static void on_bye_outcome(void *owner, const struct message *response)
{
    struct session *session = owner;

    session->change.exchange = NULL;
    if (!response || response->status >= 300) {
        session_fail(session, "it did not confirm the end of the recording");
        return;
    }
    session->confirmed = MEDIA_TAPE_END;
    end(session, SESSION_DELIVERED, 0);
}

static void on_bye_overdue(void *owner)
{
    session_fail(owner, "our BYE went unanswered");
}

static void send_last_bye(void *owner)
{
    struct session *session = owner;
    const struct peer_config *config = session->peer->base.config;
    struct content content;

    stop_activity(session);
    content_init(&content);
    write_reason(&content.headers,
                 &(struct release){.cause = session->feed->recording->metadata.cause});
    dialog_enter(session->dialog, DIALOG_MORTAL);
    session->change.exchange =
        exchange_begin(session->dialog, METHOD_BYE, &content, on_bye_outcome, session);
    timer_start(&session->patience, MAX(config->heartbeat_ms, config->failover_after_ms),
                on_bye_overdue, session);
}

static void on_player_event(void *owner, enum media_player_event event)
{
    struct session *session = owner;

    if (event == MEDIA_PLAYER_REFUSED) {
        /* A recorder may close its ports before it answers the BYE. */
        if (session->dialog->state == DIALOG_CONFIRMED)
            session_fail(session, "its RTP port is closed");
    } else if (event == MEDIA_PLAYER_OVERRUN) {
        log_warning(session->call.text, "recorder %s is too late for some of the audio",
                    session->peer->base.config->name);
    } else if (session->state != SESSION_CLOSING) {
        enter(session, SESSION_CLOSING);
        timer_start(&session->patience, LINGER_MS, send_last_bye, session);
    }
}

static void on_overdue(void *owner)
{
    struct session *session = owner;

    session->is_overdue = true;
    recording_review_soon(session->feed->recording);
}

static void await_audio(struct session *session)
{
    timer_start(&session->patience, session->peer->base.config->failover_after_ms, on_overdue,
                session);
}

void session_settle(struct session *session)
{
    struct streams *streams = &session->streams;
    enum streams_verdict verdict = streams_verdict(streams);

    if (session->state >= SESSION_CLOSING)
        return;
    if (verdict == STREAMS_REFUSED) {
        session_fail(session, "it takes none of our streams");
        return;
    }
    if (verdict == STREAMS_PARTIAL) {
        streams_mix(streams);
        feed_fall_back_to_mixed(session->feed, streams->mixed_label);
    }
    if (!streams->playing)
        streams->start = feed_confirm_start(session->feed, streams->start);
    streams_apply(streams);
    if (verdict == STREAMS_FLOWING) {
        timer_stop(&session->patience);
        session->is_overdue = false;
    } else if (session->state == SESSION_RECORDING) {
        await_audio(session);
    }
    enter(session, verdict == STREAMS_FLOWING ? SESSION_RECORDING : SESSION_PAUSED);
}

static void confirm(struct session *session)
{
    uint64_t position = session->probe.position;

    if (position > session->confirmed + RECORDING_OVERLAP) {
        session->confirmed = position - RECORDING_OVERLAP;
        recording_review_soon(session->feed->recording);
    }
}

/* Many recorders ignore or refuse it, so most refusals are no verdict. */
static void on_probe_response(void *owner, struct client_transaction *transaction,
                              const struct message *response)
{
    struct session *session = owner;

    (void)transaction;
    if (response && response->status < 200)
        return;
    session->probe.transaction = NULL;
    if (!response)
        return;
    session->probe.unanswered = 0;
    if (response->status == 481) {
        session_lose(session, "it no longer knows the session");
    } else if (response->status == 408 || response->status == 503) {
        session_fail(session, "it answered OPTIONS with %u", (unsigned)response->status);
    } else if (response->status < 300) {
        session->probe.is_understood = true;
        confirm(session);
    }
}

static void send_probe(struct session *session)
{
    struct content content;

    content_init(&content);
    write_requirements(&content.headers, session->peer, METHOD_OPTIONS);
    write_accept(&content.headers, session->peer);

    struct packet *packed = content_pack(&content);

    if (packed)
        session->probe.transaction =
            dialog_send(session->dialog, METHOD_OPTIONS, packed, on_probe_response, session);
    if (session->probe.transaction)
        session->probe.unanswered++;
    mem_deref(packed);
}

static void on_probe_due(void *owner)
{
    struct session *session = owner;
    struct probe *probe = &session->probe;
    const struct peer_address *address = peer_address_find(session->peer, session->address);

    /* The heartbeat may not notice, since a Retry-After suspends it. */
    if (probe->is_understood && probe->unanswered >= MAX_UNANSWERED_PROBES) {
        session_fail(session, "it no longer answers OPTIONS");
        return;
    }
    /* The heartbeat speaks for a recorder that does not answer inside the dialog. */
    if (!probe->is_understood && address && address->state == ADDRESS_UP &&
        address->heard_at >= probe->sent_at)
        confirm(session);
    forget_probe(session);
    probe->position = session->state == SESSION_RECORDING ? streams_position(&session->streams) : 0;
    probe->sent_at = host_now();
    /* It could overtake a change that is being repeated, which would then be out of order. */
    if (!session->change.exchange)
        send_probe(session);
    probe->interval_ms = MIN(2 * probe->interval_ms, session->peer->base.config->heartbeat_ms);
    timer_start(&probe->timer, probe->interval_ms, on_probe_due, session);
}

/* The spool runs on until the first sign of life, so it is then asked for early. */
void session_start_probing(struct session *session)
{
    struct probe *probe = &session->probe;

    probe->interval_ms = session->peer->base.config->heartbeat_ms;
    if (session->feed->recording->file)
        probe->interval_ms = MIN(probe->interval_ms, EARLY_PROBE_MS);
    timer_start(&probe->timer, probe->interval_ms, on_probe_due, session);
}

bool session_open_streams(struct session *session, uint64_t start)
{
    const struct recording *recording = session->feed->recording;
    const struct media_config *media = &recording->service->board->config->media;
    const struct peer_config *config = session->peer->base.config;
    bool is_emergency = recording->metadata.priority == MLPP_HIGHEST_PRIORITY;
    struct streams_plan plan = {
        .tape = recording->tape,
        .start = start,
        .mixed = session->feed->coverage.mixed_label != 0,
        .codecs = recording->codecs,
        .ports = {config->listen.ip, config->recorder->first_port, config->recorder->last_port,
                  is_emergency ? media->emergency_dscp : media->dscp, media->first_port,
                  media->last_port},
    };

    streams_close(&session->streams);

    int error = streams_open(&session->streams, &plan, on_player_event, session);

    if (error)
        session_fail(session, "we have no ports for its streams: %s", strerror(error));
    return !error;
}

struct session *session_new(struct feed *feed, struct address address, uint64_t start)
{
    struct session *session = mem_zalloc(sizeof *session, NULL);

    if (!session)
        return NULL;
    session->feed = feed;
    session->peer = feed->recorder->peer;
    session->address = address;
    session->call = feed->recording->metadata.call;
    session->user = (struct dialog_user){session, session->call.text, session_receive};
    session->confirmed = start;
    session->allows_update = session->peer->profile->presumes_update;
    session_timer_init(&session->session_timer, session->peer);
    await_audio(session);
    if (session_open_streams(session, start))
        session_invite(session);
    return session;
}
