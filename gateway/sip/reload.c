/* What a reload does to SIP peers. An address that goes is retired, as one that leaves DNS is, so
 * that its calls go on. */
#include <string.h>

#include "sip/dialog.h"

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

const char *sip_peer_replacing_key(const struct peer_config *running,
                                   const struct peer_config *next)
{
    if (running->profile != next->profile)
        return "profile";
    if (!address_equal(running->listen, next->listen))
        return "listen";
    if (running->tcp != next->tcp)
        return "tcp";
    if (running->tls != next->tls)
        return "tls";
    if (running->tls_port != next->tls_port)
        return "tls_port";
    if (!same_text(running->tls_name, next->tls_name))
        return "tls_name";
    return (running->address_count == 0) != (next->address_count == 0) ? "address" : NULL;
}

static const struct address_config *same_origin_in(const struct peer_config *config,
                                                   const struct address_config *origin)
{
    for (size_t i = 0; i < config->address_count; i++) {
        const struct address_config *candidate = &config->addresses[i];

        if (same_text(candidate->name, origin->name) &&
            address_equal(candidate->address, origin->address))
            return candidate;
    }
    return NULL;
}

static bool register_alike(const struct peer_config *a, const struct peer_config *b)
{
    return a->address_count == 0 && b->address_count == 0 && a->console && b->console &&
           same_text(a->console->username, b->console->username);
}

const char *sip_peer_claiming_key(const struct peer_config *gone, const struct peer_config *heir,
                                  const struct peer_config *before)
{
    for (size_t i = 0; i < gone->address_count; i++) {
        const struct address_config *origin = &gone->addresses[i];

        if (same_origin_in(heir, origin) && !(before && same_origin_in(before, origin)))
            return "address";
    }
    return register_alike(gone, heir) && !(before && register_alike(gone, before)) ? "username"
                                                                                   : NULL;
}

/* Keeps what is known of each address that stays. `config` is NULL when none does. */
static void carry_addresses_over(struct sip_peer *peer, const struct peer_config *config,
                                 bool new_heartbeat)
{
    struct le *element = list_head(&peer->addresses);

    while (element) {
        struct peer_address *address = element->data;
        const struct address_config *origin =
            config && address->origin ? same_origin_in(config, address->origin) : NULL;

        element = element->next;
        if (!config || (address->origin && !origin)) {
            peer_address_retire(address);
            continue;
        }
        address->origin = origin;
        if (new_heartbeat && !address->retired) {
            health_stop(address);
            health_start(address);
        }
    }
}

static bool is_in_file_order(struct le *first, struct le *second, void *unused)
{
    (void)unused;
    return (uintptr_t)((const struct peer_address *)first->data)->origin <=
           (uintptr_t)((const struct peer_address *)second->data)->origin;
}

void sip_peer_reconfigure(struct peer *base, const struct peer_config *config)
{
    struct sip_peer *peer = (struct sip_peer *)base;
    bool new_heartbeat = config->heartbeat_ms != base->config->heartbeat_ms;

    registrant_reconfigure(peer, config);
    peer_reconfigure(base, config);
    peer->listener->longest_t1_ms = MAX(peer->listener->longest_t1_ms, config->t1_ms);
    list_flush(&peer->names);
    carry_addresses_over(peer, config, new_heartbeat);
    if (!peer_origins_add(peer))
        log_error(NULL, "peer %s: no room for all of its addresses", config->name);
    list_sort(&peer->addresses, is_in_file_order, NULL);
}

void sip_peer_remove(struct peer *base)
{
    struct sip_peer *peer = (struct sip_peer *)base;

    peer->is_removed = true;
    peer->contact = mem_deref(peer->contact);
    list_flush(&peer->names);
    carry_addresses_over(peer, NULL, false);
}

struct sip_peer *sip_peer_concerned(const struct listener *listener, struct sip_peer *peer,
                                    const struct message *message)
{
    struct le *element;

    LIST_FOREACH (hash_list(listener->sources, message->source.ip), element) {
        const struct peer_address *former = element->data;

        if (former->retired && former->peer != peer &&
            address_may_send_from(former, message->source) &&
            (dialog_any_with(former->peer, message->call_id) ||
             (!message->is_request && client_knows(former->peer, message))))
            return former->peer;
    }
    return peer;
}
