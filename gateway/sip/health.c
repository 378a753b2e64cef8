/* Which of a peer's addresses are alive: by OPTIONS heartbeat (TS 103 389 6.4.10.1), and by how new
 * calls fare. Nothing here touches a call. */
#include "base/host.h"
#include "base/random.h"
#include "sip/capabilities.h"
#include "sip/client.h"
#include "sip/fields.h"
#include "sip/peer.h"
#include "sip/uri.h"

enum {
    /* Without heartbeats, how long an address is passed over before it is tried again. */
    DOWN_FOR_MS = 30000,
};

static const char *const state_names[] = {
    [ADDRESS_DOWN] = "down",
    [ADDRESS_UNAVAILABLE] = "unavailable",
    [ADDRESS_UNKNOWN] = "unknown",
    [ADDRESS_UP] = "up",
};

const char *address_state_name(enum address_state state)
{
    return state_names[state];
}

static const struct peer_address *secure_twin(const struct peer_address *address)
{
    struct address plain = address->address;

    if (address->peer->base.config->tls != SECURITY_OPTIONAL || address_is_registered(address) ||
        address_is_secure(plain))
        return NULL;
    return peer_address_find(address->peer,
                             (struct address){plain.ip, plain.port + 1, TRANSPORT_TLS});
}

bool address_stands_by(const struct peer_address *address)
{
    const struct peer_address *twin = secure_twin(address);

    return twin && twin->tls != TLS_UNREACHABLE;
}

bool address_suits(const struct peer_address *address, const struct attempt *attempt)
{
    bool is_live = address->state >= ADDRESS_UNKNOWN;
    const struct peer_address *twin = secure_twin(address);

    if (address->retired || address_stands_by(address) ||
        !registrant_admits(address->peer, address->address))
        return false;
    if (attempt->round == ROUND_LIVE)
        return is_live;
    /* The call may have found TLS unreachable only now, when the live round is over. */
    if (is_live && twin)
        return twin->tls_verdict_since_call >= attempt->call_serial;
    return !is_live && address->bad_since_call < attempt->call_serial &&
           (host_now() >= address->left_alone_until || attempt->priority == MLPP_HIGHEST_PRIORITY);
}

/* Smooth weighted round robin: 75 and 25 take turns as A, A, B, A. */
struct peer_address *address_choose(struct peer_address *const *candidates, size_t candidate_count)
{
    struct peer_address *chosen = NULL;
    int total = 0;

    for (size_t i = 0; i < candidate_count; i++) {
        struct peer_address *address = candidates[i];
        int weight = address->origin ? (int)address->origin->weight : 0;

        address->credit += weight;
        total += weight;
        if (weight > 0 && (!chosen || address->credit > chosen->credit))
            chosen = address;
    }
    if (!chosen)
        return candidate_count > 0 ? candidates[0] : NULL;
    chosen->credit -= total;
    return chosen;
}

static void enter(struct peer_address *address, enum address_state state)
{
    if (state == address->state)
        return;
    log_write(state < ADDRESS_UNKNOWN ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, NULL,
              "peer %s: %s is %s", address->peer->base.config->name,
              address_text(address->address).text, state_names[state]);
    if (address->state >= ADDRESS_UNKNOWN)
        address->bad_since_call = address->peer->stack->board->last_serial;
    address->state = state;
    if (address->peer->on_health)
        address->peer->on_health(address->peer->health_owner);
}

static uint32_t heartbeat_interval(const struct peer_address *address)
{
    return address->peer->base.config->heartbeat_ms;
}

static void on_timer(void *owner);

static void note_response(struct peer_address *address, const struct message *response)
{
    uint32_t seconds = 0;
    bool overloaded = response->status == 503;
    bool asks_for_quiet = (overloaded || response->method == METHOD_OPTIONS) &&
                          read_retry_after(response, &seconds) && seconds > 0;

    address->heard_at = host_now();
    if (asks_for_quiet) {
        uint64_t quiet = seconds * UINT64_C(1000);

        address->left_alone_until = host_now() + quiet;
        if (overloaded || quiet > heartbeat_interval(address))
            timer_start(&address->timer, quiet, on_timer, address);
    }
    /* RFC 3261 21.5.4: without Retry-After, a 503 to an INVITE concerns that call alone. And an
     * emergency call that gets through does not end a peer's maintenance. */
    if (overloaded && (asks_for_quiet || response->method == METHOD_OPTIONS))
        enter(address, ADDRESS_UNAVAILABLE);
    else if (response->method == METHOD_OPTIONS || address->state != ADDRESS_UNAVAILABLE)
        enter(address, ADDRESS_UP);
}

/* For an address that is probed when idle, the wait starts with the outcome of the last probe. */
static void pace(struct peer_address *address, bool has_answered)
{
    const struct trunk_config *trunk = &address->peer->base.config->trunk;
    uint32_t wait = heartbeat_interval(address);

    address->failed_probes = has_answered ? 0 : address->failed_probes + 1;
    if (!has_answered)
        wait = address->failed_probes == 1 ? trunk->recovery_after_ms : trunk->recovery_interval_ms;
    timer_start(&address->timer, wait, on_timer, address);
}

static void on_heartbeat_response(void *owner, struct client_transaction *transaction,
                                  const struct message *response)
{
    struct peer_address *address = owner;

    (void)transaction;
    if (response && response->status < 200)
        return;
    address->probe = NULL;
    if (address->peer->profile->is_probed_when_idle)
        pace(address, response != NULL);
    if (response)
        note_response(address, response);
    else
        enter(address, ADDRESS_DOWN);
}

