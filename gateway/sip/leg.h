/* A SIP leg: one dialog with its offers, its session timer and its glare, behind call/leg.h.
 * For the files of sip/ only.
 *
 *   leg.c            its life, its session timer and its media
 *   leg_party.c      what its messages say of the party at each end
 *   leg_incoming.c   the peer calls us
 *   leg_answering.c  our responses to that
 *   leg_outgoing.c   we call the peer
 *   leg_requests.c   the peer's requests in the dialog
 *   leg_changes.c    our re-INVITEs and UPDATEs
 *   leg_direct.c     media that passes the relay by
 *   leg_info.c       group call commands
 *   leg_refer.c      transfers that the peer asks for
 *   leg_hand_back.c  forwardings and transfers that we leave to the peer
 *   leg_bearer.c     its share of a satellite link
 *   leg_journal.c    what outlives a restart
 */
#pragma once

#include "sip/exchange.h"
#include "sip/negotiation.h"
#include "sip/session_timer.h"

enum sip_leg_state {
    SIP_LEG_NEW,
    SIP_LEG_OFFERED,  /* the peer's INVITE has no final response */
    SIP_LEG_ACCEPTED, /* our 200 to it has no ACK */
    SIP_LEG_CLOSING,  /* the same, and the BYE waits for that ACK (RFC 3261 15) */
    SIP_LEG_CALLING,  /* our INVITE has no final response */
    SIP_LEG_CONFIRMED,
    SIP_LEG_ENDED,
};

/* Our re-INVITE or UPDATE. */
struct change {
    struct exchange *exchange; /* NULL while none is out */
    enum method method;
    struct party_state telling; /* what the peer will know if it succeeds */
    bool executed;              /* a reliable provisional response has brought the answer */
    bool is_early;
    bool early_refused;
    struct timer retry;
    unsigned failures;
    bool refresh_due;
    bool offer_due; /* the peer has seen a hold of ours only in an answer */
};

/* The peer's REFER, and the subscription by which it learns the outcome (RFC 3515). */
struct referral {
    bool is_open;
    bool is_subscribed;
    uint32_t id;
    unsigned outcome;        /* a final status; 0 until it is known */
    struct exchange *notify; /* NULL while none is out */
};

struct direct_state {
    bool is_moving;       /* the change that is out is the one that leaves the relay */
    bool is_barred;       /* it stays on the relay for good */
    bool will_not_return; /* we ask again once it has accepted something else */
};

struct sip_leg {
    struct leg base; /* first, so that each points to the other */
    struct sip_peer *peer;
    enum sip_leg_state state;
    struct dialog_user user;
    struct dialog *dialog;    /* while calling, the early dialog that we follow, if any */
    enum transport transport; /* of our INVITE */

    struct negotiation negotiation;
    bool early_media_barred;
    struct session_timer session_timer;
    struct timer refresh;
    struct timer expiry;
    bool allows_update;

    struct number contact_number; /* who we are in From or To, for the dialog's life */
    struct party_state told;      /* how the peer sees the other party */
    bool asserts_identity;        /* that party is, or has been, someone else */

    struct server_transaction *invite; /* the peer's, until we have its ACK */
    struct answering *answering;       /* these two last as long as the set-up */
    struct dialling *dialling;
    struct carriage *carriage; /* NULL unless it holds or awaits a share of a bearer */
    struct change change;
    struct direct_state direct;
    struct exchange *info;
    struct referral referral;
    struct exchange *refer; /* ours; NULL while none is out */
    bool is_being_handed_back;
    struct release release; /* while closing */
};

/* leg.c */
struct sip_leg *sip_leg_new(struct sip_peer *peer);
/* NULL unless a leg uses the dialog. */
struct sip_leg *sip_leg_of(const struct dialog *dialog);
void sip_leg_enter(struct sip_leg *leg, enum sip_leg_state state);
void sip_leg_use_dialog(struct sip_leg *leg, struct dialog *dialog);
/* Ends the leg towards the peer, in the way that its state calls for. */
void sip_leg_hang_up(struct sip_leg *leg, const struct release *release);
/* Ends it without a word to the peer. */
void sip_leg_end(struct sip_leg *leg);
void sip_leg_report_end(struct sip_leg *leg, enum leg_event_kind kind,
                        const struct release *release);
/* Hangs up of our own accord, and tells the call. */
void sip_leg_fail(struct sip_leg *leg, unsigned cause, const char *why);
void sip_leg_watch_invite(struct sip_leg *leg, struct server_transaction *invite);

/* Once a leg is encrypted, it stays so. */
enum security sip_leg_srtp(const struct sip_leg *leg);
struct media_wish sip_leg_wish(const struct sip_leg *leg);
void sip_leg_apply_media(struct sip_leg *leg);
void sip_leg_restart_session_timer(struct sip_leg *leg);
void sip_leg_refresh_after(struct sip_leg *leg, uint64_t delay_ms);

