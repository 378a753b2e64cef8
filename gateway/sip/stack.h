/* The SIP stack: its sockets, its peers, and the tables in which messages find their transaction
 * or dialog. */
#pragma once

#include "call/switchboard.h"
#include "sip/message.h"

struct sip_peer;

struct sip_stack {
    struct switchboard *board; /* borrowed */
    struct list listeners;
    struct list peers;
    /* The first two own what is in them. */
    struct hash *server_transactions;
    struct hash *client_transactions;
    struct hash *dialogs;
    size_t transaction_count; /* without heartbeats */
    size_t dialog_count;
};

/* One local address, which peers may share. */
struct listener {
    struct le in_stack;
    struct sip_stack *stack;
    struct address address;
    struct host_socket *socket;
    struct hash *sources; /* its peers' addresses, by IP */
};

/* The stack is freed by mem_deref(), after every call has ended. NULL without memory. */
struct sip_stack *sip_stack_new(struct switchboard *board);

/* The stack owns the peer. Returns 0 or an errno value. */
int sip_stack_add_peer(struct sip_stack *stack, const struct peer_config *config,
                       struct peer **peer);

/* Whether each name has been looked up once. */
bool sip_stack_knows_its_peers(const struct sip_stack *stack);
/* Whether nothing of ours is still waiting for a response or an ACK. */
bool sip_stack_is_quiet(const struct sip_stack *stack);

/* dispatch.c: takes a well-formed message from a peer to whatever it concerns. */
void dispatch(struct sip_peer *peer, struct message *message);
