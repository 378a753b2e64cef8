/* What the runs have met with. A simulation in which one of these never happens proves too little,
 * so that fails it. */
#pragma once

#include <stdint.h>

/* clang-format off */
#define TALLY_TABLE(X) \
    X(CALLS,              "calls") \
    X(ANSWERED,           "answered") \
    X(PREEMPTED,          "pre-empted") \
    X(BLOCKED,            "blocked") \
    X(SENT,               "messages from the gateway") \
    X(CONFORMING,         "distinct ones checked against TS 103 389") \
    X(LOST,               "datagrams lost") \
    X(DUPLICATED,         "datagrams duplicated") \
    X(LATE,               "datagrams held back") \
    X(GLARE,              "offers that crossed") \
    X(CROSSED_CANCELS,    "CANCELs that crossed a 200") \
    X(HOLDS,              "holds") \
    X(EXPIRED,            "sessions expired") \
    X(COMMANDS,           "group commands delivered") \
    X(BLIND_TRANSFERS,    "blind transfers completed") \
    X(ATTENDED_TRANSFERS, "attended transfers completed") \
    X(REPLACEMENTS,       "dialogs replaced") \
    X(FAILED_ALLOCATIONS, "allocations failed") \
    X(RELOADS,            "reloads") \
    X(KILLS,              "kills") \
    X(RESUMED,            "calls that had to outlive a kill, and did")
/* clang-format on */

enum tally {
#define X(id, name) TALLY_##id,
    TALLY_TABLE(X)
#undef X
    TALLY_KINDS
};

struct outcome {
    uint64_t tallies[TALLY_KINDS];
    uint64_t wire_digest; /* of the last run */
};

/* Shared with the process of each run. */
extern struct outcome *outcome;

static inline void tally(enum tally kind)
{
    outcome->tallies[kind]++;
}
