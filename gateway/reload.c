#include "reload.h"

#include "sip/connection.h"

static bool speaks_sip(const struct peer_config *config)
{
    return config->profile != PROFILE_DSS1 && config->profile != PROFILE_CONFIRMATION;
}

/* Peers mostly keep their places, so the search starts there. */
static const struct peer_config *namesake_in(const struct config *config,
                                             const struct peer_config *peer)
{
    for (size_t i = 0; i < config->peer_count; i++) {
        const struct peer_config *other = &config->peers[(peer->index + i) % config->peer_count];

        if (config_same_name(other->name, peer->name))
            return other;
    }
    return NULL;
}

/* The running peer that `next` describes, or NULL if it has to be a new one. */
static struct peer *successor_of(const struct switchboard *board, const struct peer_config *next)
{
    const struct peer_config *running = namesake_in(board->config, next);

    return running && !sip_peer_replacing_key(running, next) ? board->peers[running->index] : NULL;
}

/* A peer that took the place of one with calls would neither count them nor be able to pre-empt
 * them, and would get their signalling. */
static bool would_lose_calls(const struct config *running, const struct config *next,
                             const struct sip_peer *peer, FILE *report)
{
    const struct peer_config *config = peer->base.config;
    const struct peer_config *namesake = namesake_in(next, config);
    const char *key = namesake ? sip_peer_replacing_key(config, namesake) : NULL;
    bool stays = namesake && !key && !peer->is_removed;
    bool is_long_gone = peer->is_removed && list_isempty(&peer->addresses);

    if (stays || is_long_gone || !sip_peer_has_calls(peer))
        return false;
    if (namesake) {
        fprintf(report, "%s has calls: %s%s must wait until they have ended\n", config->name,
                peer->is_removed ? "adding it again" : "changing its key ",
                peer->is_removed ? "" : key);
        return true;
    }
    for (size_t i = 0; i < next->peer_count; i++) {
        const struct peer_config *heir = &next->peers[i];

        key = sip_peer_claiming_key(config, heir, namesake_in(running, heir));
        if (key) {
            fprintf(report, "%s has calls: giving its %s to %s must wait until they have ended\n",
                    config->name, key, heir->name);
            return true;
        }
    }
    return false;
}

/* The stack also has the peers that earlier reloads have removed. */
static bool spares_calls(const struct sip_stack *sip, const struct config *next, FILE *report)
{
    bool spares = true;
    struct le *element;

    LIST_FOREACH (&sip->peers, element) {
        if (would_lose_calls(sip->board->config, next, element->data, report))
            spares = false;
    }
    return spares;
}

static void close_former_connections(const struct sip_stack *sip)
{
    struct le *element;

    LIST_FOREACH (&sip->peers, element) {
        const struct sip_peer *peer = element->data;

        if (peer->is_removed)
            connections_close_former(peer);
    }
}

static bool make_peers(struct switchboard *board, const struct config *next, struct peer **peers,
                       peer_maker *make, void *owner, FILE *report)
{
    for (size_t i = 0; i < next->peer_count; i++) {
        peers[i] = successor_of(board, &next->peers[i]);
        if (!peers[i])
            peers[i] = make(owner, &next->peers[i], report);
        if (!peers[i])
            return false;
    }
    return true;
}

static bool is_in(const struct config *config, const struct peer *peer)
{
    size_t index = peer->config->index;

    return index < config->peer_count && peer->config == &config->peers[index];
}

bool reload_peers(struct switchboard *board, struct sip_stack *sip, const struct config *next,
                  peer_maker *make, void *owner, FILE *report)
{
    if (!spares_calls(sip, next, report))
        return false;

    struct peer **peers = mem_zalloc(next->peer_count * sizeof(struct peer *), NULL);
    uint32_t sip_peers_before = list_count(&sip->peers);

    if (!peers || !make_peers(board, next, peers, make, owner, report)) {
        sip_stack_keep_only(sip, sip_peers_before);
        mem_deref(peers);
        return false;
    }
    for (size_t i = 0; i < next->peer_count; i++) {
        if (!speaks_sip(&next->peers[i]))
            peer_reconfigure(peers[i], &next->peers[i]);
        else if (!is_in(next, peers[i]))
            sip_peer_reconfigure(peers[i], &next->peers[i]);
    }
    for (size_t i = 0; i < board->config->peer_count; i++) {
        if (!is_in(next, board->peers[i]) && speaks_sip(board->peers[i]->config))
            sip_peer_remove(board->peers[i]);
    }
    close_former_connections(sip);
    mem_deref(board->peers);
    board->peers = peers;
    board->config = next;
    return true;
}
