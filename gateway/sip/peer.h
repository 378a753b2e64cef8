/* A SIP peer: its addresses, and what we know of their health (TS 103 389 6.4.10.1, annex A). */
#pragma once

#include "base/host.h"
#include "sip/compose.h"
#include "sip/profile.h"
#include "sip/registrant.h"
#include "sip/retention.h"
#include "sip/stack.h"

struct bearer;
struct sip_leg;
struct store;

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

/* What our last connections to a TLS address have shown. */
enum tls_verdict {
    TLS_PRESUMED,
    TLS_UNREACHABLE, /* this alone lets `optional` go without */
    TLS_UNTRUSTED,   /* until it shows a good certificate */
};

/* Owned by its peer's list. */
struct peer_address {
    struct le in_peer;
    struct le in_listener;
    struct sip_peer *peer;
    const struct address_config *origin; /* NULL for one that a console has registered */
    struct address address;
    enum address_state state;
    uint64_t heard_at;       /* its last response */
    uint64_t bad_since_call; /* the serial of the newest call when the state last turned bad */
    bool retired;            /* given up, and kept only for the calls that it may have */
    uint64_t retired_at;
    uint64_t left_alone_until; /* by Retry-After */
    struct timer timer;        /* the next heartbeat; without those, the end of a bad state */
    struct client_transaction *probe; /* the heartbeat that is out */
    uint64_t traffic_at;              /* its last message that was no OPTIONS, where that matters */
    unsigned failed_probes;           /* in a row, likewise */
    int credit;                       /* towards its next call, by weight */
    enum tls_verdict tls;
    uint64_t tls_verdict_since_call;
};

struct sip_peer {
    struct peer base; /* first, so that each points to the other */
    struct le in_stack;
    struct sip_stack *stack;
    struct listener *listener;
    const struct sip_profile *profile;
    struct list addresses; /* in the file's order */
    struct list names;
    struct bearer *bearer;   /* NULL unless it has a [terminal] */
    bool is_removed;         /* by a reload: it is heard only for the sake of its calls */
    char *contact;           /* a registered console's; the Request-URI of its calls */
    uint32_t learned_min_se; /* seconds, from its last 422 */
    struct registrant registrant;
    struct sender sender;
    struct retention retention;
    uint64_t repeats_shed_until; /* a call that was shed may be repeated until then */

    /* Optional. The state of an address has changed. It may do no more than start a timer. */
    void (*on_health)(void *owner);
    void *health_owner; /* borrowed */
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
bool sip_peer_has_calls(const struct sip_peer *peer);
/* Whose source this is, or NULL. */
struct sip_peer *sip_peer_at(const struct listener *listener, struct address source);
/* The same, among the peers that `stream` has proved itself to be. */
struct sip_peer *sip_peer_on(const struct listener *listener, struct address source,
                             const struct host_stream *stream);
/* By its IP and transport. Never true of a registration. */
bool address_may_send_from(const struct peer_address *address, struct address source);
/* Adds each address and name of its configuration. */
bool peer_origins_add(struct sip_peer *peer);
/* Adds an address from the file or from DNS, with each transport by which we call it. */
bool peer_host_add(struct sip_peer *peer, const struct address_config *origin, uint32_t ip);
bool peer_address_add(struct sip_peer *peer, const struct address_config *origin,
                      struct address address);
struct peer_address *peer_address_find(const struct sip_peer *peer, struct address address);
struct peer_address *listener_find_registered(const struct listener *listener,
                                              struct address source);
/* It gets no new calls, and is freed when those that it may have are over, perhaps at once. */
void peer_address_retire(struct peer_address *address);
/* Lets it be heard at an address from before a restart, which DNS or a registration has not given
 * it yet. False if that cannot be its address. */
bool sip_peer_recall(struct sip_peer *peer, struct address former);
void peer_address_reinstate(struct peer_address *address);
/* Completes `address` with our transport to it, and with a port if it has none that we may use.
 * It stays as secure as it was. False if its IP is not this peer's. */
bool sip_peer_owns(const struct sip_peer *peer, struct address *address);

/* transport.c */
bool sip_peer_may_use(const struct sip_peer *peer, enum transport transport);
struct address local_address(const struct sip_peer *peer, enum transport transport);
void write_contact_uri(struct text *text, const struct sip_leg *leg);
/* What the certificate of a fixed address must name. The result may point into `ip`. */
const char *certified_name(const struct peer_address *address, const struct address_text *ip);
bool sip_peer_is_connected(const struct sip_peer *peer, struct address remote);
/* The way to where `former` led: itself, or what has taken the place of a lost connection. */
struct address sip_peer_path(const struct sip_peer *peer, struct address former);
/* Connects if need be. A NULL packet is one that could not be built, and is counted. */
bool sip_peer_send(struct sip_peer *peer, struct address destination, const struct packet *packet);

/* health.c. An address that the peer does not have is ignored. */
const char *address_state_name(enum address_state state);
bool address_suits(const struct peer_address *address, const struct attempt *attempt);
/* The plain address of a peer whose TLS is optional, while we may not fall back on it. */
bool address_stands_by(const struct peer_address *address);
/* Which of these gets a call: by their weights, or else the first. */
struct peer_address *address_choose(struct peer_address *const *candidates, size_t candidate_count);
void health_start(struct peer_address *address);
void health_stop(struct peer_address *address);
void health_note_request(struct sip_peer *peer, struct address source);
void health_note_traffic(struct sip_peer *peer, const struct message *message);
void health_note_registration(struct peer_address *address);
void health_note_response(struct sip_peer *peer, struct address from,
                          const struct message *response);
void health_note_silence(struct sip_peer *peer, struct address silent);
void health_note_connection(struct sip_peer *peer, struct address remote);
void health_note_no_connection(struct sip_peer *peer, struct address remote,
                               enum host_stream_end how);

/* binding.c. Makes `source` the console's address, and takes it from any other console. Copies
 * `contact`. False without memory, or on a transport that it may not use. */
bool sip_peer_bind(struct sip_peer *peer, struct address source, const char *contact);
void sip_peer_unbind(struct sip_peer *peer);
/* Forgets a registered address at once. NULL is allowed. */
void binding_drop(struct peer_address *address);

/* reload.c. A peer that changes its place or its transport is a new peer: this names the key that
 * makes it one, or is NULL. */
const char *sip_peer_replacing_key(const struct peer_config *running,
                                   const struct peer_config *next);
/* The key by which `heir` newly claims the equipment of `gone`, or NULL. `before` is what `heir`
 * has been so far, or NULL. */
const char *sip_peer_claiming_key(const struct peer_config *gone, const struct peer_config *heir,
                                  const struct peer_config *before);
void sip_peer_reconfigure(struct peer *base, const struct peer_config *config);
void sip_peer_remove(struct peer *base);
/* `peer`, unless the message is for a call of one that had its address before. */
struct sip_peer *sip_peer_concerned(const struct listener *listener, struct sip_peer *peer,
                                    const struct message *message);

/* peer_bearer.c. Does nothing for a peer without a [terminal]. False without memory. */
bool sip_peer_add_bearer(struct sip_peer *peer, struct store *store);
/* Whether each terminal has been told of the last call's end. */
bool sip_bearers_are_quiet(const struct sip_stack *stack);

/* names.c */
bool peer_name_add(struct sip_peer *peer, const struct address_config *origin);
bool peer_names_looked_up(const struct sip_peer *peer);
