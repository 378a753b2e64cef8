#include "sip/peer.h"

#include "base/host.h"
#include "gateway.h"
#include "sip/leg.h"
#include "sip/uri.h"

_Static_assert((int)PEER_MAX_ADDRESSES <= (int)PEER_VIEW_MAX_ADDRESSES, "the view shows them all");

static const struct sip_profile *const profiles[] = {
    [PROFILE_GSMR] = &gsmr_profile,
    [PROFILE_SIP] = &plain_profile,
    [PROFILE_CONSOLE] = &plain_profile,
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

        if (address->retired)
            continue;
        view->addresses[view->address_count++] =
            (struct address_view){address->address, address->origin ? address->origin->name : NULL,
                                  address_state_name(address->state)};
        best = MAX(best, address->state);
    }
    view->state = address_state_name(best);
}

static const struct peer_ops ops = {is_worth_trying, new_leg, describe};

static void destroy_peer(void *data)
{
    struct sip_peer *peer = data;

    mem_deref(peer->contact);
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
    for (size_t i = 0; i < config->address_count; i++) {
        const struct address_config *origin = &config->addresses[i];

        if (!(origin->name ? peer_name_add(peer, origin)
                           : peer_address_add(peer, origin, origin->address)))
            return mem_deref(peer);
    }
    return peer;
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
    if (peer_address_find(peer, address))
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

static void free_when_unused(void *owner)
{
    struct peer_address *address = owner;

    if (dialog_any_older(address->peer, address->retired_at) ||
        client_any_to(address->peer, address->address))
        timer_start(&address->timer, timer_t4(address->peer), free_when_unused, address);
    else
        mem_deref(address);
}

void peer_address_retire(struct peer_address *address)
{
    if (!address->retired) {
        address->retired = true;
        address->retired_at = host_now();
        health_stop(address);
    }
    free_when_unused(address);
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

/* Equipment often sends from another port than it listens on, so the IP is enough where it leaves
 * no doubt. A registration proves no more than the address that it came from. */
struct sip_peer *sip_peer_at(const struct listener *listener, struct address source)
{
    struct sip_peer *with_this_ip = NULL;
    bool ambiguous = false;
    struct le *element;

    LIST_FOREACH (hash_list(listener->sources, source.ip), element) {
        const struct peer_address *candidate = element->data;

        if (address_equal(candidate->address, source))
            return candidate->peer;
        if (candidate->address.ip == source.ip && !address_is_registered(candidate)) {
            ambiguous |= with_this_ip && with_this_ip != candidate->peer;
            with_this_ip = candidate->peer;
        }
    }
    return ambiguous ? NULL : with_this_ip;
}

bool sip_peer_owns(const struct sip_peer *peer, struct address *address)
{
    uint16_t port = 0;
    struct le *element;

    LIST_FOREACH (&peer->addresses, element) {
        struct address own = ((const struct peer_address *)element->data)->address;

        if (own.ip == address->ip && (!port || own.port == SIP_DEFAULT_PORT))
            port = own.port;
    }
    if (!address->port)
        address->port = port;
    return port != 0;
}

void sip_peer_send(struct sip_peer *peer, struct address destination, const struct packet *packet)
{
    listener_send(peer->listener, destination, packet);
}
