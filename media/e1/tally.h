/* One link's statistics, which also add to the gateway's counters. The link's thread counts, and
 * any thread may read. */
#pragma once

#include "e1.h"

#include <stdatomic.h>

enum tally_kind {
    TALLY_RECEIVED,
    TALLY_SENT,
    TALLY_LOST,
    TALLY_LATE,
    TALLY_MALFORMED,
    TALLY_SLIPS,
    TALLY_BAD_FRAMES,
    TALLY_KINDS
};

struct tally {
    _Atomic uint64_t values[TALLY_KINDS];
};

void tally_add(struct tally *tally, enum tally_kind kind, uint64_t amount);
struct e1_statistics tally_read(const struct tally *tally);
