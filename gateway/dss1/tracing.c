#include "dss1/tracing.h"

#include <string.h>

uint64_t dss1_conversation(const struct dss1_peer *peer, enum trace_leg leg, uint16_t reference)
{
    const char *name = peer->base.config->name;
    uint64_t key = trace_key(trace_key(0, name, strlen(name)), &leg, sizeof leg);

    return trace_key(key, &reference, sizeof reference);
}

void dss1_trace(const struct dss1_peer *peer, bool is_sent, struct q931_call_reference reference,
                const uint8_t *octets, size_t length)
{
    const struct peer_config *config = peer->base.config;
    enum trace_leg leg = reference.to_originator == is_sent ? TRACE_INCOMING : TRACE_OUTGOING;
    struct trace_message message = {
        .protocol = TRACE_Q931,
        .is_sent = is_sent,
        .local = config->listen,
        .remote = config->addresses[0].address,
        .peer = config->name,
        .octets = (const char *)octets,
        .length = length,
    };

    message.keys[leg] = dss1_conversation(peer, leg, reference.value);
    trace_add(&message);
}
