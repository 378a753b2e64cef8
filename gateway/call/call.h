/* A call joins its anchor to one or more other parties. It knows no SIP and no sockets. For the
 * files of call/ only.
 *
 * The switchboard holds the one lasting reference to a call, and the call owns its parties. So a
 * function that may end a call or a party is the last thing that its caller does with it. */
#pragma once

#include "base/notice.h"
#include "call/switchboard.h"
#include "journal/entry.h"

enum call_state {
    CALL_CALLING,
    CALL_RINGING,
    CALL_ANSWERED,
    CALL_CLEARING, /* released, but a party still has digits or a tone to hear */
    CALL_ENDED,
};

enum party_stage {
    PARTY_SOUGHT, /* it has been called, and has not answered */
    PARTY_JOINED,
    PARTY_TRANSFERRING, /* it is handing the anchor to someone else */
    PARTY_DRAINING,     /* it has left, and its last digits are still being read */
};

enum {
    COMMAND_QUEUE_LENGTH = 8,
    MOST_PARTIES = CONFIG_MAX_MEMBERS + 2, /* a whole group, the anchor and a transferor */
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
    uint64_t sent_at;
    struct timer timer;
};

/* One end of a call, with all that it holds. Its leg may be replaced; its ports stay. */
struct party {
    struct le in_call;
    struct call *call;
    enum party_stage stage;
    bool is_caller;
    unsigned id;    /* counts those who have entered the call */
    unsigned track; /* of the recording */
    struct peer *peer;
    struct leg *leg; /* NULL only while draining */
    struct media_endpoint *media;
    struct mlpp_share line;
    struct mlpp_share ports;

    const struct route_config *route; /* that led to it, if any */
    struct number target;             /* the number that was asked for, before rewriting */
    struct number dialled;
    struct number number; /* who it is, as its own side knows it */
    struct number shown;  /* the same, as others know it */
    struct number functional_number;

    bool inband;        /* while sought: it gives early media */
    struct timer timer; /* for its answer, and later for its pre-emption tone */
    struct command_queue commands;

    /* Its transfer has failed, and a BYE may mean only that it has not understood. */
    bool in_doubt;
    struct timer doubt;
};

/* The search for someone to join the anchor. */
struct hunt {
    struct call *call;
    uint64_t serial;
    struct setup setup; /* for outgoing legs, after rewriting */
    unsigned diversions;
    struct number public_diverter; /* the last to divert, as its own route would show it */
    bool is_handed_back;           /* the anchor's own network is making the call */

    /* These start anew with each diversion. */
    const struct route_config *route;
    struct number target; /* the called number before rewriting */
    const struct group_config *group;
    struct peer *peers[CONFIG_MAX_MEMBERS];
    size_t peer_count;
    uint32_t tried[ROUNDS]; /* a bit for each of `peers` */
    struct release failure; /* of the last one that was tried; no cause before that */
    struct timer timer;     /* for an answer, or to go on after a pre-emption */
};

/* What the call's record will need. */
struct ledger {
    struct ledger_side {
        const char *peer;
        struct number number;
        struct number functional_number;
        bool has_joined;
        struct media_statistics media;
    } sides[RECORDED_TRACKS];
    uint64_t released;
    const char *released_by;
    struct call_id preempted_by;
    char preempted[CONFIG_MAX_MEMBERS * sizeof(struct call_id)];
    char commands[128];
    unsigned command_count;
    const char *recording_id; /* from before a restart */
};

struct call {
    struct le in_switchboard;
    struct switchboard *board;
    struct call_id id;
    enum call_state state;
    struct mlpp_claim claim; /* holds the priority */
    struct mlpp_share place; /* in the gateway's own limit */
    struct media_session *media;

    const char *origin; /* these four as the call arrived */
    struct number calling;
    struct number functional_number;
    struct number called;
    const char *route;
    bool group_call;
    bool all_may_join; /* an emergency call to a group */
    bool is_direct;    /* both parties have left the relay */

    /* The first is the anchor: the caller, until it transfers its partner. Of the others, those
     * that have joined stand in the order in which they did. */
    struct list parties;
    unsigned last_party_id;
    struct hunt *hunt; /* NULL while nobody is being looked for */

