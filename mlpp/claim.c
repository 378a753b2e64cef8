/* The book of who holds what. A claim leaves its chain before any change, and joins one after. */
#include "claim.h"

unsigned mlpp_units_held(const struct mlpp_claim *claim, const struct mlpp_pool *pool)
{
    unsigned units = 0;

    for (const struct le *entry = claim->shares.head; entry; entry = entry->next) {
        const struct mlpp_share *share = entry->data;

        units += share->pool == pool;
    }
    return units;
}

static bool hold_the_same(const struct mlpp_claim *a, const struct mlpp_claim *b)
{
    for (const struct le *entry = a->shares.head; entry; entry = entry->next) {
        const struct mlpp_share *share = entry->data;

        if (mlpp_units_held(a, share->pool) != mlpp_units_held(b, share->pool))
            return false;
    }
    return list_count(&a->shares) == list_count(&b->shares);
}

static struct list *holders_beside(const struct mlpp_share *share)
{
    return &share->pool->holders[share->claim->priority][share->claim->stage];
}

/* NULL when no listed claim is like this one. */
static struct mlpp_claim *newest_alike(const struct mlpp_claim *claim)
{
    const struct mlpp_share *any = list_ledata(claim->shares.head);

    for (struct le *entry = any ? holders_beside(any)->head : NULL; entry; entry = entry->next) {
        const struct mlpp_share *share = entry->data;

        if (hold_the_same(claim, share->claim))
            return share->claim;
    }
    return NULL;
}

/* Either may be NULL. */
static void change_newest(const struct mlpp_claim *from, const struct mlpp_claim *to)
{
    for (struct le *entry = from ? from->shares.head : NULL; entry; entry = entry->next) {
        struct mlpp_share *share = entry->data;

        list_unlink(&share->in_pool);
    }
    for (struct le *entry = to ? to->shares.head : NULL; entry; entry = entry->next) {
        struct mlpp_share *share = entry->data;

        list_append(holders_beside(share), &share->in_pool, share);
    }
}

static void join_chain(struct mlpp_claim *claim)
{
    claim->older = newest_alike(claim);
    while (claim->older && claim->older->serial > claim->serial) {
        claim->newer = claim->older;
        claim->older = claim->older->older;
    }
    if (claim->older)
        claim->older->newer = claim;
    if (claim->newer)
        claim->newer->older = claim;
    else
        change_newest(claim->older, claim);
}

static void leave_chain(struct mlpp_claim *claim)
{
    if (claim->older)
        claim->older->newer = claim->newer;
    if (claim->newer)
        claim->newer->older = claim->older;
    else
        change_newest(claim, claim->older);
    claim->newer = claim->older = NULL;
}

void mlpp_claim_init(struct mlpp_claim *claim, unsigned priority, uint64_t serial, void *owner)
{
    *claim = (struct mlpp_claim){
        .owner = owner,
        .priority = priority < MLPP_PRIORITIES ? priority : MLPP_LOWEST_PRIORITY,
        .stage = MLPP_RINGING,
        .serial = serial,
    };
}

void mlpp_claim_set_priority(struct mlpp_claim *claim, unsigned priority)
{
    leave_chain(claim);
    claim->priority = priority;
    join_chain(claim);
}

void mlpp_claim_set_stage(struct mlpp_claim *claim, enum mlpp_stage stage)
{
    if (claim->stage == stage)
        return;
    leave_chain(claim);
    claim->stage = stage;
    join_chain(claim);
}

bool mlpp_take(struct mlpp_share *share, struct mlpp_pool *pool, struct mlpp_claim *claim)
{
    if (pool->used >= pool->capacity)
        return false;

    leave_chain(claim);
    *share = (struct mlpp_share){.pool = pool, .claim = claim};
    list_append(&claim->shares, &share->in_claim, share);
    pool->used++;
    join_chain(claim);
    return true;
}

void mlpp_give_back(struct mlpp_share *share)
{
    struct mlpp_claim *claim = share->claim;

    if (!claim)
        return;

    leave_chain(claim);
    share->pool->used--;
    list_unlink(&share->in_claim);
    *share = (struct mlpp_share){0};
    join_chain(claim);
}
