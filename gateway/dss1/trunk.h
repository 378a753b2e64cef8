/* `profile = dss1`: one E1 as a peer, as the gateway sees it. */
#pragma once

#include "call/switchboard.h"

/* Borrows `board` and `config`. The caller owns the peer, and drops it with mem_deref() once the
 * switchboard has no calls. Returns 0 or an errno value. */
int dss1_trunk_open(struct peer **opened, struct switchboard *board,
                    const struct peer_config *config);

/* Takes up what a reload may change, once the board has the new configuration. */
void dss1_trunk_reload(struct peer *trunk);

struct dss1_usage {
    size_t call_references;
    size_t restarts; /* channels whose RESTART is due or under way */
    bool awaits_releases;
};

void dss1_trunk_add_usage(const struct peer *trunk, struct dss1_usage *usage);
