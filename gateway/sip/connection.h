/* TCP and TLS connections (RFC 3261 18). A listener owns its connections. Transactions and dialogs
 * name one only by its remote address, so none of them dangles when it goes. */
#pragma once

#include "base/host.h"
#include "sip/framer.h"
#include "sip/peer.h"

enum connection_state {
    CONNECTION_OPENING,
    CONNECTION_OPEN,
    CONNECTION_CLOSING, /* it goes as soon as the present event has been dealt with */
};

struct connection {
    struct le in_listener;
    struct le in_stack;
    struct listener *listener;
    struct address remote;
    bool we_connected;
    struct sip_peer *fixed_peer; /* the one with this IP, once it has proved what it must */
    enum connection_state state;
    struct host_stream *stream;
    uint64_t last_heard; /* or when it began */
    uint64_t lag_ms;     /* how long much has been waiting to be read; 0 if little is */
    struct timer timer;
    struct timer message_deadline;
    struct framer framer;
};

/* connection.c. These two return NULL on failure. The second takes over `stream` in any case. */
struct connection *connection_open(const struct peer_address *address);
struct connection *connection_accept(struct listener *listener, struct address source,
                                     struct host_stream *stream);
/* Returns 0 or an errno value. */
int connection_send(struct connection *connection, const char *data, size_t length);
void connection_close(struct connection *connection, const char *why);
/* Closes those that the peer has lost with an address, or by being removed and having no calls.
 * The far end then connects afresh, as whoever has that address now. */
void connections_close_former(const struct sip_peer *peer);

/* Whose it is. NULL for a stranger's, who can only register. */
struct sip_peer *connection_peer(const struct connection *connection);
/* The peer's, or with a NULL peer any that we accepted. A port of 0 stands for any. */
struct connection *connection_find(const struct listener *listener, const struct sip_peer *peer,
                                   struct address remote);

/* acceptor.c. Listens for the transports that the peer may use. Returns 0 or an errno value. */
int acceptors_open(struct sip_peer *peer);
/* Learns whose an accepted connection is, once it is open. False if it is to be refused. */
bool acceptor_identify(struct connection *connection);
