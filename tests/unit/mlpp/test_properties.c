/* Seeded random traffic, with each decision compared with a search of every set of victims. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "calls.h"

enum {
    POOLS = 4,
    CALLS = 10,
    SEEDS = 100,
    STEPS = 200,
};

/* A bit for each of the world's calls. */
typedef unsigned call_set;

/* What the test knows of a call, kept apart from what the module knows. */
struct record {
    unsigned priority;
    enum mlpp_stage stage;
    unsigned started;
    struct needs held; /* with gaps where a share was given back */
};

struct world {
    unsigned short seed[3];
    unsigned step;
    struct mlpp_pool pools[POOLS];
    struct call calls[CALLS];
    struct record records[CALLS];
    call_set up;
};

/* A new call, and what the module decided. */
struct offer {
    unsigned priority;
    struct needs needs;
    bool admitted;
    call_set victims;
};

typedef void property(const struct world *world, const struct offer *offer);

static bool has(call_set set, unsigned call)
{
    return set >> call & 1;
}

static unsigned units_in(const struct needs *needs, const struct mlpp_pool *pool)
{
    unsigned units = 0;

    for (size_t i = 0; i < MAX_NEEDS; i++)
        units += needs->pools[i] == pool;
    return units;
}

static unsigned units_held(const struct world *world, call_set set, const struct mlpp_pool *pool)
{
    unsigned units = 0;

    for (unsigned call = 0; call < CALLS; call++)
        units += has(set, call) ? units_in(&world->records[call].held, pool) : 0;
    return units;
}

static bool makes_room(const struct world *world, const struct offer *offer, call_set victims)
{
    for (const struct mlpp_pool *pool = world->pools; pool < world->pools + POOLS; pool++) {
        unsigned staying = units_held(world, world->up & ~victims, pool);

        if (staying + units_in(&offer->needs, pool) > pool->capacity)
            return false;
    }
    return true;
}

static call_set less_urgent_than(const struct world *world, unsigned priority)
{
    call_set set = 0;

    for (unsigned call = 0; call < CALLS; call++)
        set |= (call_set)(world->records[call].priority > priority) << call;
    return set & world->up;
}

/* Compared element by element; less is better. */
struct cost {
    unsigned counts[MLPP_PRIORITIES][2]; /* live victims, then clearing ones */
    unsigned standings[CALLS];           /* highest first */
};

static int highest_first(const void *a, const void *b)
{
    return (int)*(const unsigned *)b - (int)*(const unsigned *)a;
}

static struct cost cost_of(const struct world *world, call_set victims)
{
    struct cost cost = {0};

    for (unsigned call = 0; call < CALLS; call++) {
        const struct record *record = &world->records[call];
        unsigned urgency = MLPP_PRIORITIES - record->priority;

        if (!has(victims, call))
            continue;
        cost.counts[record->priority][record->stage == MLPP_CLEARING]++;
        cost.standings[call] = (urgency * MLPP_STAGES + record->stage) * STEPS - record->started;
    }
    qsort(cost.standings, CALLS, sizeof cost.standings[0], highest_first);
    return cost;
}

static bool costs_less(struct cost a, struct cost b)
{
    for (size_t priority = 0; priority < MLPP_PRIORITIES; priority++) {
        for (size_t clearing = 0; clearing < 2; clearing++) {
            if (a.counts[priority][clearing] != b.counts[priority][clearing])
                return a.counts[priority][clearing] < b.counts[priority][clearing];
        }
    }
    for (size_t i = 0; i < CALLS; i++) {
        if (a.standings[i] != b.standings[i])
            return a.standings[i] < b.standings[i];
    }
    return false;
}

static unsigned random_below(struct world *world, unsigned limit)
{
    return (unsigned)nrand48(world->seed) % limit;
}

static struct offer random_offer(struct world *world)
{
    struct offer offer = {.priority = random_below(world, MLPP_PRIORITIES)};
    struct mlpp_plan plan;

    for (size_t i = 1 + random_below(world, MAX_NEEDS - 1); i-- > 0;)
        offer.needs.pools[i] = &world->pools[random_below(world, POOLS)];
    offer.admitted = plan_for(offer.priority, offer.needs, &plan);
    for (size_t i = 0; i < plan.victim_count; i++)
        offer.victims |= 1U << ((struct call *)plan.victims[i]->owner - world->calls);
    assert_int_equal(__builtin_popcount(offer.victims), plan.victim_count);
    return offer;
}

static void end_calls(struct world *world, call_set set)
{
    for (unsigned call = 0; call < CALLS; call++) {
        if (has(set, call))
            end_call(&world->calls[call]);
    }
    world->up &= ~set;
}

static void admit(struct world *world, unsigned call, const struct offer *offer)
{
    end_calls(world, offer->victims);
    start_call(&world->calls[call], offer->priority, offer->needs);
    world->records[call] =
        (struct record){offer->priority, MLPP_RINGING, world->step, offer->needs};
    world->up |= 1U << call;
}

/* As when a leg moves to another peer. */
static void move_share(struct world *world, unsigned call)
{
    unsigned index = random_below(world, MAX_NEEDS);
    struct mlpp_share *share = &world->calls[call].shares[index];
    struct mlpp_pool *pool = &world->pools[random_below(world, POOLS)];

    mlpp_give_back(share);
    world->records[call].held.pools[index] =
        mlpp_take(share, pool, &world->calls[call].claim) ? pool : NULL;
}

