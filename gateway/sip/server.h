/* Server transactions (RFC 3261 17.2, RFC 6026). They also repeat a 2xx and a reliable
 * provisional response until it is acknowledged.
 *
 * The stack owns a transaction. Its user may keep a pointer to it until it has given a final
 * response, or for as long as it watches it. */
#pragma once

#include "sip/peer.h"

struct server_transaction;

enum server_event {
    SERVER_CANCELLED,
    SERVER_ACKNOWLEDGED,   /* the 2xx has its ACK; this ends the watch */
    SERVER_UNACKNOWLEDGED, /* no PRACK came; or no ACK, which ends the watch */
};

/* `message` is the CANCEL or the ACK. */
typedef void server_handler(void *owner, enum server_event event, const struct message *message);

/* Where the responses to a request go. `peer` is NULL for a stranger's. */
struct address response_destination(const struct sip_peer *peer, const struct message *request);

/* Deals with a repeated request, and returns whether it was one. */
bool server_absorb(struct sip_peer *peer, const struct message *request);
bool server_knows(const struct sip_peer *peer, const struct message *request);
/* These two return whether a transaction wanted it. */
bool server_receive_ack(struct sip_peer *peer, const struct message *ack);
bool server_receive_cancel(struct server_transaction *cancel);

/* Keeps a reference to the request until the final response. NULL without memory. */
struct server_transaction *server_begin(struct sip_peer *peer, struct message *request);
const struct message *server_request(const struct server_transaction *transaction);
/* The To tag of its responses, if the request has none. */
const char *server_tag(const struct server_transaction *transaction);
/* RFC 3261 8.2.2.2: the same request has already come by another path. */
bool server_is_merged(const struct server_transaction *transaction);

/* Keeps a reference to `owner` until the watch ends. A NULL handler ends it. */
void server_watch(struct server_transaction *transaction, server_handler *handler, void *owner);

/* Header lines for each of its responses, whoever sends it. */
void server_sign(struct server_transaction *transaction, const char *headers);

/* `content` may be NULL. */
void server_respond(struct server_transaction *transaction, unsigned status,
                    const struct content *content);
void server_respond_reliably(struct server_transaction *transaction, unsigned status,
                             const struct content *content);
void server_provisional_acknowledged(struct server_transaction *transaction);
/* A later request shows that the peer has this 2xx, so its ACK is no longer waited for. */
void server_supersede(struct server_transaction *transaction);
/* A final response that says why in a Warning. */
void server_refuse(struct server_transaction *transaction, struct refusal refusal);

/* Counts the message, answers it if that can be done, and keeps nothing. */
void server_refuse_malformed(struct sip_peer *peer, const struct message *message,
                             struct refusal refusal);

bool server_any_waiting(const struct sip_stack *stack);

/* An INVITE in the journal, that awaits its final response or the ACK of its 2xx. NULL if the page
 * has none such. A resumed 2xx is repeated. */
void server_describe(struct server_transaction *transaction, struct page *page);
struct server_transaction *server_resume(struct sip_peer *peer, struct page *page,
                                         bool is_accepted);
