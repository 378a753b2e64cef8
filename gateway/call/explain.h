/* Where a call would go right now, and what it would cost others. Nothing is called or changed. */
#pragma once

#include "call/history.h"
#include "call/id.h"
#include "config/config.h"

struct peer;
struct switchboard;

enum {
    CANDIDATE_MAX_VICTIMS = 16,
};

enum prospect {
    PROSPECT_FREE,
    PROSPECT_WAITS,
    PROSPECT_PREEMPTS,
    PROSPECT_BLOCKED,
};

struct candidate {
    const char *peer;
    bool is_live;
    bool is_rung; /* at once, without waiting for another to fail */
    enum prospect prospect;
    struct call_id victims[CANDIDATE_MAX_VICTIMS];
    size_t victim_count;
};

/* Its pointers last until the signalling thread does anything else. */
struct explanation {
    unsigned priority;
    const char *route;      /* the last one that it takes; NULL if none matches */
    struct history history; /* the numbers that it is forwarded through */
    struct number called;   /* these two as they would go out */
    struct number calling;
    const char *group; /* NULL unless it rings one */
    bool group_call;
    bool recorded;
    struct candidate candidates[CONFIG_MAX_MEMBERS];
    size_t candidate_count;
    unsigned cause;           /* with which it would fail; 0 if somebody would be rung */
    bool for_maintenance;     /* that is why */
    const char *forwarded_to; /* where it would go instead of failing; else NULL */
};

/* `priority` is what the call would claim, or -1. */
void switchboard_explain(struct switchboard *board, struct peer *from, const struct number *calling,
                         const struct number *called, int priority,
                         struct explanation *explanation);
