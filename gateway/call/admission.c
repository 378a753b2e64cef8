/* Gets a call all that it needs or nothing, pre-empting where MLPP says so (TS 103 389 6.4.5). */
#include <errno.h>
#include <string.h>

#include "call/call.h"

enum {
    MOST_NEEDS = 5,
};

struct needs {
    struct mlpp_pool *pools[MOST_NEEDS];
    size_t count;
};

static bool holds_its_own_side(const struct call *call)
{
    return call->place.pool != NULL;
}

static struct needs needs_of(struct call *call, struct peer *peer)
{
    struct switchboard *board = call->board;
    struct needs needs = {{&peer->lines, &board->port_pool}, 2};

    if (!holds_its_own_side(call)) {
        needs.pools[needs.count++] = &call->caller.peer->lines;
        needs.pools[needs.count++] = &board->port_pool;
        needs.pools[needs.count++] = &board->call_pool;
    }
    return needs;
}

int admission_cost(struct call *call, struct peer *peer)
{
    struct needs needs = needs_of(call, peer);
    struct mlpp_plan plan;

    if (!mlpp_plan(call->claim.priority, needs.pools, needs.count, &plan))
        return -1;
    return (int)plan.victim_count;
}

/* A victim may linger for its tone, but only in room that the newcomer does not need. */
static void make_room(const struct call *newcomer, const struct mlpp_plan *plan,
                      const struct needs *needs)
{
    struct call *victims[MLPP_MAX_VICTIMS];

    for (size_t i = 0; i < plan->victim_count; i++) {
        victims[i] = mem_ref(plan->victims[i]->owner);
        call_preempt(victims[i], newcomer);
    }
    for (size_t i = 0; i < plan->victim_count; i++) {
        if (victims[i]->state == CALL_CLEARING && !mlpp_fits(needs->pools, needs->count))
            call_finish_clearing(victims[i]);
        mem_deref(victims[i]);
    }
}

static int open_session(struct call *call)
{
    const struct media_config *config = &call->board->config->media;
    bool emergency = call->claim.priority == MLPP_HIGHEST_PRIORITY;

    if (call->media)
        return 0;
    /* TS 103 389 annex B. */
    return media_session_open(&call->media, call->board->media,
                              emergency ? config->emergency_dscp : config->dscp);
}

static int open_callers_side(struct call *call)
{
    if (!mlpp_take(&call->place, &call->board->call_pool, &call->claim))
        return ENOSPC;
    return party_open(&call->caller);
}

/* Returns 0, ENOSPC when the call is blocked, or why a resource could not be opened. */
static int take_all(struct call *call)
{
    struct needs needs = needs_of(call, call->callee.peer);
    bool is_new = !holds_its_own_side(call);
    struct mlpp_plan plan;

    if (!mlpp_plan(call->claim.priority, needs.pools, needs.count, &plan))
        return ENOSPC;

    int error = open_session(call);

    if (error)
        return error;
    make_room(call, &plan, &needs);
    if (is_new)
        error = open_callers_side(call);
    if (!error)
        error = party_open(&call->callee);
    if (error)
        party_free_resources(&call->callee);
    if (error && is_new) {
        party_free_resources(&call->caller);
        mlpp_give_back(&call->place);
    }
    return error;
}

enum admission admit(struct call *call, struct peer *peer)
{
    struct mlpp_pool *ports = &call->board->port_pool;

    call->callee.peer = peer;

    int error = take_all(call);

    /* Other programs hold the rest of the range, or descriptors have run out. The pool is then as
     * full as it can get, and an urgent call must still be able to pre-empt in it. */
    if (error == EADDRINUSE || error == EMFILE || error == ENFILE) {
        unsigned capacity = ports->capacity;

        log_warning(call->id.text, "cannot open media ports: %s", strerror(error));
        ports->capacity = ports->used;
        error = take_all(call);
        ports->capacity = capacity;
    }
    if (error == 0)
        return ADMITTED;
    if (error == ENOSPC)
        return ADMISSION_BLOCKED;
    log_error(call->id.text, "cannot open media: %s", strerror(error));
    return ADMISSION_FAILED;
}