    const struct route_config *recorded_by; /* the first of its routes that records */
    struct recording *recording;

    /* A transferor that has hung up, and gets the call back if the transfer fails. */
    struct peer *recall_peer;
    bool recall_is_withheld;
    struct number recall_number;

    struct timer clearing_limit;
    struct release release;
    struct ledger ledger;
    int64_t started_at;
    uint64_t started;
    uint64_t answered; /* 0 if it never was */

    struct entry entry;
    bool is_from_journal;
    struct list kept_names; /* those that no configuration owns */
};

/* Each party but the anchor. The body may close `party`, and no other. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `party` is the name that is declared. */
#define FOREACH_OTHER(party, call)                                                                 \
    for (struct party *party = party_next(call_anchor(call)), *following = party_next(party);      \
         party; party = following, following = party_next(party))
#define FOREACH_PARTY(party, call)                                                                 \
    for (struct party *party = call_anchor(call), *following = party_next(party); party;           \
         party = following, following = party_next(party))
/* NOLINTEND(bugprone-macro-parentheses) */

/* call.c: a call's life. `by` names who ended it, for the log. */
struct call *call_new(struct switchboard *board);
void call_enter(struct call *call, enum call_state state);
const char *call_state_name(const struct call *call);
uint8_t call_dscp(const struct call *call);
void call_raise_priority(struct call *call, unsigned priority);
void call_release(struct call *call, const struct release *release, const char *by);
void call_fail(struct call *call, unsigned cause);
void call_preempt(struct call *call, struct call *newcomer);
/* Lets go of each party of a clearing call that has nothing left to hear; or of all, at once. */
void call_continue_clearing(struct call *call);
void call_finish_clearing(struct call *call);

/* offer.c */
bool offer_is_in_service(const struct switchboard *board, unsigned priority);

/* ledger.c */
void call_announce(const struct call *call, enum notice_kind kind);
void ledger_preemption(struct call *victim, struct call *newcomer);
void ledger_command(struct call *call, enum group_action action, bool delivered);
void ledger_party(struct ledger *ledger, const struct party *party);
void ledger_close(const struct call *call);

/* journal.c */
struct party_holdings {
    bool waits;
    struct media_checkpoint media;
};
void call_enter_journal(struct call *call);
void call_describe(struct call *call, struct ledger *ledger, struct page *page);
void party_describe(struct party *party, struct party_holdings *holdings, struct page *page);

/* party.c: who is in a call, and what each holds. The finders return NULL for nobody. */
struct party *call_anchor(const struct call *call);
struct party *party_next(const struct party *party);
struct party *call_find(const struct call *call, enum party_stage stage);
size_t call_count(const struct call *call, enum party_stage stage);
/* The one whom this party is shown: the anchor, or for the anchor the longest joined. */
struct party *party_partner(const struct party *party);
const char *party_role(const struct party *party);
bool party_began_the_call(const struct party *party);

struct party *party_new(struct call *call, struct peer *peer);
/* Makes a party the last of this call, opposite the anchor. */
void party_enter_call(struct party *party, struct call *call);
/* Returns 0 or an errno value. */
int party_open(struct party *party, struct mlpp_pool *lines);
void party_attach(struct party *party, struct leg *leg);
void party_release_leg(struct party *party, const struct release *release);
void party_give_back_line(struct party *party);
void party_free_resources(struct party *party);
void party_close(struct party *party, const struct release *release);
void call_close_sought(struct call *call, const struct release *release);
/* Empties user-user information in which a console claims a role that is not its own. */
void party_screen_uui(const struct party *party, struct uui *uui);
/* Takes on what its leg says of it. Returns whether someone else is now at this end. */
bool party_note_identity(struct party *party);

/* public_call.c: whose numbers a public network is shown. */
/* The route whose calling rewrite applies to `caller` when `route` leads to `callee`, or NULL. */
const struct route_config *route_for_caller(const struct party *caller, const struct peer *callee,
                                            const struct route_config *route,
                                            const struct number *target);
/* Before the hunt turns to `target`. */
void public_call_note_diverter(struct hunt *hunt, const struct peer *forwarder,
                               const struct number *target);
