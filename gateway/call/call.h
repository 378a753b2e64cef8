/* A call joins two parties. It knows no SIP and no sockets. For the files of call/ only.
 *
 * The switchboard holds the one lasting reference to a call, and drops it when the call ends. So a
 * function that may end the call is the last thing that its caller does with it. */
#pragma once

#include "call/switchboard.h"

enum call_state {
    CALL_CALLING,
    CALL_RINGING,
    CALL_ANSWERED,
    CALL_CLEARING, /* released, but a party still has digits or a tone to hear */
    CALL_ENDED,
};

enum {
    COMMAND_QUEUE_LENGTH = 8,
};

/* Group commands on their way to a party. The first is being delivered. */
struct command_queue {
    struct group_command commands[COMMAND_QUEUE_LENGTH];
    size_t length;
    enum {
        COMMAND_WAITING, /* for a link that can carry digits */
        COMMAND_SENT,
        COMMAND_SENT_IN_VAIN, /* to a leg that has been replaced since */
    } state;
    uint64_t first_since;
    struct timer timer;
};

/* One end of a call, with all that it holds. Its leg may be replaced; its ports stay. */
struct party {
    struct call *call;
    struct peer *peer; /* NULL until one is chosen */
    struct leg *leg;   /* NULL once released */
    struct media_endpoint *media;
    struct mlpp_share line;
    struct mlpp_share ports;

    struct number number; /* as its own side knows it */
    struct number functional_number;
    struct command_queue commands;
    bool draining;     /* it has left, and its last digits are still being read */
    struct timer tone; /* runs while it hears the pre-emption tone */
};

/* The search for a callee. */
struct hunt {
    const struct route_config *route;
    struct setup setup;     /* for the outgoing leg, after rewriting */
    struct number target;   /* the called number before rewriting */
    uint32_t unfit;         /* a bit for each of the route's peers that cannot take the number */
    uint32_t tried[ROUNDS]; /* the same for those that have failed */
    unsigned redirections;
    bool inband;            /* the present callee gives early media */
    struct release failure; /* of the last peer that was tried */
};

struct call {
    struct le in_switchboard;
    struct switchboard *board;
    struct call_id id;
    enum call_state state;
    struct mlpp_claim claim; /* holds the priority */
    struct mlpp_share place; /* in the gateway's own limit */
    struct media_session *media;

    struct number calling; /* these two as they arrived */
    struct number called;
    bool group_call;
    struct hunt hunt;
    struct party caller;
    struct party callee;

    struct timer deadline; /* for the answer, and later for clearing */
    struct release release;
    int64_t started_at;
    uint64_t started;
    uint64_t answered; /* 0 if it never was */
};

/* call.c: a call's life. `by` names who ended it, for the log. */
void call_enter(struct call *call, enum call_state state);
const char *call_state_name(const struct call *call);
void call_raise_priority(struct call *call, unsigned priority);
void call_release(struct call *call, const struct release *release, const char *by);
void call_fail(struct call *call, unsigned cause);
void call_preempt(struct call *call, const struct call *newcomer);
/* Lets go of each party of a clearing call that has nothing left to hear; or of all, at once. */
void call_continue_clearing(struct call *call);
void call_finish_clearing(struct call *call);

/* party.c: what a party holds. party_open() returns 0 or an errno value. */
struct party *party_other(struct party *party);
int party_open(struct party *party);
void party_attach(struct party *party, struct leg *leg);
void party_release_leg(struct party *party, const struct release *release);
void party_free_resources(struct party *party);
void party_close(struct party *party, const struct release *release);
void party_note_uui(struct party *party, const struct uui *uui);

/* hunt.c: routes, and the order in which peers are tried. */
void hunt_begin(struct call *call, const struct route_config *route, const struct number *called);
void hunt_continue(struct call *call, const struct release *failure);
void hunt_redirect(struct call *call, const struct redirection *redirection);

/* admission.c: MLPP. */
enum admission {
    ADMITTED,
    ADMISSION_BLOCKED,
    ADMISSION_FAILED,
};
/* How many calls would have to yield for this one to reach `peer`; -1 if it cannot. */
int admission_cost(struct call *call, struct peer *peer);
enum admission admit(struct call *call, struct peer *peer);

/* events.c: what legs and the media plane report. `owner` is a party. */
void party_on_leg_event(void *owner, const struct leg_event *event);
void party_on_media_event(void *owner, const struct media_event *event);

/* bridge.c: makes each party see and hear the other as it now is. */
void bridge_show(struct party *party);
void bridge_audio(struct call *call);

/* group_control.c */
bool is_group_number(const struct config *config, const struct number *number);
void group_control_begin(struct call *call);
void group_control_send(struct party *to, const struct group_command *command);
void group_control_sent(struct party *to, bool delivered);
void group_control_leg_replaced(struct party *to);
void group_control_party_left(struct party *to);
void group_control_abandon(struct party *to);
