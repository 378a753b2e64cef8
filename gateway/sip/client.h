/* Client transactions (RFC 3261 17.1, RFC 6026).
 *
 * The stack owns a transaction. Its user may keep a pointer to it until the handler has been given
 * a final response or a timeout. */
#pragma once

#include "sip/peer.h"

struct client_transaction;

/* `response` is NULL on a timeout, or when the connection has failed. Every 2xx to an INVITE comes
 * here, repeats included, since each needs an ACK. */
typedef void client_handler(void *owner, struct client_transaction *transaction,
                            const struct message *response);

/* The transaction keeps a reference to `owner` for as long as it lives. `handler` and `owner` may
 * be NULL. Returns NULL if the request cannot be built. */
struct client_transaction *client_begin(struct sip_peer *peer, struct address destination,
                                        const struct request *request, client_handler *handler,
                                        void *owner);
/* For heartbeats: it counts as no work in progress, and only borrows `owner`. */
struct client_transaction *client_begin_standing(struct sip_peer *peer, struct address destination,
                                                 const struct request *request,
                                                 client_handler *handler, void *owner);
/* Lent until the final response. */
struct pl client_request_text(const struct client_transaction *transaction);
struct address client_destination(const struct client_transaction *transaction);

/* An INVITE in the journal, that awaits its final response. A resumed one sends nothing. It may
 * have had a provisional response meanwhile, so it can be cancelled at once. */
void client_describe(const struct client_transaction *transaction, struct page *page);
/* The INVITE of the page, whose source is where it went; or NULL. The caller owns it. */
struct message *client_former_invite(struct page *page);
struct client_transaction *client_resume(struct sip_peer *peer, const struct message *invite,
                                         client_handler *handler, void *owner);
/* Ends it without a word. Not from its own handler. */
void client_forget(struct client_transaction *transaction);

/* Cancels an INVITE as soon as RFC 3261 9.1 allows. Keeps a reference to
 * `content`, which may be NULL. */
void client_cancel(struct client_transaction *transaction, struct packet *content);

/* Sends the ACK for a 2xx. It is the same each time for one `response`. */
void client_acknowledge(struct sip_peer *peer, const struct message *response,
                        struct address destination, const struct request *ack);

/* False if no transaction wants the response. */
bool client_receive(struct sip_peer *peer, const struct message *response);
bool client_knows(const struct sip_peer *peer, const struct message *response);
/* These look at every transaction. */
void client_note_loss(const struct sip_peer *peer, struct address connection);
bool client_any_to(const struct sip_peer *peer, struct address destination);
bool client_any_waiting(const struct sip_stack *stack);
