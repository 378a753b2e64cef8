#include "sip/peer.h"

#include "base/host.h"
#include "gateway.h"
#include "sip/connection.h"
#include "sip/leg.h"
#include "sip/uri.h"

_Static_assert((int)PEER_MAX_ADDRESSES <= (int)PEER_VIEW_MAX_ADDRESSES, "the view shows them all");

static const struct sip_profile *const profiles[] = {
    [PROFILE_GSMR] = &gsmr_profile,           [PROFILE_SIP] = &plain_profile,
    [PROFILE_SATELLITE] = &satellite_profile, [PROFILE_CONSOLE] = &plain_profile,
    [PROFILE_IMS_TRUNK] = &ims_trunk_profile, [PROFILE_RECORDER] = &recorder_profile,
};

static bool is_worth_trying(const struct peer *base, const struct attempt *attempt)
{
    const struct sip_peer *peer = (const struct sip_peer *)base;
    struct le *element;

    LIST_FOREACH (&peer->addresses, element) {
        if (address_suits(element->data, attempt))
            return true;
    }
    return false;
}

static struct leg *new_leg(struct peer *base)
{
    struct sip_leg *leg = sip_leg_new((struct sip_peer *)base);

    return leg ? &leg->base : NULL;
}

static void describe(const struct peer *base, struct peer_view *view)
{
    const struct sip_peer *peer = (const struct sip_peer *)base;
    enum address_state best = ADDRESS_DOWN;
    struct le *element;

    LIST_FOREACH (&peer->addresses, element) {
        const struct peer_address *address = element->data;

        if (address->retired || address_stands_by(address))
            continue;

        enum address_state state = registrant_is_missing(peer) ? ADDRESS_DOWN : address->state;

        view->addresses[view->address_count++] =
            (struct address_view){address->address, address->origin ? address->origin->name : NULL,
                                  address_state_name(state)};
        best = MAX(best, state);
    }
    view->state = address_state_name(best);
}

static const struct peer_ops ops = {
    .is_worth_trying = is_worth_trying,
    .new_leg = new_leg,
    .resume_leg = sip_leg_resume,
    .describe = describe,
};

static void destroy_peer(void *data)
{
    struct sip_peer *peer = data;

    registrant_stop(peer);
    mem_deref(peer->contact);
    mem_deref(peer->bearer);
    list_flush(&peer->names);
    list_flush(&peer->addresses);
}

struct sip_peer *sip_peer_new(struct listener *listener, const struct peer_config *config)
{
    struct sip_peer *peer = mem_zalloc(sizeof *peer, destroy_peer);

    if (!peer)
        return NULL;
    peer->stack = listener->stack;
    peer->listener = listener;
    peer->profile = profiles[config->profile];
    peer_init(&peer->base, &ops, &peer->profile->traits, config);
    return peer_origins_add(peer) ? peer : mem_deref(peer);
}

bool peer_origins_add(struct sip_peer *peer)
{
    const struct peer_config *config = peer->base.config;

    for (size_t i = 0; i < config->address_count; i++) {
        const struct address_config *origin = &config->addresses[i];

        if (!(origin->name ? peer_name_add(peer, origin)
                           : peer_host_add(peer, origin, origin->address.ip)))
            return false;
    }
    return true;
}

static void destroy_address(void *data)
{
    struct peer_address *address = data;

    health_stop(address);
    list_unlink(&address->in_peer);
    hash_unlink(&address->in_listener);
}

bool peer_address_add(struct sip_peer *peer, const struct address_config *origin,
                      struct address address)
{
    struct peer_address *known = peer_address_find(peer, address);

    if (known && known->retired && origin) {
        known->origin = origin;
        peer_address_reinstate(known);
    }
    if (known)
        return true;
    if (list_count(&peer->addresses) == PEER_MAX_ADDRESSES)
        return false;

    struct peer_address *added = mem_zalloc(sizeof *added, destroy_address);
    struct le *later = list_head(&peer->addresses);

    if (!added)
        return false;
    added->peer = peer;
    added->origin = origin;
    added->address = address;
    while (later && ((struct peer_address *)later->data)->origin <= origin)
        later = later->next;
    if (later)
        list_insert_before(&peer->addresses, later, &added->in_peer, added);
    else
        list_append(&peer->addresses, &added->in_peer, added);
    hash_append(peer->listener->sources, address.ip, &added->in_listener, added);
    health_start(added);
    return true;
}

/* Where TLS is optional, it is on the next port, as 5061 is after 5060, and is tried first. */
bool peer_host_add(struct sip_peer *peer, const struct address_config *origin, uint32_t ip)
{
    const struct peer_config *config = peer->base.config;
    uint16_t port = origin->address.port;
    struct address plain = {ip, port, config->tcp ? TRANSPORT_TCP : TRANSPORT_UDP};
    struct address secure = {ip, port + (config->tls == SECURITY_OPTIONAL), TRANSPORT_TLS};

    return (config->tls == SECURITY_OFF || peer_address_add(peer, origin, secure)) &&
           (config->tls == SECURITY_REQUIRED || peer_address_add(peer, origin, plain));
}

