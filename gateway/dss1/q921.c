/* The procedures of Q.921 clause 5. Our own receiver is never busy, and we never ask for a release.
 */
#include "dss1/q921.h"

#include <stdlib.h>
#include <string.h>

#include "base/fsm.h"
#include "base/log.h"
#include "base/timer.h"
#include "dss1/q921_frame.h"
#include "dss1/q921_queue.h"

enum state {
    DOWN,
    ESTABLISHING, /* states 4 and 5 of annex B */
    ESTABLISHED,  /* 7 */
    RECOVERING,   /* 8 */
    RESETTING,    /* 5, while layer 3 still takes the link for established */
};

#define RELEASED (FSM_TO(DOWN) | FSM_TO(ESTABLISHING))

static const struct fsm_state states[] = {
    [DOWN] = {"down", FSM_TO(ESTABLISHING)},
    [ESTABLISHING] = {"establishing", FSM_TO(DOWN) | FSM_TO(ESTABLISHED)},
    [ESTABLISHED] = {"established", RELEASED | FSM_TO(RECOVERING) | FSM_TO(RESETTING)},
    [RECOVERING] = {"recovering", RELEASED | FSM_TO(ESTABLISHED) | FSM_TO(RESETTING)},
    [RESETTING] = {"resetting", RELEASED | FSM_TO(ESTABLISHED)},
};

static const struct fsm machine = {"data link", states};

/* What starts afresh with each establishment. */
struct transfer {
    unsigned acknowledged; /* V(A): the number of the queue's oldest message */
    unsigned outstanding;  /* V(S) - V(A) */
    unsigned expected;     /* V(R) */
    bool peer_is_busy;
    bool has_rejected; /* the REJ exception condition of 5.8.1 */
    bool owes_acknowledgement;
};

struct q921_link {
    struct q921_settings settings;
    const struct q921_handlers *handlers;
    void *owner;

    enum state state;
    struct transfer transfer;
    unsigned retransmissions;
    unsigned fruitless_setups; /* since the oldest message was first sent */
    bool told_of_wrong_side;
    struct timer t200;
    struct timer t203;
    struct q921_queue queue;
    char name[];
};

static timer_handler on_t200;
static timer_handler on_t203;

static void enter(struct q921_link *link, enum state state)
{
    if (state != link->state)
        link->state = fsm_step(&machine, NULL, link->state, state);
}

static bool transfers(const struct q921_link *link)
{
    return link->state == ESTABLISHED || link->state == RECOVERING;
}

static void start_t200(struct q921_link *link)
{
    timer_stop(&link->t203);
    timer_start(&link->t200, link->settings.t200_ms, on_t200, link);
}

static void start_t203(struct q921_link *link)
{
    timer_stop(&link->t200);
    timer_start(&link->t203, link->settings.t203_ms, on_t203, link);
}

static void send_frame(struct q921_link *link, struct q921_frame frame)
{
    uint8_t octets[Q921_MAX_FRAME];

    frame.receive_number = link->transfer.expected;
    link->transfer.owes_acknowledgement = false;
    link->handlers->send_frame(link->owner, octets,
                               q921_frame_encode(&frame, link->settings.network_side, octets));
}

static void respond(struct q921_link *link, enum q921_frame_type type, bool final)
{
    send_frame(link, (struct q921_frame){.type = type, .poll_final = final});
}

static void poll_with(struct q921_link *link, enum q921_frame_type type)
{
    start_t200(link);
    send_frame(link, (struct q921_frame){.type = type, .command = true, .poll_final = true});
}

/* 5.6.1 */
static void send_what_waits(struct q921_link *link)
{
    struct transfer *transfer = &link->transfer;

    while (link->state == ESTABLISHED && !transfer->peer_is_busy &&
           transfer->outstanding < Q921_WINDOW && transfer->outstanding < link->queue.count) {
        const struct q921_queued *queued = q921_queue_at(&link->queue, transfer->outstanding);
        unsigned number = (transfer->acknowledged + transfer->outstanding++) % Q921_MODULUS;

        if (!link->t200.running)
            start_t200(link);
        send_frame(link, (struct q921_frame){.type = Q921_I,
                                             .command = true,
                                             .send_number = number,
                                             .information = queued->octets,
                                             .length = queued->length});
    }
}

/* 5.7 would discard the queue. We send it again, since a repeated message does Q.931 less harm than
 * a lost one. But a message that the other end answers only with resets must not block the rest. */
