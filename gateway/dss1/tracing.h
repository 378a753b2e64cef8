/* Hands Q.931 messages to the call trace. */
#pragma once

#include "dss1/peer.h"
#include "trace/trace.h"

uint64_t dss1_conversation(const struct dss1_peer *peer, enum trace_leg leg, uint16_t reference);
void dss1_trace(const struct dss1_peer *peer, bool is_sent, struct q931_call_reference reference,
                const uint8_t *octets, size_t length);
