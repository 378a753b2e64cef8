#include "sip/tracing.h"

#include <strings.h>

#include "base/array.h"
#include "sip/skim.h"

/* What ties a message to its conversation. */
struct bearings {
    bool is_response;
    struct pl call_id;
    struct pl from_tag;
    struct pl to_tag;
};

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

static struct bearings skim_bearings(struct pl text)
{
    struct skimmed headers[] = {{"Call-ID", "i"}, {"From", "f"}, {"To", "t"}};

    skim_headers(text, headers, LENGTH_OF(headers));
    return (struct bearings){
        .is_response = text.l > 4 && strncasecmp(text.p, "SIP/", 4) == 0,
        .call_id = headers[0].value,
        .from_tag = tag_of(headers[1].value),
        .to_tag = tag_of(headers[2].value),
    };
}

static void trace(const struct listener *listener, const struct sip_peer *peer, bool is_sent,
                  struct address remote, struct pl text, struct bearings bearings)
{
    bool we_are_from = is_sent != bearings.is_response;
    struct pl our_tag = we_are_from ? bearings.from_tag : bearings.to_tag;
    struct pl their_tag = we_are_from ? bearings.to_tag : bearings.from_tag;
    struct trace_message message = {
        .protocol = TRACE_SIP,
        .is_sent = is_sent,
        .local = peer ? local_address(peer, remote.transport) : listener->address,
        .remote = remote,
        .keys[TRACE_INCOMING] = sip_conversation(TRACE_INCOMING, bearings.call_id, their_tag),
        .keys[TRACE_OUTGOING] = sip_conversation(TRACE_OUTGOING, bearings.call_id, our_tag),
        .peer = peer ? peer->base.config->name : "",
        .octets = text.p,
        .length = text.l,
    };

    trace_add(&message);
}

void sip_trace_received(const struct listener *listener, const struct sip_peer *peer,
                        const struct message *message)
{
    struct bearings parsed = {!message->is_request, message->call_id, message->from.tag,
                              message->to.tag};

    if (trace_is_on())
        trace(listener, peer, false, message->source, message->text,
              message->fault.status ? skim_bearings(message->text) : parsed);
}

void sip_trace_sent(const struct listener *listener, const struct sip_peer *peer,
                    struct address destination, struct pl text)
{
    if (trace_is_on())
        trace(listener, peer, true, destination, text, skim_bearings(text));
}