static void change_call(struct world *world, unsigned call)
{
    unsigned choice = random_below(world, 4);

    if (choice == 0) {
        end_calls(world, 1U << call);
    } else if (choice == 1) {
        move_share(world, call);
    } else {
        world->records[call].stage = random_below(world, MLPP_STAGES);
        mlpp_claim_set_stage(&world->calls[call].claim, world->records[call].stage);
    }
}

/* Returns how many of the offers cost several victims. */
static unsigned play(struct world *world, property *check)
{
    unsigned hard_offers = 0;

    for (size_t i = 0; i < POOLS; i++)
        world->pools[i].capacity =
            i == 0 && random_below(world, 2) ? MLPP_UNLIMITED : random_below(world, 8);
    for (world->step = 0; world->step < STEPS; world->step++) {
        unsigned call = random_below(world, CALLS);
        struct offer offer = random_offer(world);

        check(world, &offer);
        hard_offers += __builtin_popcount(offer.victims) > 1;
        if (has(world->up, call))
            change_call(world, call);
        else if (offer.admitted)
            admit(world, call, &offer);
    }
    return hard_offers;
}

static void for_all_traffic(property *check)
{
    unsigned hard_offers = 0;

    for (unsigned seed = 0; seed < SEEDS; seed++) {
        struct world world = {.seed = {0, (unsigned short)seed, 0}};

        hard_offers += play(&world, check);
    }
    assert_true(hard_offers > SEEDS);
}

static void pools_are_exact(const struct world *world, const struct offer *offer)
{
    for (const struct mlpp_pool *pool = world->pools; pool < world->pools + POOLS; pool++) {
        assert_int_equal(pool->used, units_held(world, world->up, pool));
        assert_true(pool->used <= pool->capacity);
    }
    assert_int_equal(mlpp_fits(offer->needs.pools, count_needs(&offer->needs)),
                     makes_room(world, offer, 0));
}

static void test_pools_are_never_overdrawn(void **state)
{
    (void)state;
    for_all_traffic(pools_are_exact);
}

static void victims_are_less_urgent(const struct world *world, const struct offer *offer)
{
    assert_int_equal(offer->victims & ~less_urgent_than(world, offer->priority), 0);
}

static void test_no_call_is_lost_to_an_equal_or_lower_one(void **state)
{
    (void)state;
    for_all_traffic(victims_are_less_urgent);
}

static void admitted_if_possible(const struct world *world, const struct offer *offer)
{
    assert_int_equal(offer->admitted,
                     makes_room(world, offer, less_urgent_than(world, offer->priority)));
}

static void test_call_is_admitted_whenever_any_victims_would_do(void **state)
{
    (void)state;
    for_all_traffic(admitted_if_possible);
}

static void every_victim_is_needed(const struct world *world, const struct offer *offer)
{
    assert_true(offer->admitted ? makes_room(world, offer, offer->victims) : offer->victims == 0);
    for (unsigned call = 0; call < CALLS; call++) {
        if (has(offer->victims, call))
            assert_false(makes_room(world, offer, offer->victims & ~(1U << call)));
    }
}

static void test_no_victim_could_have_been_spared(void **state)
{
    (void)state;
    for_all_traffic(every_victim_is_needed);
}

static void no_set_costs_less(const struct world *world, const struct offer *offer)
{
    call_set eligible = less_urgent_than(world, offer->priority);
    struct cost chosen = cost_of(world, offer->victims);

    for (call_set set = 0; offer->victims != 0 && set <= eligible; set++) {
        if ((set & ~eligible) == 0 && makes_room(world, offer, set))
            assert_false(costs_less(cost_of(world, set), chosen));
    }
}

static void test_victims_are_the_mildest_set_that_makes_room(void **state)
{
    (void)state;
    for_all_traffic(no_set_costs_less);
}

static void test_nothing_is_left_when_every_call_has_ended(void **state)
{
    (void)state;
    static const struct mlpp_pool unused;

    for (unsigned seed = 0; seed < SEEDS; seed++) {
        struct world world = {.seed = {1, (unsigned short)seed, 0}};

        play(&world, pools_are_exact);
        end_calls(&world, world.up);
        for (size_t i = 0; i < POOLS; i++) {
            assert_int_equal(world.pools[i].used, 0);
            assert_memory_equal(world.pools[i].holders, unused.holders, sizeof unused.holders);
        }
        for (size_t i = 0; i < CALLS; i++) {
            const struct mlpp_claim *claim = &world.calls[i].claim;

            assert_true(list_isempty(&claim->shares) && !claim->newer && !claim->older);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_pools_are_never_overdrawn),
        cmocka_unit_test(test_no_call_is_lost_to_an_equal_or_lower_one),
        cmocka_unit_test(test_call_is_admitted_whenever_any_victims_would_do),
        cmocka_unit_test(test_no_victim_could_have_been_spared),
        cmocka_unit_test(test_victims_are_the_mildest_set_that_makes_room),
        cmocka_unit_test(test_nothing_is_left_when_every_call_has_ended),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
