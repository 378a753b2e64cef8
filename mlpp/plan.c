/* Chooses the calls that yield to a more urgent one.
 *
 * A single victim is the least urgent call; among equals the one at the earliest stage, then the
 * newest. When several pools are full, different sets of calls may make room, and the set that
 * ends the fewest calls of the most urgent priority wins, then of the next priority, and so on.
 * So one victim that frees every pool beats two, unless it is more urgent than both. Within a
 * priority, calls that are clearing anyway count after the others. Between sets that are still
 * equal, the order of single victims decides. */
#include "claim.h"

enum {
    RELIEF_BITS = 8,
    RELIEF_MAX_UNITS = (1 << RELIEF_BITS) - 1,
    HARM_DIGIT_BITS = 5,
};

_Static_assert(MLPP_MAX_VICTIMS < 1 << HARM_DIGIT_BITS, "a digit of harm never carries");
_Static_assert(MLPP_MAX_FULL_POOLS <= 64 / RELIEF_BITS, "a relief fits in 64 bits");

struct shortage {
    const struct mlpp_pool *pool;
    uint64_t units;
};

struct search {
    unsigned priority;
    struct shortage shortages[MLPP_MAX_FULL_POOLS];
    size_t shortage_count;
    struct mlpp_plan trial;
    struct mlpp_plan best; /* without victims until a set is found */
};

/* `relief` packs what the claim would free of each full pool. Claims of equal relief can stand in
 * for each other, so of those only the first to yield is worth trying. */
struct candidate {
    struct mlpp_claim *claim;
    uint64_t relief;
};

/* The units missing from the pool that `needs[index]` names, or 0 if it was named before. */
static uint64_t units_missing(struct mlpp_pool *const *needs, size_t need_count, size_t index)
{
    const struct mlpp_pool *pool = needs[index];
    uint64_t wanted = pool->used;

    for (size_t i = 0; i < need_count; i++) {
        if (needs[i] == pool && i < index)
            return 0;
        wanted += needs[i] == pool;
    }
    return wanted > pool->capacity ? wanted - pool->capacity : 0;
}

bool mlpp_fits(struct mlpp_pool *const *needs, size_t need_count)
{
    for (size_t i = 0; i < need_count; i++) {
        if (units_missing(needs, need_count, i) > 0)
            return false;
    }
    return true;
}

static bool yields_before(const struct mlpp_claim *a, const struct mlpp_claim *b)
{
    if (a->priority != b->priority)
        return a->priority > b->priority;
    if (a->stage != b->stage)
        return a->stage < b->stage;
    return a->serial > b->serial;
}

static bool is_victim(const struct mlpp_plan *plan, const struct mlpp_claim *claim)
{
    for (size_t i = 0; i < plan->victim_count; i++) {
        if (plan->victims[i] == claim)
            return true;
    }
    return false;
}

/* Keeps the victims in the order in which they yield. */
static void add_victim(struct mlpp_plan *plan, struct mlpp_claim *claim)
{
    size_t at = plan->victim_count++;

    for (; at > 0 && yields_before(claim, plan->victims[at - 1]); at--)
        plan->victims[at] = plan->victims[at - 1];
    plan->victims[at] = claim;
}

/* A number with a digit for each priority's live and clearing victims, the most urgent first. */
static uint64_t harm(const struct mlpp_plan *plan)
{
    uint64_t total = 0;

    for (size_t i = 0; i < plan->victim_count; i++) {
        const struct mlpp_claim *victim = plan->victims[i];
        unsigned digit =
            2 * (MLPP_LOWEST_PRIORITY - victim->priority) + (victim->stage != MLPP_CLEARING);

        total += UINT64_C(1) << (HARM_DIGIT_BITS * digit);
    }
    return total;
}

static bool is_milder(const struct mlpp_plan *a, const struct mlpp_plan *b)
{
    if (harm(a) != harm(b))
        return harm(a) < harm(b);
    for (size_t i = a->victim_count; i-- > 0;) {
        if (a->victims[i] != b->victims[i])
            return yields_before(a->victims[i], b->victims[i]);
    }
    return false;
}

