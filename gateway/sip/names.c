/* Keeps the addresses behind a peer's DNS name up to date (TS 103 389 annex A). Calls use what is
 * known and never wait for a look-up, and a failed look-up takes nothing away. */
#include "base/counters.h"
#include "base/host.h"
#include "sip/peer.h"

enum {
    SHORTEST_TTL_SECONDS = 1,
    LONGEST_TTL_SECONDS = 3600,
    RETRY_SECONDS = 2,
};

struct peer_name {
    struct le in_peer;
    struct sip_peer *peer;
    const struct address_config *origin;
    struct host_lookup *lookup;
    struct timer refresh;
    enum {
        NAME_NEW,
        NAME_FOUND,
        NAME_FAILING
    } state;
};

static bool contains(const uint32_t *ips, size_t ip_count, uint32_t ip)
{
    for (size_t i = 0; i < ip_count; i++) {
        if (ips[i] == ip)
            return true;
    }
    return false;
}

static void update_addresses(struct peer_name *name, const uint32_t *ips, size_t ip_count)
{
    struct le *element = list_head(&name->peer->addresses);

    while (element) {
        struct peer_address *address = element->data;

        element = element->next;
        if (address->origin != name->origin)
            continue;
        /* A node that is taken out of DNS still has its calls, and must be heard until they end. */
        if (contains(ips, ip_count, address->address.ip))
            peer_address_reinstate(address);
        else
            peer_address_retire(address);
    }
    for (size_t i = 0; i < ip_count; i++) {
        if (!peer_host_add(name->peer, name->origin, ips[i]))
            log_warning(NULL, "peer %s: no room for %s of %s", name->peer->base.config->name,
                        ip_text(ips[i]).text, name->origin->name);
    }
}

static void look_up(void *owner);

static void on_result(void *owner, const uint32_t *ips, size_t ip_count, unsigned ttl_seconds)
{
    struct peer_name *name = owner;
    unsigned next = MIN(MAX(ttl_seconds, SHORTEST_TTL_SECONDS), LONGEST_TTL_SECONDS);

    name->lookup = NULL;
    if (ip_count > 0) {
        update_addresses(name, ips, ip_count);
        name->state = NAME_FOUND;
    } else {
        count(COUNT_DNS_FAILURES);
        if (name->state != NAME_FAILING)
            log_warning(NULL, "peer %s: cannot look up %s", name->peer->base.config->name,
                        name->origin->name);
        name->state = NAME_FAILING;
        next = RETRY_SECONDS;
    }
    timer_start(&name->refresh, next * UINT64_C(1000), look_up, name);
}

static void look_up(void *owner)
{
    struct peer_name *name = owner;

    name->lookup = host_lookup_start(name->origin->name, on_result, name);
    if (!name->lookup)
        on_result(name, NULL, 0, 0);
}

static void destroy_name(void *data)
{
    struct peer_name *name = data;

    host_lookup_cancel(name->lookup);
    timer_stop(&name->refresh);
}

bool peer_name_add(struct sip_peer *peer, const struct address_config *origin)
{
    struct peer_name *name = mem_zalloc(sizeof *name, destroy_name);

    if (!name)
        return false;
    name->peer = peer;
    name->origin = origin;
    name->refresh.standing = true;
    list_append(&peer->names, &name->in_peer, name);
    look_up(name);
    return true;
}

bool peer_names_looked_up(const struct sip_peer *peer)
{
    struct le *element;

    LIST_FOREACH (&peer->names, element) {
        if (((const struct peer_name *)element->data)->state == NAME_NEW)
            return false;
    }
    return true;
}
