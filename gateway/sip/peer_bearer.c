/* Gives a peer the bearer of its [terminal]. */
#include "satellite/bearer.h"
#include "sip/peer.h"
#include "sip/registrant.h"

/* TS 102 744-4-1 5.3.2.1: REGISTER follows the primary context. */
static void on_state(void *owner, const struct bearer *bearer)
{
    const struct sip_stack *stack = owner;
    uint32_t ip = bearer_ip(bearer);
    struct le *element;

    LIST_FOREACH (&stack->peers, element) {
        struct sip_peer *peer = element->data;
        const struct peer_config *config = peer->base.config;

        if (peer->bearer != bearer || peer->is_removed)
            continue;
        registrant_allow(peer, false);
        if (!bearer_has_primary(bearer))
            continue;
        registrant_allow(peer, true);
        log_info(NULL, "terminal %s: the primary context is up", config->name);
        if (ip && ip != config->listen.ip)
            log_warning(NULL, "terminal %s: the context has %s, but Contact and SDP will say %s",
                        config->name, ip_text(ip).text, ip_text(config->listen.ip).text);
    }
}

/* A peer that a reload puts in another's place takes over its terminal. */
bool sip_peer_add_bearer(struct sip_peer *peer, struct store *store)
{
    const struct peer_config *config = peer->base.config;
    struct le *element;

    if (!config->terminal)
        return true;
    LIST_FOREACH (&peer->stack->peers, element) {
        const struct sip_peer *other = element->data;

        if (!peer->bearer && config_same_name(other->base.config->name, config->name))
            peer->bearer = mem_ref(other->bearer);
    }
    if (!peer->bearer)
        peer->bearer = bearer_new(config->terminal, store, on_state, peer->stack);
    if (peer->bearer && !bearer_has_primary(peer->bearer))
        registrant_allow(peer, false);
    return peer->bearer != NULL;
}

bool sip_bearers_are_quiet(const struct sip_stack *stack)
{
    struct le *element;

    LIST_FOREACH (&stack->peers, element) {
        const struct sip_peer *peer = element->data;

        if (peer->bearer && !bearer_is_quiet(peer->bearer))
            return false;
    }
    return true;
}
