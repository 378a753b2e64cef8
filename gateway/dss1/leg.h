/* One call reference of an E1, as a leg of a call. For the files of dss1/ only.
 *
 * Its peer holds a reference until it ends, and its call until leg_release(). So a function that
 * may end a leg is the last thing that its caller does with it, unless the caller holds one too. */
#pragma once

#include "base/fsm.h"
#include "dss1/interworking.h"

/* Named by what was last sent or received, which is the same on the user and the network side. */
enum dss1_state {
    DSS1_NULL,

    DSS1_SETUP_SENT,
    DSS1_OVERLAP_SENDING,
    DSS1_PROCEEDING_RECEIVED,
    DSS1_ALERTING_RECEIVED,

    DSS1_SETUP_RECEIVED,
    DSS1_OVERLAP_RECEIVING,
    DSS1_PROCEEDING_SENT,
    DSS1_ALERTING_SENT,
    DSS1_CONNECT_SENT, /* on the user side only */

    DSS1_ACTIVE,
    DSS1_DISCONNECT_SENT,
    DSS1_RELEASE_SENT,
    DSS1_ENDED,
};

/* Sets of states. */
enum {
    DSS1_BEFORE_PROCEEDING = FSM_TO(DSS1_SETUP_SENT) | FSM_TO(DSS1_OVERLAP_SENDING),
    DSS1_BEFORE_ALERTING = DSS1_BEFORE_PROCEEDING | FSM_TO(DSS1_PROCEEDING_RECEIVED),
    DSS1_CALLING = DSS1_BEFORE_ALERTING | FSM_TO(DSS1_ALERTING_RECEIVED),
    DSS1_CALLED = FSM_TO(DSS1_PROCEEDING_SENT) | FSM_TO(DSS1_ALERTING_SENT),
    DSS1_ANSWERED = FSM_TO(DSS1_CONNECT_SENT) | FSM_TO(DSS1_ACTIVE),
    DSS1_CLEARING = FSM_TO(DSS1_DISCONNECT_SENT) | FSM_TO(DSS1_RELEASE_SENT),
    /* The SETUP has had its first response, and no clearing has begun. */
    DSS1_UNDER_WAY = (DSS1_CALLING & ~FSM_TO(DSS1_SETUP_SENT)) | FSM_TO(DSS1_OVERLAP_RECEIVING) |
                     DSS1_CALLED | DSS1_ANSWERED,
};

enum {
    NULL_STATE = 0, /* in a call state element */
};

/* What an incoming leg needs until its answer. */
struct dss1_answering {
    struct q931_number called;
    bool owes_result; /* of mLPPCallRequest */
    int invoke_id;
    /* What the call has said while the leg had no channel to say it with. */
    bool has_progress;
    struct progress progress;
    bool answer_wanted;
};

struct dss1_leg {
    struct leg base;
    struct le in_peer;
    struct dss1_peer *peer;
    enum dss1_state state;
    bool is_outgoing;
    uint16_t reference; /* 0 until there is a SETUP */
    unsigned timeslot;
    bool inband; /* before the answer: the caller is to listen to the B channel */
    struct party_state told;

    struct timer timer; /* that of the state, which any change of state stops */
    unsigned expiries;

    struct setup setup;
    bool has_alternative;
    struct dss1_answering answering;
    struct {
        struct le in_queue;
        unsigned timeslot;
        struct timer timer;
    } wait;

    /* What is wrong with a message that was acted on, until it can be said. */
    struct q931_cause complaint;
    struct rose_components rejects;

    struct timer supervision; /* T309 while the link is down, or T322 */
    unsigned enquiries;
    enum dss1_state enquired_in;

    struct release release;
    struct timer reprieve;   /* pre-empted: the newcomer may yet ask for this channel */
    struct q931_cause cause; /* of our RELEASE */
};

/* The body may end `leg`, and no other. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `leg` is the name that is declared. */
#define DSS1_FOREACH_LEG(leg, peer)                                                                \
    for (struct dss1_leg *leg = list_ledata((peer)->legs.head), *following = dss1_leg_next(leg);   \
         leg; leg = following, following = dss1_leg_next(leg))
/* NOLINTEND(bugprone-macro-parentheses) */

typedef void dss1_message_handler(struct dss1_leg *leg, const struct q931_message *message);

