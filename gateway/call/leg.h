/* A leg ends one protocol completely, and speaks to its call in the neutral terms below.
 *
 * The call commands a leg directly. A leg answers only by queued events, so neither is ever
 * entered from inside itself. Legs are reference counted: the call holds one reference until
 * leg_release(), and the protocol may keep the leg longer to finish its transactions. */
#pragma once

#include "base/timer.h"
#include "call/cause.h"
#include "call/history.h"
#include "call/id.h"
#include "call/peer.h"
#include "eirene/group.h"
#include "media/media.h"

enum {
    PRIORITY_NOT_GIVEN = -1,
};

/* TS 103 389 6.4.3: the holder either supplies what the held party hears, or does not. */
enum hold {
    HOLD_NONE,
    HOLD_WITH_AUDIO,
    HOLD_WITHOUT_AUDIO,
};

/* What is true of a party and may change in mid-call. */
struct party_state {
    struct number number; /* empty for a callee that has asserted none */
    struct uui uui;       /* what came with the number */
    enum hold hold;
    bool focus;    /* it hosts a conference */
    bool withheld; /* its number is not to be shown */
};

bool party_state_equal(const struct party_state *a, const struct party_state *b);
void party_state_describe(struct party_state *state, struct page *page, const char *key);

/* Where a party takes plain RTP straight from another, and in what form. Port 0 for nowhere. */
struct direct_path {
    struct address rtp;
    enum media_codec codec;
    int8_t payload;
    int8_t events;
    unsigned ptime_ms;
};

bool direct_path_same_format(const struct direct_path *a, const struct direct_path *b);

struct setup {
    struct number called;
    int priority;
    unsigned hops_left;
    struct history history;
    bool forwards_outsider; /* we ourselves have diverted the call, and its caller is no desk */
};

enum progress_kind {
    PROGRESS_PROCEEDING,
    PROGRESS_ALERTING,
    PROGRESS_FORWARDING,
    PROGRESS_QUEUED,
};

struct progress {
    enum progress_kind kind;
    bool inband;  /* there is audio for the caller to hear */
    bool focus;   /* the callee hosts a conference */
    bool waiting; /* the callee is busy and has been told of this call */
    struct uui uui;
    struct history history;
};

struct redirection {
    struct history_entry target;
    struct history history; /* as far as the peer has told it */
};

struct transfer {
    struct number target;
    bool is_refused;       /* by the leg itself, which needs no end_transfer() */
    struct leg *consulted; /* the party's leg in its call to the target, if it has one */
};

enum leg_event_kind {
    LEG_PROGRESS,
    LEG_ANSWERED,
    LEG_CHANGED, /* see `remote` */
    LEG_COMMAND,
    LEG_COMMAND_DELIVERED,
    LEG_COMMAND_FAILED,
    LEG_TRANSFER, /* its party asks for one */
    LEG_TRANSFER_FAILURE_NOTED,
    LEG_PATH_CHANGED,     /* see `own_path` and `sends_to` */
    LEG_HAND_BACK_FAILED, /* `release` has no cause if the peer would not even try */
    /* Each of these is a leg's last. */
    LEG_REDIRECTED,
    LEG_UNREACHABLE, /* another peer may do better */
    LEG_RELEASED,    /* by the peer */
    LEG_FAILED,      /* by our own supervision */
};

struct leg_event {
    enum leg_event_kind kind;
    union {
        struct progress progress;
        struct group_command command;
        struct redirection redirection;
        struct transfer transfer;
        struct release release;
    };
};

typedef void leg_event_handler(void *owner, const struct leg_event *event);

struct leg_ops {
    /* Outgoing legs. */
    void (*dial)(struct leg *leg, const struct setup *setup, const struct attempt *attempt);
    /* Incoming legs. */
    void (*progress)(struct leg *leg, const struct progress *progress);
    void (*answer)(struct leg *leg);
    /* Brings the peer in line with `wanted`, as soon as the leg is free to. */
    void (*reconcile)(struct leg *leg);
    /* Ends with LEG_COMMAND_DELIVERED or LEG_COMMAND_FAILED, unless the next one comes first. */
    void (*command)(struct leg *leg, const struct group_command *command);
    /* Answers LEG_TRANSFER. `failure` is NULL for success; else LEG_TRANSFER_FAILURE_NOTED follows.
     */
    void (*end_transfer)(struct leg *leg, const struct release *failure);
    /* Optional. Has the peer itself join its party to `target`, if it is set up for that. Ends with
     * LEG_RELEASED or LEG_HAND_BACK_FAILED. */
    bool (*hand_back)(struct leg *leg, const struct number *target);
    void (*release)(struct leg *leg, const struct release *release);
    /* For a peer that can resume its legs. A resumed one is told to go on once it has its media. */
    void (*describe)(struct leg *leg, struct page *page);
    void (*go_on)(struct leg *leg);
};

struct leg {
    const struct leg_ops *ops;
    struct peer *peer;

    /* The leg writes these, and the call reads them. */
    struct party_state remote; /* the party beyond this leg */
    struct media_link link;    /* `codec` starts as the caller's first choice */
    uint64_t conversation;     /* an incoming leg's key in the trace */
    struct direct_path own_path;
    struct address sends_to; /* port 0 while its peer sends to the relay */

    /* The call writes these, and the leg reads them. */
    struct party_state wanted; /* how the other party is to appear to this one */
    enum media_codec wanted_codec;
    struct direct_path wanted_path; /* the other party's, while the two are to be direct */
    struct call_id call_id;
    unsigned priority;
    struct media_endpoint *media; /* these two are borrowed from the call; NULL once released */
    struct entry *entry;

    leg_event_handler *handler;
    void *owner;
    struct list events;
    struct timer delivery;
    bool lost_an_event;
};

/* For the protocol. These do nothing once the leg is released. */
/* What it would describe has changed. */
void leg_touch(struct leg *leg);
void leg_post(struct leg *leg, const struct leg_event *event);
void leg_set_link(struct leg *leg, const struct media_link *link);

/* For the call. leg_release() ends the leg if it has not ended, and drops the call's reference. */
void leg_listen(struct leg *leg, leg_event_handler *handler, void *owner);
void leg_release(struct leg *leg, const struct release *release);
bool leg_is_direct(const struct leg *leg);
