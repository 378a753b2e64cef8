#include "reload.h"

#include <string.h>

#include "sip/peer.h"

static bool speaks_sip(const struct peer_config *config)
{
    return config->profile != PROFILE_DSS1 && config->profile != PROFILE_CONFIRMATION;
}

/* The running peer that `next` describes, or NULL if it has to be a new one. Peers mostly keep
 * their places, so the search starts there. */
static struct peer *successor_of(const struct switchboard *board, const struct peer_config *next)
{
    size_t running = board->config->peer_count;

    for (size_t i = 0; i < running; i++) {
        struct peer *peer = board->peers[(next->index + i) % running];

        if (strcmp(peer->config->name, next->name) == 0)
            return sip_peer_can_become(peer->config, next) ? peer : NULL;
    }
    return NULL;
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
    mem_deref(board->peers);
    board->peers = peers;
    board->config = next;
    return true;
}
