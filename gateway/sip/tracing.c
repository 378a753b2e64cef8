#include "sip/tracing.h"

#include <strings.h>

#include "base/array.h"
#include "sip/skim.h"

uint64_t sip_conversation(enum trace_leg leg, struct pl call_id, struct pl callers_tag)
{
    uint64_t key = trace_key(trace_key(0, &leg, sizeof leg), call_id.p, call_id.l);

    return trace_key(key, callers_tag.p, callers_tag.l);
}

static struct pl tag_of(struct pl party)
{
    struct pl tag = {0};

    span_parameter(party, "tag", &tag);
    return tag;
}

void sip_trace(const struct listener *listener, const struct sip_peer *peer, bool is_sent,
               struct address remote, struct pl text)
{
    if (!trace_is_on())
        return;

    struct skimmed headers[] = {{"Call-ID", "i"}, {"From", "f"}, {"To", "t"}};

    skim_headers(text, headers, LENGTH_OF(headers));

    bool is_response = text.l > 4 && strncasecmp(text.p, "SIP/", 4) == 0;
    bool we_are_from = is_sent != is_response;
    struct pl call_id = headers[0].value;
    struct pl from = tag_of(headers[1].value);
    struct pl to = tag_of(headers[2].value);
    struct trace_message message = {
        .protocol = TRACE_SIP,
        .is_sent = is_sent,
        .local = peer ? local_address(peer, remote.transport) : listener->address,
        .remote = remote,
        .keys[TRACE_INCOMING] = sip_conversation(TRACE_INCOMING, call_id, we_are_from ? to : from),
        .keys[TRACE_OUTGOING] = sip_conversation(TRACE_OUTGOING, call_id, we_are_from ? from : to),
        .peer = peer ? peer->base.config->name : "",
        .octets = text.p,
        .length = text.l,
    };

    trace_add(&message);
}