static void send_heartbeat(struct peer_address *address)
{
    struct sip_peer *peer = address->peer;
    char tag[TAG_SIZE];
    char call_id[CALL_ID_SIZE];
    struct content content;
    TEXT_ON_STACK(to, URI_SIZE);
    TEXT_ON_STACK(from, URI_SIZE);

    /* TS 103 389 6.4.10.0: the URI names the entity itself, with no user. */
    text_format(&to, "sip:%s", uri_host(address->address).text);
    text_format(&from, "sip:%s", local_host(peer).text);
    random_token(tag, sizeof tag);
    random_token(call_id, sizeof call_id);
    content_init(&content);
    write_requirements(&content.headers, peer, METHOD_OPTIONS);
    write_accept(&content.headers, peer);

    struct packet *packed = content_pack(&content);
    struct request request = {
        .method = METHOD_OPTIONS,
        .uri = span_of(to.start),
        .from = {span_of(from.start), span_of(tag)},
        .to = {.uri = span_of(to.start)},
        .call_id = span_of(call_id),
        .cseq = 1,
        .max_forwards = MAX_FORWARDS,
        .content = packed,
    };

    if (packed)
        address->probe =
            client_begin_standing(peer, address->address, &request, on_heartbeat_response, address);
    mem_deref(packed);
}

/* A probe gets all of its transaction's time. */
static void probe_if_idle(struct peer_address *address)
{
    uint64_t now = host_now();
    uint64_t idle_at = address->traffic_at + heartbeat_interval(address);
    bool is_busy = address->state >= ADDRESS_UNKNOWN && now < idle_at;

    timer_start(&address->timer, is_busy ? idle_at - now : heartbeat_interval(address), on_timer,
                address);
    if (is_busy)
        address->failed_probes = 0;
    else if (!address->probe)
        send_heartbeat(address);
}

static void on_timer(void *owner)
{
    struct peer_address *address = owner;

    if (!heartbeat_interval(address)) {
        if (address->state < ADDRESS_UNKNOWN)
            enter(address, ADDRESS_UNKNOWN);
        return;
    }
    if (address->peer->profile->is_probed_when_idle) {
        probe_if_idle(address);
        return;
    }
    if (address->probe)
        enter(address, ADDRESS_DOWN);
    health_stop(address);
    timer_start(&address->timer, heartbeat_interval(address), on_timer, address);
    if (!address_stands_by(address))
        send_heartbeat(address);
}

void health_start(struct peer_address *address)
{
    address->state = ADDRESS_UNKNOWN;
    address->timer.standing = true;
    registrant_note_addresses(address->peer);
    address->traffic_at = host_now();
    if (heartbeat_interval(address))
        timer_start(&address->timer, 0, on_timer, address);
}

void health_stop(struct peer_address *address)
{
    timer_stop(&address->timer);
    if (address->probe)
        client_forget(address->probe);
    address->probe = NULL;
}

/* That its requests reach us does not show that ours reach it, so this revives nothing. */
void health_note_request(struct sip_peer *peer, struct address source)
{
    /* A connection comes from any port. */
    if (source.transport != TRANSPORT_UDP)
        sip_peer_owns(peer, &source);

    struct peer_address *address = peer_address_find(peer, source);

    if (address && address->state == ADDRESS_UNKNOWN)
        enter(address, ADDRESS_UP);
}

void health_note_traffic(struct sip_peer *peer, const struct message *message)
{
    if (!peer->profile->is_probed_when_idle || message->method == METHOD_OPTIONS)
        return;

    struct address source = message->source;

    source.port = peer_address_find(peer, source) ? source.port : 0;

    struct peer_address *address =
        sip_peer_owns(peer, &source) ? peer_address_find(peer, source) : NULL;

    if (address)
        address->traffic_at = host_now();
}

void health_note_registration(struct peer_address *address)
{
    address->left_alone_until = 0;
    enter(address, ADDRESS_UP);
}

void health_note_response(struct sip_peer *peer, struct address from,
                          const struct message *response)
{
    struct peer_address *address = peer_address_find(peer, from);

    if (address && !address->retired)
        note_response(address, response);
}

void health_note_silence(struct sip_peer *peer, struct address silent)
{
    struct peer_address *address = peer_address_find(peer, silent);

    if (!address || address->retired || host_now() < address->left_alone_until)
        return;
    enter(address, ADDRESS_DOWN);
    registrant_doubt(peer);
    /* A desk has no other address to stand in for it, so it is soon given another chance. */
    if (!heartbeat_interval(address))
        timer_start(&address->timer, peer->base.config->console ? timer_t4(peer) : DOWN_FOR_MS,
                    on_timer, address);
}

void health_note_connection(struct sip_peer *peer, struct address remote)
{
    struct peer_address *address = peer_address_find(peer, remote);

    if (address)
        address->tls = TLS_PRESUMED;
}

void health_note_no_connection(struct sip_peer *peer, struct address remote,
                               enum host_stream_end how)
{
    struct peer_address *address = peer_address_find(peer, remote);

    if (!address || address->tls == TLS_UNTRUSTED)
        return;
    if (how != HOST_STREAM_UNREACHABLE) {
        address->tls = how == HOST_STREAM_UNTRUSTED ? TLS_UNTRUSTED : TLS_PRESUMED;
    } else if (address->tls != TLS_UNREACHABLE) {
        address->tls = TLS_UNREACHABLE;
        address->tls_verdict_since_call = peer->stack->board->last_serial;
    }
}
