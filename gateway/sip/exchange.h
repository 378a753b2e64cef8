/* One request of ours inside a dialog, seen through to its outcome: with the PRACKs and the ACK of
 * a re-INVITE, and by way of an alternate proxy if the first stays silent (TS 103 389 6.4.1).
 *
 * Its transactions own it. Its user may keep a pointer until the handler has had the outcome. */
#pragma once

#include "sip/dialog.h"

struct exchange;

/* Runs for each reliable provisional response, and last with the final one, or with NULL on a
 * timeout. */
typedef void exchange_handler(void *owner, const struct message *response);

/* `handler` may be NULL. Returns NULL if the request cannot be built. */
struct exchange *exchange_begin(struct dialog *dialog, enum method method,
                                const struct content *content, exchange_handler *handler,
                                void *owner);
/* Whether a refusal says when the request may be tried again. */
bool exchange_asks_for_delay(const struct message *response, uint64_t *delay_ms);
/* Lets it finish without telling anyone. NULL is allowed. */
void exchange_detach(struct exchange *exchange);

/* Acknowledges a reliable provisional response, and moves `last_rseq` on. False for one that is
 * repeated or out of order, which is then to be ignored (RFC 3262 4). */
bool exchange_prack(struct dialog *dialog, const struct message *response, uint32_t *last_rseq);

void exchange_bye(struct dialog *dialog, const struct content *content);
/* For a stack that is being freed. */
void exchange_drop_owed_byes(const struct sip_stack *stack);