/* leg.c: a leg's life. */
struct dss1_leg *dss1_leg_new(struct dss1_peer *peer);
struct dss1_leg *dss1_leg_next(const struct dss1_leg *leg);
void dss1_leg_begin(struct dss1_leg *leg);
void dss1_leg_enter(struct dss1_leg *leg, enum dss1_state state);
bool dss1_leg_is_in(const struct dss1_leg *leg, uint32_t states);
unsigned dss1_leg_state_number(const struct dss1_leg *leg);
/* Fills in the call reference. */
void dss1_leg_send(struct dss1_leg *leg, struct q931_message *message);
void dss1_leg_apply_media(struct dss1_leg *leg);
/* Frees its channel and call reference, and tells nobody. */
void dss1_leg_end(struct dss1_leg *leg);

/* leg_messages.c: which message may come when (5.8.4 to 5.8.7). */
void dss1_leg_receive(struct dss1_leg *leg, const struct q931_message *message,
                      const struct q931_report *report);
void dss1_leg_note_flaws(struct dss1_leg *leg, const struct q931_message *message,
                         const struct q931_report *report);
void dss1_leg_complain(struct dss1_leg *leg);

/* leg_incoming.c */
void dss1_leg_receive_setup(struct dss1_peer *peer, const struct q931_message *setup,
                            const struct q931_report *report);
dss1_message_handler dss1_leg_on_information;
/* How urgent it is, as far as that is known before it has been offered. */
unsigned dss1_leg_claimed_priority(const struct dss1_leg *leg);
/* It has been offered to the switchboard, and has its channel. */
void dss1_leg_proceed(struct dss1_leg *leg);

/* leg_answering.c */
void dss1_leg_progress(struct leg *base, const struct progress *progress);
void dss1_leg_answer(struct leg *base);
dss1_message_handler dss1_leg_on_connect_acknowledge;
/* Adds the result of mLPPCallRequest, if it is still owed. */
void dss1_leg_add_result(struct dss1_leg *leg, enum rose_request_status status,
                         struct q931_message *message);

/* leg_outgoing.c */
void dss1_leg_dial(struct leg *base, const struct setup *setup, const struct attempt *attempt);
void dss1_leg_send_setup(struct dss1_leg *leg);
void dss1_leg_lost_collision(struct dss1_leg *loser, const struct dss1_leg *winner);
dss1_message_handler dss1_leg_on_progress, dss1_leg_on_connect;

/* leg_notifications.c */
void dss1_leg_reconcile(struct leg *base);
dss1_message_handler dss1_leg_on_notifications;

/* leg_clearing.c (5.3) */
void dss1_leg_release(struct leg *base, const struct release *release);
void dss1_leg_receive_clearing(struct dss1_leg *leg, const struct q931_message *message,
                               const struct q931_report *report);
/* Each tells the call, and logs `why`. The first clears the far end too, and the second does not.
 */
void dss1_leg_fail(struct dss1_leg *leg, unsigned cause, const char *why);
void dss1_leg_drop(struct dss1_leg *leg, unsigned cause, const char *why);
/* The first half of those two. */
void dss1_leg_report_failure(struct dss1_leg *leg, unsigned cause, const char *why);
void dss1_leg_clear(struct dss1_leg *leg, const struct release *release);
void dss1_leg_clear_for_reuse(struct dss1_leg *leg);
/* These two skip the steps before theirs. */
void dss1_leg_send_release(struct dss1_leg *leg, unsigned cause);
void dss1_leg_send_release_complete(struct dss1_leg *leg, unsigned cause);
/* Ends it and restarts its channel, since what the far end thinks of that is unknown. */
void dss1_leg_abandon(struct dss1_leg *leg);
/* Takes the next step of a clearing without waiting for its timer. */
void dss1_leg_hasten_clearing(struct dss1_leg *leg);
void dss1_leg_await_release(struct dss1_leg *leg);

/* leg_status.c (5.8.8 to 5.8.11) */
void dss1_leg_send_status(struct dss1_leg *leg, struct q931_cause cause);
dss1_message_handler dss1_leg_on_status, dss1_leg_on_status_enquiry;
void dss1_leg_link_lost(struct dss1_leg *leg);
void dss1_leg_link_restored(struct dss1_leg *leg);
void dss1_leg_link_reset(struct dss1_leg *leg);