static void restart_transfer(struct q921_link *link)
{
    if (link->transfer.outstanding > 0 && ++link->fruitless_setups > Q921_MAX_FRUITLESS_RESETS) {
        log_warning(NULL, "peer %s: layer 2 gives up a message that is never acknowledged",
                    link->name);
        q921_queue_drop_oldest(&link->queue, 1);
        link->fruitless_setups = 0;
    }
    link->transfer = (struct transfer){0};
}

static void establish(struct q921_link *link)
{
    bool was_established = q921_is_established(link);

    restart_transfer(link);
    enter(link, ESTABLISHED);
    link->told_of_wrong_side = false;
    start_t203(link);
    send_what_waits(link);
    if (was_established)
        link->handlers->reset(link->owner);
    else
        link->handlers->established(link->owner);
}

static void release(struct q921_link *link, enum state next)
{
    bool was_established = q921_is_established(link);

    enter(link, next);
    link->transfer = (struct transfer){0};
    link->fruitless_setups = 0;
    q921_queue_keep_only(&link->queue, Q921_UNTIL_DISCARD);
    if (was_established)
        link->handlers->released(link->owner);
}

/* 5.7.1 */
static void reset(struct q921_link *link, const char *reason)
{
    if (!transfers(link))
        return;
    log_warning(NULL, "peer %s: layer 2 is set up afresh after %s", link->name, reason);
    enter(link, RESETTING);
    link->retransmissions = 0;
    poll_with(link, Q921_SABME);
}

static void recover(struct q921_link *link, unsigned retransmissions)
{
    enter(link, RECOVERING);
    link->retransmissions = retransmissions;
    poll_with(link, Q921_RR);
}

/* 5.5.1.3 and 5.6.7 */
static void on_t200(void *owner)
{
    struct q921_link *link = owner;

    if (link->state == ESTABLISHED) {
        recover(link, 1);
    } else if (link->state == ESTABLISHING) {
        poll_with(link, Q921_SABME);
    } else if (link->retransmissions < Q921_RETRANSMISSIONS) {
        link->retransmissions++;
        poll_with(link, link->state == RECOVERING ? Q921_RR : Q921_SABME);
    } else if (link->state == RECOVERING) {
        reset(link, "unanswered polls");
    } else {
        poll_with(link, Q921_SABME);
        release(link, ESTABLISHING);
    }
}

/* 5.10.3 */
static void on_t203(void *owner)
{
    recover(owner, 0);
}

/* 5.6.3.2 to 5.6.5 */
static void take_acknowledgement(struct q921_link *link, const struct q921_frame *frame)
{
    struct transfer *transfer = &link->transfer;
    unsigned count = (frame->receive_number - transfer->acknowledged) % Q921_MODULUS;
    bool answers_poll = link->state == RECOVERING && !frame->command && frame->poll_final;

    if (count > transfer->outstanding) {
        reset(link, "an acknowledgement of what we never sent");
        return;
    }
    q921_queue_drop_oldest(&link->queue, count);
    transfer->acknowledged = frame->receive_number;
    transfer->outstanding -= count;
    if (count > 0)
        link->fruitless_setups = 0;
    if (link->state == RECOVERING && !answers_poll)
        return;

    enter(link, ESTABLISHED);
    if (answers_poll || frame->type == Q921_REJ)
        transfer->outstanding = 0;
    if (transfer->outstanding == 0 && !transfer->peer_is_busy)
        start_t203(link);
    else if (count > 0 || frame->type == Q921_RNR)
        start_t200(link);
    send_what_waits(link);
}

/* 5.6.2 and 5.8.1. An I frame of ours, such as layer 3's reply, saves the RR. */
static void on_information(struct q921_link *link, const struct q921_frame *frame)
{
    struct transfer *transfer = &link->transfer;
    bool in_sequence = frame->send_number == transfer->expected;
    bool rejects = !in_sequence && !transfer->has_rejected;

    transfer->has_rejected = !in_sequence;
    if (in_sequence) {
        transfer->expected = (transfer->expected + 1) % Q921_MODULUS;
        transfer->owes_acknowledgement = true;
    }
    if (rejects || frame->poll_final)
        respond(link, rejects ? Q921_REJ : Q921_RR, frame->poll_final);
    if (in_sequence && frame->length > 0)
        link->handlers->message(link->owner, frame->information, frame->length);
    take_acknowledgement(link, frame);
    if (transfer->owes_acknowledgement)
        respond(link, Q921_RR, false);
}

static void on_supervisory(struct q921_link *link, const struct q921_frame *frame)
{
    link->transfer.peer_is_busy = frame->type == Q921_RNR;
    if (frame->command && frame->poll_final)
        respond(link, Q921_RR, true);
    take_acknowledgement(link, frame);
}

