#include "dss1/leg.h"

#include <string.h>

enum {
    TO_THE_END = DSS1_CLEARING | FSM_TO(DSS1_ENDED),
    TO_AN_ANSWER = FSM_TO(DSS1_ACTIVE) | TO_THE_END,
    TO_ALERTING = FSM_TO(DSS1_ALERTING_RECEIVED) | TO_AN_ANSWER,
    TO_PROCEEDING = FSM_TO(DSS1_PROCEEDING_RECEIVED) | TO_ALERTING,
};

static const struct fsm_state states[] = {
    [DSS1_NULL] = {"null",
                   FSM_TO(DSS1_SETUP_SENT) | FSM_TO(DSS1_SETUP_RECEIVED) | FSM_TO(DSS1_ENDED)},
    [DSS1_SETUP_SENT] = {"setup sent",
                         FSM_TO(DSS1_NULL) | FSM_TO(DSS1_OVERLAP_SENDING) | TO_PROCEEDING},
    [DSS1_OVERLAP_SENDING] = {"overlap sending", TO_PROCEEDING},
    [DSS1_PROCEEDING_RECEIVED] = {"proceeding received", TO_ALERTING},
    [DSS1_ALERTING_RECEIVED] = {"alerting received", TO_AN_ANSWER},
    [DSS1_SETUP_RECEIVED] = {"setup received", FSM_TO(DSS1_OVERLAP_RECEIVING) |
                                                   FSM_TO(DSS1_PROCEEDING_SENT) | TO_THE_END},
    [DSS1_OVERLAP_RECEIVING] = {"overlap receiving", FSM_TO(DSS1_PROCEEDING_SENT) | TO_THE_END},
    [DSS1_PROCEEDING_SENT] = {"proceeding sent",
                              FSM_TO(DSS1_ALERTING_SENT) | DSS1_ANSWERED | TO_THE_END},
    [DSS1_ALERTING_SENT] = {"alerting sent", DSS1_ANSWERED | TO_THE_END},
    [DSS1_CONNECT_SENT] = {"connect sent", TO_AN_ANSWER},
    [DSS1_ACTIVE] = {"active", TO_THE_END},
    [DSS1_DISCONNECT_SENT] = {"disconnect sent", FSM_TO(DSS1_RELEASE_SENT) | FSM_TO(DSS1_ENDED)},
    [DSS1_RELEASE_SENT] = {"release sent", FSM_TO(DSS1_ENDED)},
    [DSS1_ENDED] = {"ended", 0},
};

static const struct fsm machine = {"DSS1 leg", states};

/* 2.1: the same states as U1, N6 and so on. */
static const struct {
    uint8_t user;
    uint8_t network;
} state_numbers[DSS1_ENDED + 1] = {
    [DSS1_SETUP_SENT] = {1, 6},          [DSS1_OVERLAP_SENDING] = {2, 25},
    [DSS1_PROCEEDING_RECEIVED] = {3, 9}, [DSS1_ALERTING_RECEIVED] = {4, 7},
    [DSS1_SETUP_RECEIVED] = {6, 1},      [DSS1_OVERLAP_RECEIVING] = {25, 2},
    [DSS1_PROCEEDING_SENT] = {9, 3},     [DSS1_ALERTING_SENT] = {7, 4},
    [DSS1_CONNECT_SENT] = {8, 8},        [DSS1_ACTIVE] = {10, 10},
    [DSS1_DISCONNECT_SENT] = {11, 12},   [DSS1_RELEASE_SENT] = {19, 19},
};

void dss1_leg_enter(struct dss1_leg *leg, enum dss1_state state)
{
    leg->state = fsm_step(&machine, leg->base.call_id.text, leg->state, state);
    timer_stop(&leg->timer);
    leg->expiries = 0;
    if (dss1_leg_is_in(leg, TO_THE_END)) {
        timer_stop(&leg->reprieve);
        dss1_stop_waiting(leg);
    }
}

bool dss1_leg_is_in(const struct dss1_leg *leg, uint32_t some_states)
{
    return FSM_TO(leg->state) & some_states;
}

unsigned dss1_leg_state_number(const struct dss1_leg *leg)
{
    return dss1_settings(leg->peer)->network_side ? state_numbers[leg->state].network
                                                  : state_numbers[leg->state].user;
}

struct dss1_leg *dss1_leg_new(struct dss1_peer *peer)
{
    /* Group commands go as tones, and the far end cannot ask us for a transfer. */
    static const struct leg_ops ops = {
        .dial = dss1_leg_dial,
        .progress = dss1_leg_progress,
        .answer = dss1_leg_answer,
        .reconcile = dss1_leg_reconcile,
        .release = dss1_leg_release,
    };
    struct dss1_leg *leg = mem_zalloc(sizeof *leg, NULL);

    if (!leg)
        return NULL;
    leg->base.ops = &ops;
    leg->base.peer = &peer->base;
    leg->base.link.codec = MEDIA_PCMA;
    leg->peer = peer;
    return leg;
}

struct dss1_leg *dss1_leg_next(const struct dss1_leg *leg)
{
    return leg ? list_ledata(leg->in_peer.next) : NULL;
}

void dss1_leg_begin(struct dss1_leg *leg)
{
    list_append(&leg->peer->legs, &leg->in_peer, mem_ref(leg));
}

void dss1_leg_end(struct dss1_leg *leg)
{
    struct dss1_peer *peer = leg->peer;

    dss1_leg_enter(leg, DSS1_ENDED);
    timer_stop(&leg->supervision);
    dss1_give_back_channel(leg);
    if (leg->in_peer.list) {
        list_unlink(&leg->in_peer);
        mem_deref(leg);
    }
    dss1_serve_waiters(peer);
}

void dss1_leg_send(struct dss1_leg *leg, struct q931_message *message)
{
    message->reference = (struct q931_call_reference){
        .to_originator = !leg->is_outgoing,
        .value = leg->reference,
    };
    dss1_send(leg->peer, leg->base.call_id.text, message);
}

/* Before the answer, audio flows only towards the caller. */
void dss1_leg_apply_media(struct dss1_leg *leg)
{
    bool answered = dss1_leg_is_in(leg, DSS1_ANSWERED);
    struct media_link link = {
        .sends = answered || (leg->inband && !leg->is_outgoing),
        .receives = answered || (leg->inband && leg->is_outgoing),
        .codec = MEDIA_PCMA,
        .ptime_ms = MEDIA_DEFAULT_PTIME_MS,
    };
    int error =
        leg->base.media ? media_endpoint_connect(leg->base.media, leg->peer->e1, leg->timeslot) : 0;

    if (error) {
        log_error(leg->base.call_id.text, "cannot connect timeslot %u: %s", leg->timeslot,
                  strerror(error));
        leg_post(&leg->base,
                 &(struct leg_event){LEG_FAILED, .release.cause = CAUSE_RESOURCE_UNAVAILABLE});
    }
    leg_set_link(&leg->base, &link);
}
