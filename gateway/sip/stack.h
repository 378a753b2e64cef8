/* The SIP stack: its sockets, its peers, and the tables in which messages find their transaction
 * or dialog. */
#pragma once

#include "call/switchboard.h"
#include "sip/compose.h"
#include "sip/intake.h"

struct listener;
struct sip_peer;

enum {
    SHED_CALLS_REMEMBERED = 32768,
};

struct sip_stack {
    struct switchboard *board; /* borrowed */
    struct list listeners;
    struct list peers;
    struct list connections; /* of all its listeners */
    struct host_tls *tls;    /* NULL unless a peer uses it */
    /* The first two own what is in them. */
    struct hash *server_transactions;
    struct hash *client_transactions;
    struct hash *dialogs;
    size_t transaction_count; /* without heartbeats */
    size_t dialog_count;
    struct intake intake;
    uint64_t shed_calls[SHED_CALLS_REMEMBERED]; /* fingerprints; a new one may displace an old */

    /* Optional, and set together. `may_register` is asked about every stranger, so it is cheap.
     * `registrar` gets each well-formed REGISTER from a source that may register, with the peer
     * that has this source, if any. It returns false to leave the request to the stack. */
    bool (*may_register)(void *owner, const struct listener *listener, struct address source);
    bool (*registrar)(void *owner, struct listener *listener, struct sip_peer *source_peer,
                      struct message *request);
    void *registrar_owner; /* borrowed */
};

/* One local address, which peers may share. */
struct listener {
    struct le in_stack;
    struct sip_stack *stack;
    struct address address;
    struct host_socket *socket;
    struct hash *sources; /* its peers' addresses, by IP */
    struct list acceptors;
    struct hash *connections; /* by IP */
    unsigned peer_count;
    uint32_t longest_t1_ms; /* of its peers */
};

/* The stack is freed by mem_deref(), after every call has ended. NULL without memory. */
struct sip_stack *sip_stack_new(struct switchboard *board);

/* The stack owns the peer. Returns 0 or an errno value. */
int sip_stack_add_peer(struct sip_stack *stack, const struct peer_config *config,
                       struct peer **peer);

/* Frees the peers beyond the first `peer_count`, which must have sent and received nothing. */
void sip_stack_keep_only(struct sip_stack *stack, uint32_t peer_count);

/* Whether each name has been looked up once. */
bool sip_stack_knows_its_peers(const struct sip_stack *stack);
/* Whether nothing of ours is still waiting for a response or an ACK. */
bool sip_stack_is_quiet(const struct sip_stack *stack);

/* `peer` is the one that has the source, or NULL. */
bool listener_may_register(const struct listener *listener, const struct sip_peer *peer,
                           struct address source);
void listener_receive(struct listener *listener, struct sip_peer *peer, struct message *message);
/* transport.c. A NULL packet is one that could not be built, and is counted. */
void listener_send(struct listener *listener, struct address destination,
                   const struct packet *packet);

/* dispatch.c: takes a well-formed message from a peer to whatever it concerns. */
void dispatch(struct sip_peer *peer, struct message *message);
