/* Which new calls give way while signalling is behind (docs/scaling.md). A protocol that queues its
 * calls reports how they fare, and one that does not asks here, so that all meet one level. */
#pragma once

#include "call/peer.h"

/* All zeroes is no overload. */
struct overload {
    uint64_t sheds_until[MLPP_LOWEST_PRIORITY + 1]; /* by priority */
    uint64_t turn;                                  /* queued calls that have been let in */
};

/* How long a new call may wait: `shed_after` at priority 4, and as much again for each level
 * above. UINT64_MAX for priority 0, and when `shed_after` is off. */
uint64_t overload_patience(uint32_t shed_after_ms, unsigned priority);

void overload_note_shed(struct overload *overload, uint32_t shed_after_ms, unsigned priority);
void overload_note_turn(struct overload *overload);
void overload_note_caught_up(struct overload *overload);

bool overload_is_shedding(const struct overload *overload, unsigned priority);
/* For a call that has waited in no queue. While its priority is shed, its peer still gets one call
 * for each that leaves the queues, so that another's flood does not shut it out. */
bool overload_admits(struct overload *overload, struct peer *from, unsigned priority);
