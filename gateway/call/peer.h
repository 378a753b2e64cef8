/* A neighbour, as a call sees it. Each protocol embeds this in its own peer, and owns it. */
#pragma once

#include "config/config.h"
#include "media/media.h"
#include "mlpp/mlpp.h"

#define ANONYMOUS_USER "anonymous"

struct leg;
struct page;
struct peer;
struct peer_view;

/* What a profile's equipment does and expects, whatever its protocol. */
struct peer_traits {
    bool has_no_media;       /* it never answers, so a call to it needs no ports */
    bool takes_numbers_only; /* and no user names */
    bool makes_own_tones;    /* it supplies the ringback and hold tones that fall to its side */
    bool supervises_media;   /* it clears a call in which promised media stops */
    bool is_trusted_with_withheld; /* it is given such a number, and shows it to nobody */
    bool knows_no_hold;            /* so it is not told of one, and only hears our tone */
    bool is_public;                /* it has no railway data, and is told of no change but hold */
};

/* A call first tries what is thought alive, at all of its route's peers. Then it tries what is
 * thought dead, since that verdict may be out of date. */
enum round {
    ROUND_LIVE,
    ROUND_DOUBTFUL,
};

enum {
    ROUNDS = 2,
};

struct attempt {
    enum round round;
    unsigned priority;
    uint64_t call_serial; /* what has failed since this call began is not tried again */
    bool has_alternative; /* so giving up early is better than waiting long */
};

struct peer_ops {
    bool (*is_worth_trying)(const struct peer *peer, const struct attempt *attempt);
    /* A leg that is ready to dial, or NULL. The caller owns the reference. */
    struct leg *(*new_leg)(struct peer *peer);
    /* Optional. The same from what a leg has described, to go on or to be released. */
    struct leg *(*resume_leg)(struct peer *peer, struct page *page, bool *can_go_on);
    /* For a peer whose audio takes no RTP ports; else NULL. As media_endpoint_open(). */
    int (*open_media)(struct peer *peer, struct media_endpoint **endpoint,
                      struct media_session *session, media_event_handler *handler, void *owner);
    /* Fills in the state and the addresses. */
    void (*describe)(const struct peer *peer, struct peer_view *view);
};

struct peer {
    const struct peer_ops *ops;
    const struct peer_traits *traits;
    const struct peer_config *config;
    struct mlpp_pool lines;
    uint64_t overload_turn; /* the last that it has used */

    /* A console's. */
    struct mlpp_pool waiting;     /* the place of a call that waits for a line */
    struct mlpp_share *waiter;    /* whoever has it */
    struct forwarding forwarding; /* the file's, until the operator changes it */
    bool forwarding_is_operators[FORWARDING_KINDS];
};

void peer_init(struct peer *peer, const struct peer_ops *ops, const struct peer_traits *traits,
               const struct peer_config *config);

/* Lines and forwardings that the operator has set carry over. */
void peer_reconfigure(struct peer *peer, const struct peer_config *config);
bool peer_needs_ports(const struct peer *peer);
bool peer_is_told_of_hold(const struct peer *peer);
bool peer_takes_number(const struct peer *peer, const struct number *number);
/* What this peer is given for a number that is withheld. */
struct number peer_withheld_number(const struct peer *peer, const struct number *number);
/* A console has only its own numbers. */
bool peer_may_appear_as(const struct peer *peer, const struct number *number);
/* A functional number is international, so it may have a code in front of the console's number. */
bool peer_may_have_role(const struct peer *peer, const struct number *functional_number);
