#include "tally.h"

#include "counters.h"

void tally_add(struct tally *tally, enum tally_kind kind, uint64_t amount)
{
    static const enum counter counters[TALLY_KINDS] = {
        [TALLY_RECEIVED] = COUNT_E1_RECEIVED,
        [TALLY_SENT] = COUNT_E1_SENT,
        [TALLY_LOST] = COUNT_E1_LOST,
        [TALLY_LATE] = COUNT_E1_LATE,
        [TALLY_MALFORMED] = COUNT_E1_MALFORMED,
        [TALLY_SLIPS] = COUNT_E1_SLIPS,
        [TALLY_BAD_FRAMES] = COUNT_E1_BAD_FRAMES,
    };

    atomic_fetch_add_explicit(&tally->values[kind], amount, memory_order_relaxed);
    counter_add(counters[kind], amount);
}

struct e1_statistics tally_read(const struct tally *tally)
{
    return (struct e1_statistics){
        .packets_received = atomic_load(&tally->values[TALLY_RECEIVED]),
        .packets_sent = atomic_load(&tally->values[TALLY_SENT]),
        .packets_lost = atomic_load(&tally->values[TALLY_LOST]),
        .packets_late = atomic_load(&tally->values[TALLY_LATE]),
        .packets_malformed = atomic_load(&tally->values[TALLY_MALFORMED]),
        .slips = atomic_load(&tally->values[TALLY_SLIPS]),
        .bad_frames = atomic_load(&tally->values[TALLY_BAD_FRAMES]),
    };
}