static uint64_t relief_from(const struct search *search, const struct mlpp_claim *claim)
{
    uint64_t relief = 0;

    for (size_t i = 0; i < search->shortage_count; i++) {
        const struct shortage *shortage = &search->shortages[i];
        uint64_t units = mlpp_units_held(claim, shortage->pool);

        if (units > shortage->units)
            units = shortage->units;
        relief = relief << RELIEF_BITS | (units < RELIEF_MAX_UNITS ? units : RELIEF_MAX_UNITS);
    }
    return relief;
}

static bool trial_covers(const struct search *search, const struct shortage *shortage)
{
    uint64_t freed = 0;

    for (size_t i = 0; i < search->trial.victim_count; i++)
        freed += mlpp_units_held(search->trial.victims[i], shortage->pool);
    return freed >= shortage->units;
}

static void consider_holders(const struct search *search, const struct list *holders,
                             uint64_t most_relief, struct candidate *next)
{
    for (const struct le *entry = holders->head; entry; entry = entry->next) {
        const struct mlpp_share *share = entry->data;
        struct mlpp_claim *claim = share->claim;
        uint64_t relief = relief_from(search, claim);

        while (claim && is_victim(&search->trial, claim))
            claim = claim->older;
        if (!claim || relief > most_relief || relief < next->relief)
            continue;
        if (!next->claim || relief > next->relief || yields_before(claim, next->claim))
            *next = (struct candidate){claim, relief};
    }
}

/* Of the less urgent holders of `pool` with the largest relief up to `most_relief`, the first to
 * yield. Its claim is NULL when there is none. */
static struct candidate next_candidate(const struct search *search, const struct mlpp_pool *pool,
                                       uint64_t most_relief)
{
    struct candidate next = {0};

    for (unsigned priority = MLPP_LOWEST_PRIORITY; priority > search->priority; priority--) {
        for (unsigned stage = 0; stage < MLPP_STAGES; stage++)
            consider_holders(search, &pool->holders[priority][stage], most_relief, &next);
    }
    return next;
}

/* Tries each way to complete the trial, from shortage number `index` on. A pool's victims are
 * taken in falling order of relief, so that no set is tried again in another order. */
/* NOLINTNEXTLINE(misc-no-recursion): each level adds a victim or settles a pool. */
static void complete_trial(struct search *search, size_t index, uint64_t most_relief)
{
    if (search->best.victim_count > 0 && !is_milder(&search->trial, &search->best))
        return;
    if (index == search->shortage_count) {
        search->best = search->trial;
        return;
    }
    if (trial_covers(search, &search->shortages[index])) {
        complete_trial(search, index + 1, UINT64_MAX);
        return;
    }

    const struct mlpp_plan so_far = search->trial;

    while (so_far.victim_count < MLPP_MAX_VICTIMS) {
        struct candidate next = next_candidate(search, search->shortages[index].pool, most_relief);

        if (!next.claim)
            break;
        add_victim(&search->trial, next.claim);
        complete_trial(search, index, next.relief);
        search->trial = so_far;
        most_relief = next.relief - 1;
    }
}

bool mlpp_plan(unsigned priority, struct mlpp_pool *const *needs, size_t need_count,
               struct mlpp_plan *plan)
{
    struct search search = {.priority = priority};

    plan->victim_count = 0;
    for (size_t i = 0; i < need_count; i++) {
        uint64_t missing = units_missing(needs, need_count, i);

        if (missing == 0)
            continue;
        if (search.shortage_count == MLPP_MAX_FULL_POOLS)
            return false;
        search.shortages[search.shortage_count++] = (struct shortage){needs[i], missing};
    }
    if (search.shortage_count == 0)
        return true;

    complete_trial(&search, 0, UINT64_MAX);
    *plan = search.best;
    return plan->victim_count > 0;
}