/* leg_party.c */
/* A number of the peer's, in the form that it has inside the gateway. */
struct number sip_leg_read_number(const struct sip_leg *leg, struct number number);
/* The same for who somebody is. Empty if the peer can have no such party. */
struct number sip_leg_read_identity(const struct sip_leg *leg, struct number number);
/* The state that the call wants shown, less what this peer cannot be told. */
struct party_state sip_leg_showable(const struct sip_leg *leg);
void sip_leg_take_as_told(struct sip_leg *leg, const struct party_state *state);
void sip_leg_write_contact(const struct sip_leg *leg, bool focus, struct text *headers);
void sip_leg_write_identity(const struct sip_leg *leg, struct text *headers);
/* What an INVITE and its 2xx both say of our abilities. */
void sip_leg_write_abilities(const struct sip_leg *leg, struct text *headers);
void sip_leg_note_abilities(struct sip_leg *leg, const struct message *message);
/* Takes the hold from the negotiation, and the identity and focus from `message` unless it is NULL.
 * Returns whether any of them changed. */
bool sip_leg_note_party(struct sip_leg *leg, const struct message *message);

/* leg_incoming.c */
void sip_leg_receive_invite(struct sip_peer *peer, struct server_transaction *transaction);

/* leg_answering.c */
/* False without memory. */
bool sip_leg_begin_answering(struct sip_leg *leg, const struct message *invite, bool has_offer);
void sip_leg_progress(struct leg *base, const struct progress *progress);
void sip_leg_answer(struct leg *base);
void sip_leg_receive_prack(struct sip_leg *leg, struct server_transaction *transaction);
void sip_leg_refuse(struct sip_leg *leg, unsigned status, const struct release *release);
/* Whether the caller is known to have our early dialog, so that we may send requests in it. */
bool sip_leg_early_dialog_is_sure(const struct sip_leg *leg);
void sip_leg_note_early_renegotiation(struct sip_leg *leg);

/* leg_outgoing.c */
void sip_leg_dial(struct leg *base, const struct setup *setup, const struct attempt *attempt);
void sip_leg_send_first_invite(struct sip_leg *leg);
void sip_leg_follow_fork(struct sip_leg *leg, struct dialog *dialog);
void sip_leg_describe_dialling(const struct sip_leg *leg, struct page *page);
void sip_leg_stop_dialling(struct sip_leg *leg, const struct release *release);

/* leg_requests.c */
void sip_leg_receive(struct sip_leg *leg, struct server_transaction *transaction);
/* Refuses a request whose body or session interval is of no use, and returns whether it passed.
 * `leg` is NULL for an initial INVITE. */
bool screen_session_request(struct sip_peer *peer, struct server_transaction *transaction,
                            const struct sip_leg *leg, struct description *offer, bool *has_offer);
void sip_leg_write_offer(struct sip_leg *leg, struct content *content);
void sip_leg_write_answer(struct sip_leg *leg, struct content *content);
/* Takes the answer to our open offer. False if the message has no usable one. */
bool sip_leg_take_answer(struct sip_leg *leg, const struct message *message);

/* leg_changes.c */
void sip_leg_reconcile(struct leg *base);

/* leg_direct.c */
/* What our next description is to name; NULL for the relay. */
const struct direct_path *sip_leg_direct_wish(const struct sip_leg *leg);
bool sip_leg_may_move(const struct sip_leg *leg);
bool sip_leg_must_return(const struct sip_leg *leg);
/* Whether the peer is still direct, though our change was to end that. */
bool sip_leg_return_has_failed(const struct sip_leg *leg);
/* The peer has made an offer, which is taken and not yet answered, or has asked for one. */
void sip_leg_direct_note_request(struct sip_leg *leg, bool has_offer);
/* The outcomes of our change. */
void sip_leg_direct_note_accepted(struct sip_leg *leg);
void sip_leg_direct_note_refused(struct sip_leg *leg);
/* Follows each agreement, and amends the link that the relay is about to get. */
void sip_leg_direct_apply(struct sip_leg *leg, struct media_link *link);

/* leg_info.c */
void sip_leg_command(struct leg *base, const struct group_command *command);
void sip_leg_receive_info(struct sip_leg *leg, struct server_transaction *transaction);

/* leg_refer.c */
void sip_leg_receive_refer(struct sip_leg *leg, struct server_transaction *transaction);
void sip_leg_end_transfer(struct leg *base, const struct release *failure);
/* Gives an open referral its last word, ahead of our BYE. */
void sip_leg_close_referral(struct sip_leg *leg);

/* leg_hand_back.c */
bool sip_leg_hand_back(struct leg *base, const struct number *target);
void sip_leg_receive_notify(struct sip_leg *leg, struct server_transaction *transaction);

/* leg_bearer.c. The first two are for a peer that has a bearer, and go on once it has room. */
void sip_leg_dial_with_bearer(struct sip_leg *leg);
/* As switchboard_offer(). */
void sip_leg_offer_with_bearer(struct sip_leg *leg, const struct setup *setup);
/* For a leg whose call is up already. */
void sip_leg_keep_bearer(struct sip_leg *leg);
/* Follows the agreed ptime. */
void sip_leg_fit_bearer(struct sip_leg *leg);
/* What its share is sized for, or 0 if it has none. */
unsigned sip_leg_bearer_ptime(const struct sip_leg *leg);

/* leg_journal.c */
void sip_leg_describe(struct leg *base, struct page *page);
struct leg *sip_leg_resume(struct peer *base, struct page *page, bool *can_go_on);
void sip_leg_go_on(struct leg *base);
