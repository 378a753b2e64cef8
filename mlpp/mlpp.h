/* Multi-level precedence and pre-emption (TS 103 389 6.4.5): who gets a finite resource, and who
 * must yield it. Pure decisions: no I/O, no clock and no allocation. The caller owns every
 * structure, and keeps it in place while it is in use. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <re.h>

#define MLPP_UNLIMITED UINT_MAX

enum {
    MLPP_HIGHEST_PRIORITY = 0,
    MLPP_LOWEST_PRIORITY = 4,
    MLPP_PRIORITIES = 5,
    MLPP_MAX_VICTIMS = 16,   /* a call that would cost more is blocked */
    MLPP_MAX_FULL_POOLS = 8, /* and so is one that finds more of its pools full */
};

/* Among calls of one priority, an earlier stage in this list yields first. */
enum mlpp_stage {
    MLPP_CLEARING,
    MLPP_RINGING,
    MLPP_ANSWERED,
};

enum {
    MLPP_STAGES = 3,
};

/* A finite resource. Set `capacity` on an all-zero structure; the rest is for reading. */
struct mlpp_pool {
    unsigned capacity;
    unsigned used;
    struct list holders[MLPP_PRIORITIES][MLPP_STAGES]; /* the shares of each chain's newest */
};

/* One call's standing. Claims that are alike in priority, stage and the pools they hold form a
 * chain, and pools list only the newest of each. So a plan looks at kinds of call, and costs the
 * same however many calls there are of each kind. */
struct mlpp_claim {
    void *owner;
    unsigned priority;
    enum mlpp_stage stage;
    uint64_t serial; /* larger is newer */
    struct list shares;
    struct mlpp_claim *newer, *older; /* in its chain */
};

/* One unit of one pool. All zeroes is a share that is not held. */
struct mlpp_share {
    struct mlpp_pool *pool;
    struct mlpp_claim *claim;
    struct le in_pool;
    struct le in_claim;
};

struct mlpp_plan {
    struct mlpp_claim *victims[MLPP_MAX_VICTIMS];
    size_t victim_count;
};

/* A new claim is ringing and holds nothing. */
void mlpp_claim_init(struct mlpp_claim *claim, unsigned priority, uint64_t serial, void *owner);
void mlpp_claim_set_priority(struct mlpp_claim *claim, unsigned priority);
void mlpp_claim_set_stage(struct mlpp_claim *claim, enum mlpp_stage stage);

/* `needs` names a pool once for each unit that is wanted of it. */
bool mlpp_fits(struct mlpp_pool *const *needs, size_t need_count);

/* Decides whether a call of `priority` can have all it needs, and changes nothing. If so, `plan`
 * names the calls that must end first: each strictly less urgent, and none that could be spared.
 * plan.c has the rule by which they are chosen. */
bool mlpp_plan(unsigned priority, struct mlpp_pool *const *needs, size_t need_count,
               struct mlpp_plan *plan);

/* `share` must not be held. False, with nothing taken, when the pool is full. */
bool mlpp_take(struct mlpp_share *share, struct mlpp_pool *pool, struct mlpp_claim *claim);
/* Does nothing to a share that is not held. */
void mlpp_give_back(struct mlpp_share *share);
