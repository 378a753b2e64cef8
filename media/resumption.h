/* How a channel goes on in another process.
 *
 * A checkpoint gives a ceiling that rises with time, and that the line never passes (see line.h).
 * The next process starts at the ceiling, without credit, and so stays below it as well. A third
 * can therefore start from the same checkpoint. */
#pragma once

#include "channel.h"

struct resumption {
    const struct media_checkpoint *checkpoint; /* lent */
    uint64_t age_ms;
    bool age_is_exact;
};

/* All but the address. */
void resumption_checkpoint(struct channel *channel, struct media_checkpoint *checkpoint,
                           uint64_t now);
/* Makes it what it could at most have become in that time. */
void resumption_project(struct media_checkpoint *checkpoint, uint64_t elapsed);

/* For a channel that has just started. It keeps its own SSRC if the former cannot be used. */
void resumption_apply(struct channel *channel, const struct resumption *former, uint64_t now);
/* Goes back to that SSRC, under which nothing has been encrypted. */
void resumption_abandon(struct channel *channel);
