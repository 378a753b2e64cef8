/* Where a media thread leaves an endpoint's latest checkpoint for signalling. Neither waits: the
 * thread fills the shelf that is not on show, so a reader is not held up even if it stalls there.
 */
#pragma once

#include "media.h"

#include <stdatomic.h>

struct exhibit {
    uint64_t taken_at;
    struct media_checkpoint checkpoint;
};

enum {
    EXHIBIT_WORDS = sizeof(struct exhibit) / sizeof(uint32_t)
};

struct showcase {
    atomic_uint turn;
    _Atomic uint32_t shelves[2][EXHIBIT_WORDS];
};

/* For one thread at a time. */
void showcase_put(struct showcase *showcase, const struct exhibit *exhibit);
struct exhibit showcase_look(const struct showcase *showcase);
