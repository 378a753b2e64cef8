/* Moves the peers from one configuration to the next, with their calls. For gateway.c only. */
#pragma once

#include "sip/stack.h"

/* Makes a peer, or says why not in `report` and returns NULL. */
typedef struct peer *peer_maker(void *owner, const struct peer_config *config, FILE *report);

/* Replaces the board's configuration and peers. False, with nothing changed, if a new peer cannot
 * be made, or would take the place of one that has calls. The former configuration and the peers
 * that go must outlive the calls that use them. */
bool reload_peers(struct switchboard *board, struct sip_stack *sip, const struct config *next,
                  peer_maker *make, void *owner, FILE *report);