struct setup public_call_setup(const struct hunt *hunt, const struct peer *callee);

/* hunt.c: routes, diversions, and what becomes of a search that finds nobody. */
enum miss {
    MISS_BLOCKED,
    MISS_REFUSED,
    MISS_FAILED, /* we gave the attempt up ourselves */
    MISS_NO_ANSWER,
    MISS_UNREACHABLE,
};
void hunt_by_route(struct call *call, const struct route_config *route, const struct setup *setup);
/* Finds the peers of a call that has no leg. Returns 0, or the cause of its refusal. */
unsigned hunt_foresee(struct hunt *hunt, const struct route_config *route);
void hunt_for_peer(struct call *call, struct peer *peer, const struct number *number);
void hunt_redirect(struct party *party, const struct redirection *redirection);
/* The number that the operator has set for this kind of miss, or NULL. */
const struct number *hunt_forwarding(const struct hunt *hunt, enum forwarding_kind kind);
void hunt_missed(struct hunt *hunt, enum miss miss);
void hunt_fail(struct call *call, const struct release *release, const char *by);

/* failure_tone.c. The caller then stays in the clearing call for as long as the tone lasts. */
void failure_tone_start(const struct hunt *hunt, unsigned cause);

/* ring.c: whom to ring next, among a route's peers or a group's consoles. */
void ring_begin(struct hunt *hunt);
/* Whom ring_begin() would ring, a bit for each peer. If nobody, `miss` says why. */
uint32_t ring_foresee(struct hunt *hunt, enum miss *miss);
/* The call has become an emergency call while it rings a group. */
void ring_widen(struct hunt *hunt);
/* Each closes a sought party, and goes on with the search if there is one. */
void ring_party_failed(struct party *party, enum miss miss, const struct release *release);
void ring_party_preempted(struct party *party);

/* admission.c: MLPP. */
/* What others must give up for this call to reach `peer`: 0 nothing, -1 more than they need to. A
 * place among the waiting costs less than any victim, and a less urgent victim less than another.
 */
int admission_cost(struct call *call, struct peer *peer);
bool admission_plan(struct call *call, struct peer *peer, struct mlpp_plan *plan, bool *waits);
/* A new party with all that it needs. Else NULL, and `cause` says why. */
struct party *admit(struct call *call, struct peer *peer, unsigned *cause);
bool party_is_waiting(const struct party *party);
void admission_note_answer(struct party *party);

/* events.c: what legs and the media plane report. `owner` is a party. */
void party_on_leg_event(void *owner, const struct leg_event *event);
void party_on_media_event(void *owner, const struct media_event *event);

/* transfer.c */
void transfer_begin(struct party *transferor, const struct transfer *transfer);
void transfer_succeeded(struct call *call);
void transfer_failed(struct call *call, const struct release *release, const char *by);
void transfer_failure_noted(struct party *transferor);
void transfer_end_doubt(void *transferor);
void transferor_left(struct party *transferor, const struct release *release);

/* hand_back.c. False if the hunt is to ring its peers as usual. */
bool hand_back_begin(struct hunt *hunt);
void hand_back_failed(struct party *party, const struct release *why);
/* The party's peer has released it, which ends a hand-back well. */
void hand_back_note_release(const struct party *party);

/* bridge.c: makes each party see and hear the others as they now are. */
void bridge_show(struct party *party);
void bridge_audio(struct call *call);
/* All of that, for everyone, and has each leg tell its peer. */
void bridge_refresh(struct call *call);

/* direct.c: whether the voice passes the relay by. */
void direct_decide(struct call *call);
/* The same, and has the legs that it concerns tell their peers. */
void direct_refresh(struct call *call);

/* recording.c */
void recording_refresh(struct call *call);
/* Empty if it has none. */
const char *call_recording_id(const struct call *call);

/* group_control.c */
bool is_group_number(const struct config *config, const struct number *number);
void group_control_watch(struct party *party);
void group_control_send(struct party *from, const struct group_command *command);
void group_control_sent(struct party *to, bool delivered);
void group_control_leg_replaced(struct party *to);
void group_control_party_left(struct party *to);
void group_control_abandon(struct party *to);
