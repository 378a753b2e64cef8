/* The address of a console that registers. The registrar decides; this carries it out. */
#include "sip/peer.h"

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

/* One source is one console, so its former console is not even heard there any more. */
static void take_from_others(const struct sip_peer *peer, struct address source)
{
    struct peer_address *held = listener_find_registered(peer->listener, source);

    if (!held || held->peer == peer)
        return;
    if (!held->retired)
        held->peer->contact = mem_deref(held->peer->contact);
    mem_deref(held);
}

bool sip_peer_bind(struct sip_peer *peer, struct address source, const char *contact)
{
    char *copy;

    if (str_dup(&copy, contact) != 0)
        return false;
    take_from_others(peer, source);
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
