/* A SIP peer: its addresses, and what we know of their health (TS 103 389 6.4.10.1, annex A). */
#pragma once

#include "sip/compose.h"
#include "sip/profile.h"
#include "sip/stack.h"

enum {
    PEER_MAX_ADDRESSES = 32,
};

/* From worst to best. */
enum address_state {
    ADDRESS_DOWN,
    ADDRESS_UNAVAILABLE, /* it said 503 */
    ADDRESS_UNKNOWN,
    ADDRESS_UP,
};

/* Owned by its peer's list. */
struct peer_address {
    struct le in_peer;
    struct le in_listener;
    struct sip_peer *peer;
    const struct address_config *origin; /* NULL for one that a console has registered */
    struct address address;
    enum address_state state;
    uint64_t bad_since_call; /* the serial of the newest call when the state last turned bad */
    bool retired;            /* given up, and kept only for the calls that it may have */
    uint64_t retired_at;
    uint64_t left_alone_until; /* by Retry-After */
    struct timer timer;        /* the next heartbeat; without those, the end of a bad state */
    struct client_transaction *probe; /* the heartbeat that is out */
};

struct sip_peer {
    struct peer base; /* first, so that each points to the other */
    struct le in_stack;
    struct sip_stack *stack;
    struct listener *listener;
    const struct sip_profile *profile;
    struct list addresses; /* in the file's order */
    struct list names;
    char *contact;           /* a registered console's; the Request-URI of its calls */
    uint32_t learned_min_se; /* seconds, from its last 422 */
};

static inline bool address_is_registered(const struct peer_address *address)
{
    return !address->origin;
}

static inline bool sip_peer_registers(const struct sip_peer *peer)
{
    return peer->base.config->address_count == 0;
}

/* RFC 3261's timers, in proportion to the peer's T1. */
static inline uint64_t timer_t1(const struct sip_peer *peer)
{
    return peer->base.config->t1_ms;
}

static inline uint64_t timer_t2(const struct sip_peer *peer)
{
    return 8 * timer_t1(peer);
}

static inline uint64_t timer_t4(const struct sip_peer *peer)
{
    return 10 * timer_t1(peer);
}

static inline uint64_t transaction_timeout(const struct sip_peer *peer)
{
    return 64 * timer_t1(peer);
}

/* peer.c */
struct sip_peer *sip_peer_new(struct listener *listener, const struct peer_config *config);
/* Whose source this is, or NULL. */
struct sip_peer *sip_peer_at(const struct listener *listener, struct address source);
/* A NULL packet is one that could not be built, and is counted. */
void sip_peer_send(struct sip_peer *peer, struct address destination, const struct packet *packet);
bool peer_address_add(struct sip_peer *peer, const struct address_config *origin,
                      struct address address);
struct peer_address *peer_address_find(const struct sip_peer *peer, struct address address);
struct peer_address *listener_find_registered(const struct listener *listener,
                                              struct address source);
/* It gets no new calls, and is freed when those that it may have are over, perhaps at once. */
void peer_address_retire(struct peer_address *address);
void peer_address_reinstate(struct peer_address *address);
/* Completes `address` with a port if it has none. False if its IP is not this peer's. */
bool sip_peer_owns(const struct sip_peer *peer, struct address *address);

/* health.c. An address that the peer does not have is ignored. */
const char *address_state_name(enum address_state state);
bool address_suits(const struct peer_address *address, const struct attempt *attempt);
void health_start(struct peer_address *address);
void health_stop(struct peer_address *address);
void health_note_request(struct sip_peer *peer, struct address source);
void health_note_registration(struct peer_address *address);
void health_note_response(struct sip_peer *peer, struct address from,
                          const struct message *response);
void health_note_silence(struct sip_peer *peer, struct address silent);

/* binding.c. Makes `source` the console's address, and takes it from any other console. Copies
 * `contact`. False without memory. */
bool sip_peer_bind(struct sip_peer *peer, struct address source, const char *contact);
void sip_peer_unbind(struct sip_peer *peer);

/* names.c */
bool peer_name_add(struct sip_peer *peer, const struct address_config *origin);
bool peer_names_looked_up(const struct sip_peer *peer);
