#include "run.h"

#include <re.h>

#include "audit.h"
#include "base/counters.h"
#include "base/timer.h"
#include "gateway.h"
#include "machine.h"
#include "phone.h"
#include "tally.h"

enum {
    /* After the last call has begun. No telephone stays nearly so long. */
    LONGEST_WINDING_DOWN = 7200 * SECOND,
    LONGEST_STEP = 100000 * SECOND,
};

static struct gateway *gateway; /* NULL while it is dead */
static struct config *config;
static unsigned calls_left;
static unsigned longest_gap;
static uint64_t last_call_at;

static unsigned one_in_turn(unsigned none, unsigned some, unsigned much)
{
    unsigned choice = between(1, 3);

    return choice == 1 ? none : choice == 2 ? some : much;
}

/* Each kind of trouble is absent from some runs, so that it cannot hide what the others do. */
static void choose_weather(void)
{
    struct weather *weather = &world.weather;

    weather->loss = one_in_turn(0, 20, 200);
    weather->duplication = one_in_turn(0, 20, 150);
    weather->lateness = one_in_turn(0, 50, 300);
    weather->failing_allocations = chance(500) ? between(1, 8) : 0;
    weather->outages = chance(400);
    weather->reloads = chance(400);
    weather->kills = chance(400);
    longest_gap = between(2 * SECOND, 12 * SECOND);
    say("in a thousand: %u lost, %u duplicated, %u late, %u allocations failing", weather->loss,
        weather->duplication, weather->lateness, weather->failing_allocations);
}

static void start(void *unused)
{
    (void)unused;
    say("the gateway starts");
    gateway_is_dead = false;
    allocations_may_fail = true;
    /* The simulated journal needs no state, only to be there. */
    if (gateway_start(&gateway, config, &(struct gateway_parts){.journal = keep(1)}) == 0)
        audit_start(gateway);
    else if (world.weather.failing_allocations)
        after(SECOND, start, NULL);
    else
        breach("internal", "the gateway does not start");
}

static void free_gateway(void)
{
    allocations_may_fail = false;
    gateway_free(gateway);
    gateway = NULL;

    uint64_t deadline;

    if (media_objects_live() > 0 || timers_next_deadline(&deadline))
        breach("leak", "a freed gateway has left media or a timer behind");
}

/* The process cannot really die, so it is freed with all its doors shut. */
static void kill_gateway(void)
{
    say("the gateway is killed");
    tally(TALLY_KILLS);
    audit_kill(gateway);
    gateway_is_dead = true;
    world_note_kill();
    journal_lose_queue();
    free_gateway();
    after(between(1, chance(800) ? SECOND : 40 * SECOND), start, NULL);
}

static void reload(void)
{
    struct site before = site;

    allocations_may_fail = false;

    struct config *next = site_configure();
    FILE *report = fopen("/dev/null", "w");

    if (!report)
        breach("simulator", "cannot open /dev/null");
    allocations_may_fail = true;
    if (gateway_reload(gateway, next, report)) {
        say("the gateway has reloaded");
        tally(TALLY_RELOADS);
        mem_deref(config);
        config = mem_ref(next);
        audit_new_limits();
    } else {
        site = before;
    }
    fclose(report);
    mem_deref(next);
}

static void pick_call(const struct call_view *call, void *picked)
{
    if (chance(300))
        *(const char **)picked = printed("%s", call->id);
}

static void make_trouble(void *unused)
{
    const char *picked = NULL;

    (void)unused;
    if (world.weather.outages && chance(200))
        site.neighbours[between(0, NEIGHBOURS - 1)].cut_until =
            world.now + between(SECOND, 80 * SECOND);
    if (!gateway)
        return;
    if (chance(100))
        gateway_visit_calls(gateway, pick_call, (void *)&picked);
    if (picked)
        gateway_release(gateway, picked);
    if (world.weather.reloads && chance(100))
        reload();
    if (world.weather.kills && chance(200))
        kill_gateway();
}

static void begin_call(void *unused)
{
    struct neighbour *from = &site.neighbours[between(0, chance(300) ? 1 : NEIGHBOURS - 1)];

    (void)unused;
    phone_call(from, site_any_number());
    last_call_at = world.now;
    if (chance(200))
        after(between(0, chance(500) ? 100 : 4 * SECOND), make_trouble, NULL);
    if (--calls_left > 0)
        after(chance(200) ? between(0, 20) : between(0, longest_gap), begin_call, NULL);
}

/* With dice of its own, so that the rest of the run is the same without it. */
static void step_wall_clock(void)
{
    static uint64_t dice;

    if (dice_next(&dice) % 10 == 0)
        world.wall_clock_offset = (int64_t)(dice_next(&dice) % LONGEST_STEP) - LONGEST_STEP / 2;
}

/* To whatever is next: an event of the world, or a timer of the gateway. */
static bool advance(void)
{
    uint64_t event_at;
    uint64_t timer_at;
    bool has_event = events_next(&event_at);
    bool has_timer = timers_next_deadline(&timer_at);

    if (!has_event && timers_running() == 0)
        return false;
    if (has_event && (!has_timer || event_at <= timer_at)) {
        world.now = event_at;
        events_run_one();
    } else {
        world.now = timer_at;
    }
    timers_run();
    return true;
}

static bool is_idle(void)
{
    if (calls_left > 0 || !gateway || phones_in_use() > 0 || timers_running() > 0)
        return false;
    return gateway_status(gateway).calls == 0 && audit_records_are_written();
}

static void check_that_nothing_is_left(void)
{
    struct gateway_status status = gateway_status(gateway);

    if (status.calls > 0)
        breach("ending", "%zu calls never end", status.calls);
    if (phones_in_use() > 0)
        breach("simulator", "%zu telephones never hang up", phones_in_use());
    if (status.dialogs || status.transactions || status.timers || media_objects_live())
        breach("leak", "%zu dialogs, %zu transactions, %zu timers and %zu media objects are left",
               status.dialogs, status.transactions, status.timers, media_objects_live());
    audit_end();
    free_gateway();
    config = mem_deref(config);
    if (allocations_live() > 0)
        breach("leak", "%zu allocations are left", allocations_live());
}

void run_seed(const struct run *run)
{
    world_begin(run->seed);
    world.traced = run->traced;
    choose_weather();
    site_generate();
    config = site_configure();
    audit_begin();
    audit_new_limits();
    start(NULL);
    calls_left = run->calls;
    after(0, begin_call, NULL);
    while (!is_idle() && world.now < last_call_at + LONGEST_WINDING_DOWN && advance()) {
        if (gateway)
            audit_calls(gateway);
        if (run->steps_wall_clock)
            step_wall_clock();
    }
    check_that_nothing_is_left();
    outcome->wire_digest = world.wire_digest;
    outcome->tallies[TALLY_BLOCKED] += counter_value(COUNT_CALLS_BLOCKED);
    outcome->tallies[TALLY_EXPIRED] += counter_value(COUNT_SESSIONS_EXPIRED);
    outcome->tallies[TALLY_COMMANDS] += counter_value(COUNT_GROUP_COMMANDS);
}
