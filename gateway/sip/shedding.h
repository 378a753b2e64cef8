/* Refuses new calls under overload, with no transaction, call or record (RFC 3261 8.2.7). */
#pragma once

#include "sip/peer.h"

/* The priority that a call to `uri` will get. `claimed` may be PRIORITY_NOT_GIVEN. */
unsigned shedding_priority(const struct sip_peer *peer, int claimed, struct pl uri);
/* Whether a To tag is that of such a refusal. */
bool shedding_made_tag(struct pl tag);
/* Deals with a well-formed message if it is a call to shed, or follows from one. */
bool shedding_takes(struct sip_peer *peer, const struct message *message);