/* When two SABMEs cross, 5.5.5.1 waits for the other end's UA. We do not: ours is as a rule lost to
 * an end that has only just come up, and its repeat would reset a link that is in use by then. */
static void on_sabme(struct q921_link *link, const struct q921_frame *frame)
{
    respond(link, Q921_UA, frame->poll_final);
    establish(link);
}

/* 5.5.3.2, 5.5.4 and 5.5.5.2 */
static void on_disc(struct q921_link *link, const struct q921_frame *frame)
{
    bool was_transferring = transfers(link);

    respond(link, was_transferring ? Q921_UA : Q921_DM, frame->poll_final);
    if (was_transferring)
        poll_with(link, Q921_SABME);
    release(link, ESTABLISHING);
}

/* Table 9. After a refusal, T200 paces the next SABME. */
static void on_dm(struct q921_link *link, const struct q921_frame *frame)
{
    if (link->state == RESETTING && frame->poll_final)
        release(link, ESTABLISHING);
    else if (link->state == RECOVERING || !frame->poll_final)
        reset(link, "DM");
}

static void on_frame(struct q921_link *link, const struct q921_frame *frame)
{
    switch (frame->type) {
    case Q921_I:
        if (transfers(link))
            on_information(link, frame);
        break;
    case Q921_RR:
    case Q921_RNR:
    case Q921_REJ:
        if (transfers(link))
            on_supervisory(link, frame);
        break;
    case Q921_SABME:
        on_sabme(link, frame);
        break;
    case Q921_UA:
        if (!transfers(link) && frame->poll_final)
            establish(link);
        break;
    case Q921_DISC:
        on_disc(link, frame);
        break;
    case Q921_DM:
        on_dm(link, frame);
        break;
    case Q921_FRMR:
        reset(link, "FRMR");
        break;
    case Q921_UI: /* on a point-to-point link, Q.931 uses only acknowledged transfer */
    case Q921_XID:
        break;
    }
}

static void tell_of_wrong_side(struct q921_link *link)
{
    if (!link->told_of_wrong_side)
        log_warning(NULL, "peer %s: both ends seem to be the %s side, or the line is looped back",
                    link->name, link->settings.network_side ? "network" : "user");
    link->told_of_wrong_side = true;
}

void q921_receive(struct q921_link *link, const uint8_t *frame, size_t length)
{
    struct q921_frame decoded;

    if (link->state == DOWN)
        return;
    switch (q921_frame_decode(frame, length, !link->settings.network_side, &decoded)) {
    case Q921_FRAME_SOUND:
        on_frame(link, &decoded);
        break;
    case Q921_FRAME_WRONG_SIDE:
        tell_of_wrong_side(link);
        break;
    case Q921_FRAME_REJECTED:
        reset(link, "an undefined frame, or one of the wrong length");
        break;
    case Q921_FRAME_NOT_OURS:
        break;
    }
}

void q921_set_layer1(struct q921_link *link, bool up)
{
    if (!up) {
        timer_stop(&link->t200);
        timer_stop(&link->t203);
        release(link, DOWN);
    } else if (link->state == DOWN) {
        enter(link, ESTABLISHING);
        poll_with(link, Q921_SABME);
    }
}

bool q921_send(struct q921_link *link, const uint8_t *message, size_t length,
               enum q921_lifetime lifetime)
{
    if (lifetime == Q921_UNTIL_RELEASE && !q921_is_established(link))
        return false;
    if (!q921_queue_add(&link->queue, message, length, lifetime))
        return false;
    send_what_waits(link);
    return true;
}

void q921_discard(struct q921_link *link)
{
    if (!q921_is_established(link))
        q921_queue_drop_oldest(&link->queue, link->queue.count);
}

bool q921_is_established(const struct q921_link *link)
{
    return transfers(link) || link->state == RESETTING;
}

const char *q921_state_name(const struct q921_link *link)
{
    return states[link->state].name;
}

struct q921_link *q921_open(const struct q921_settings *settings,
                            const struct q921_handlers *handlers, void *owner)
{
    size_t name_size = strlen(settings->name) + 1;
    struct q921_link *link = calloc(1, sizeof *link + name_size);

    if (!link)
        return NULL;
    link->settings = *settings;
    link->settings.name = memcpy(link->name, settings->name, name_size);
    link->handlers = handlers;
    link->owner = owner;
    link->t200.standing = link->t203.standing = true;
    return link;
}

void q921_close(struct q921_link *link)
{
    if (!link)
        return;
    timer_stop(&link->t200);
    timer_stop(&link->t203);
    free(link);
}
