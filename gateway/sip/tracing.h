/* Hands SIP messages to the call trace. */
#pragma once

#include "sip/peer.h"
#include "trace/trace.h"

/* A conversation is all that follows from an INVITE, forks included. The caller's tag and the kind
 * of leg keep two calls apart when a proxy sends our own INVITE back to us. */
uint64_t sip_conversation(enum trace_leg leg, struct pl call_id, struct pl callers_tag);

/* `peer` is NULL for a console that has not registered. */
void sip_trace_received(const struct listener *listener, const struct sip_peer *peer,
                        const struct message *message);
void sip_trace_sent(const struct listener *listener, const struct sip_peer *peer,
                    struct address destination, struct pl text);