struct peer_address *peer_address_find(const struct sip_peer *peer, struct address address)
{
    struct le *element;

    LIST_FOREACH (&peer->addresses, element) {
        struct peer_address *candidate = element->data;

        if (address_equal(candidate->address, address))
            return candidate;
    }
    return NULL;
}

bool sip_peer_has_calls(const struct sip_peer *peer)
{
    return peer->base.lines.used > 0 || dialog_any_live(peer, NULL);
}

static void free_when_unused(void *owner)
{
    struct peer_address *address = owner;
    const struct sip_peer *peer = address->peer;

    if (dialog_any_live(peer, address) || client_any_to(peer, address->address)) {
        timer_start(&address->timer, timer_t4(peer), free_when_unused, address);
        return;
    }
    mem_deref(address);
    connections_close_former(peer);
}

static void set_aside(struct peer_address *address)
{
    address->retired = true;
    address->retired_at = host_now();
    health_stop(address);
    registrant_note_addresses(address->peer);
}

void peer_address_retire(struct peer_address *address)
{
    if (!address->retired)
        set_aside(address);
    free_when_unused(address);
}

static const struct address_config *any_name_of(const struct peer_config *config)
{
    for (size_t i = 0; i < config->address_count; i++) {
        if (config->addresses[i].name)
            return &config->addresses[i];
    }
    return NULL;
}

bool sip_peer_recall(struct sip_peer *peer, struct address former)
{
    const struct address_config *name = any_name_of(peer->base.config);
    struct address own = former;

    if (!sip_peer_may_use(peer, former.transport))
        return false;
    if (sip_peer_owns(peer, &own) ||
        (sip_peer_registers(peer) && former.transport != TRANSPORT_UDP))
        return true;
    if ((!name && !sip_peer_registers(peer)) || sip_peer_at(peer->listener, former) ||
        !peer_address_add(peer, name, former))
        return false;

    struct peer_address *address = peer_address_find(peer, former);

    set_aside(address);
    timer_start(&address->timer, timer_t4(peer), free_when_unused, address);
    return true;
}

void peer_address_reinstate(struct peer_address *address)
{
    if (!address->retired)
        return;
    address->retired = false;
    timer_stop(&address->timer);
    health_start(address);
}

struct peer_address *listener_find_registered(const struct listener *listener,
                                              struct address source)
{
    struct le *element;

    LIST_FOREACH (hash_list(listener->sources, source.ip), element) {
        struct peer_address *candidate = element->data;

        if (address_is_registered(candidate) && address_equal(candidate->address, source))
            return candidate;
    }
    return NULL;
}

bool address_may_send_from(const struct peer_address *address, struct address source)
{
    return !address_is_registered(address) && address->address.ip == source.ip &&
           address_is_secure(address->address) == address_is_secure(source) &&
           sip_peer_may_use(address->peer, source.transport);
}

static bool is_proved(const struct peer_address *address, const struct host_stream *stream)
{
    if (!stream || !address_is_secure(address->address))
        return true;

    struct address_text ip = ip_text(address->address.ip);

    return host_stream_proves(stream, certified_name(address, &ip));
}

/* Equipment often sends from another port than it listens on, so the IP is enough where it leaves
 * no doubt. */
static struct sip_peer *find_source(const struct listener *listener, struct address source,
                                    const struct host_stream *stream, bool retired)
{
    struct sip_peer *with_this_ip = NULL;
    bool ambiguous = false;
    struct le *element;

    LIST_FOREACH (hash_list(listener->sources, source.ip), element) {
        const struct peer_address *candidate = element->data;

        if (candidate->retired != retired || !address_may_send_from(candidate, source) ||
            !is_proved(candidate, stream))
            continue;
        if (candidate->address.port == source.port)
            return candidate->peer;
        ambiguous |= with_this_ip && with_this_ip != candidate->peer;
        with_this_ip = candidate->peer;
    }
    return ambiguous ? NULL : with_this_ip;
}

struct sip_peer *sip_peer_on(const struct listener *listener, struct address source,
                             const struct host_stream *stream)
{
    struct sip_peer *peer = find_source(listener, source, stream, false);

    return peer ? peer : find_source(listener, source, stream, true);
}

/* A registration proves no more than the very address that it came from. */
struct sip_peer *sip_peer_at(const struct listener *listener, struct address source)
{
    const struct peer_address *registered = listener_find_registered(listener, source);

    return registered ? registered->peer : sip_peer_on(listener, source, NULL);
}

bool sip_peer_owns(const struct sip_peer *peer, struct address *address)
{
    struct address best = {0};
    struct le *element;

    LIST_FOREACH (&peer->addresses, element) {
        struct address own = ((const struct peer_address *)element->data)->address;

        if (own.ip != address->ip || address_is_secure(own) != address_is_secure(*address))
            continue;
        if (!best.port || own.port == SIP_DEFAULT_PORT || own.port == address->port)
            best = own;
        if (own.port == address->port)
            break;
    }
    if (!best.port)
        return false;
    if (address->port && best.transport == TRANSPORT_UDP)
        best.port = address->port;
    *address = best;
    return true;
}
