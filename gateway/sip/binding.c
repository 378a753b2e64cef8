/* The address of a console that registers. The registrar decides; this carries it out. */
#include "sip/connection.h"

static void retire_all_but(struct sip_peer *peer, const struct peer_address *kept)
{
    struct le *element = list_head(&peer->addresses);

    while (element) {
        struct peer_address *address = element->data;

        element = element->next;
        if (address != kept && address_is_registered(address))
            peer_address_retire(address);
    }
}

void binding_drop(struct peer_address *address)
{
    if (address && !address->retired)
        address->peer->contact = mem_deref(address->peer->contact);
    mem_deref(address);
}

bool sip_peer_bind(struct sip_peer *peer, struct address source, const char *contact)
{
    struct peer_address *held = listener_find_registered(peer->listener, source);
    char *copy;

    if (!sip_peer_may_use(peer, source.transport) || str_dup(&copy, contact) != 0)
        return false;
    /* One source is one console, so its former console is not even heard there any more. */
    if (held && held->peer != peer)
        binding_drop(held);
    if (!peer_address_find(peer, source) && list_count(&peer->addresses) == PEER_MAX_ADDRESSES)
        mem_deref(list_ledata(list_head(&peer->addresses)));
    if (!peer_address_add(peer, NULL, source)) {
        mem_deref(copy);
        return false;
    }

    struct peer_address *address = peer_address_find(peer, source);

    retire_all_but(peer, address);
    peer_address_reinstate(address);
    health_note_registration(address);
    mem_deref(peer->contact);
    peer->contact = copy;
    return true;
}

void sip_peer_unbind(struct sip_peer *peer)
{
    retire_all_but(peer, NULL);
    peer->contact = mem_deref(peer->contact);
}
