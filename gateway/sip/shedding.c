#include "sip/shedding.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/counters.h"
#include "sip/dialog.h"
#include "sip/fields.h"
#include "sip/server.h"
#include "sip/status.h"
#include "sip/uri.h"
#include "trace/trace.h"

/* No random tag begins like this. */
static const char tag_prefix[] = "shed-";

unsigned shedding_priority(const struct sip_peer *peer, int claimed, struct pl uri)
{
    const struct config *config = peer->stack->board->config;
    const struct peer_config *from = peer->base.config;
    const struct route_config *route = NULL;
    struct number called = {""};

    if (offer_granted_claim(from, claimed) == PRIORITY_NOT_GIVEN && uri.l <= MESSAGE_MAX_FIELD) {
        called = uri_number(uri);
        if (peer->profile->read_number)
            peer->profile->read_number(from, &called);
        route = config_find_route(config, from, &called);
    }
    return offer_priority(config, from, route, &called, claimed);
}

bool shedding_made_tag(struct pl tag)
{
    return tag.l >= strlen(tag_prefix) && memcmp(tag.p, tag_prefix, strlen(tag_prefix)) == 0;
}

/* The same for each repeat of a request, and not for a new attempt. */
static uint64_t fingerprint(const struct message *invite)
{
    uint64_t key = trace_key(0, &invite->cseq, sizeof invite->cseq);

    key = trace_key(key, invite->call_id.p, invite->call_id.l);
    key = trace_key(key, invite->from.tag.p, invite->from.tag.l);
    return trace_key(key, invite->via.val.p, invite->via.val.l);
}

static uint64_t *memory_of(struct sip_stack *stack, uint64_t key)
{
    return &stack->shed_calls[(key ^ key >> 32) % SHED_CALLS_REMEMBERED];
}

/* Not with 503, although RFC 4412 4.6.5 has it: the peer would take the whole trunk out of
 * service, and keep the next emergency call from us. */
static void refuse(struct sip_peer *peer, const struct message *invite)
{
    static const struct release congestion = {.cause = CAUSE_CONGESTION};
    struct content content;
    char tag[TAG_SIZE];

    snprintf(tag, sizeof tag, "%s%08" PRIx32, tag_prefix, (uint32_t)fingerprint(invite));
    content_init(&content);
    write_reason(&content.headers, &congestion);

    struct packet *response =
        compose_response(invite, status_of_release(&congestion), tag, NULL, &content);

    sip_peer_send(peer, response_destination(peer, invite), response);
    mem_deref(response);
}

/* A repeat may have crossed the refusal. To let it in would ring a desk for a caller who has
 * gone. */
static bool was_shed(const struct sip_peer *peer, const struct message *invite)
{
    if (host_now() >= peer->repeats_shed_until)
        return false;

    uint64_t key = fingerprint(invite);

    return *memory_of(peer->stack, key) == key;
}

static bool must_give_way(struct sip_peer *peer, const struct message *invite)
{
    struct switchboard *board = peer->stack->board;
    struct overload *overload = &board->overload;
    uint32_t shed_after_ms = board->config->gateway.shed_after_ms;
    bool was_queued = invite->source.transport == TRANSPORT_UDP;

    if (!invite->lag_ms && (was_queued || !overload_is_shedding(overload, MLPP_LOWEST_PRIORITY)))
        return false;
    if (message_header(invite, HEADER_REPLACES).p || server_knows(peer, invite) ||
        dialog_any_with(peer, invite->call_id))
        return false;

    unsigned priority = shedding_priority(peer, read_priority(invite), called_uri(peer, invite));

    if (invite->lag_ms <= overload_patience(shed_after_ms, priority))
        return !was_queued && !overload_admits(overload, &peer->base, priority);
    if (was_queued)
        overload_note_shed(overload, shed_after_ms, priority);
    return true;
}

bool shedding_takes(struct sip_peer *peer, const struct message *message)
{
    if (!message->is_request)
        return false;
    if (message->method == METHOD_ACK)
        return shedding_made_tag(message->to.tag);
    if (message->method != METHOD_INVITE || message->to.tag.l > 0)
        return false;
    if (!was_shed(peer, message)) {
        if (!must_give_way(peer, message))
            return false;

        uint64_t key = fingerprint(message);

        *memory_of(peer->stack, key) = key;
        peer->repeats_shed_until = host_now() + transaction_timeout(peer);
        count(COUNT_CALLS_SHED);
    }
    refuse(peer, message);
    return true;
}
