/* The copy of the journal in Redis, which the two machines of a pair share.
 *
 * It has one owner. A claim gets a term higher than any before, and Redis refuses every write of a
 * lower term. Each write also renews a short lease, which shows that the owner is alive. */
#pragma once

#include "config/config.h"
#include "journal/copy.h"

enum {
    REDIS_LEASE_MS = 2000,
    REDIS_PATIENCE_MS = 1000,
    REDIS_SHORT_PATIENCE_MS = 400,
};

/* Copies its arguments, and connects only when it is used. `machine` tells us from the other one,
 * and stays the same across a restart. NULL without memory. */
struct copy *journal_redis_new(const struct journal_config *settings, const char *machine);

/* Whether Redis answers and would let us write. It changes nothing. */
enum copy_result journal_redis_probe(struct copy *copy, unsigned patience_ms);

/* Makes us the owner, and adds the pages and their stamp to an empty batch. Without `by_force` it
 * yields to another machine's lease. If no claim has succeeded, the first write makes one,
 * and ends with COPY_HAS_PAGES if there are any. */
enum copy_result journal_redis_claim(struct copy *copy, bool by_force, unsigned patience_ms,
                                     struct batch *pages);
