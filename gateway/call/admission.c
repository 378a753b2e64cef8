/* Gets a call all that it needs or nothing, pre-empting where MLPP says so (TS 103 389 6.4.5). */
#include <errno.h>
#include <string.h>

#include "call/call.h"

enum {
    MOST_NEEDS = 5,
};

struct needs {
    struct mlpp_pool *pools[MOST_NEEDS]; /* the first is for the new party's line */
    size_t count;
};

bool party_is_waiting(const struct party *party)
{
    return party->line.pool == &party->peer->waiting;
}

static void move_share(struct mlpp_share *share, struct mlpp_pool *pool)
{
    struct mlpp_claim *claim = share->claim;

    mlpp_give_back(share);
    mlpp_take(share, pool, claim);
    entry_touch(&((struct call *)claim->owner)->entry);
}

/* A limit that a reload has lowered takes hold as calls end. Until then the pool is merely full, so
 * that an urgent call needs no more than one victim. */
static void shrink(struct mlpp_pool *pool, unsigned limit)
{
    if (pool->capacity > limit)
        pool->capacity = MAX(limit, pool->used);
}

/* Done when the lines are next asked for, and not when one is freed: that may be a pre-emption,
 * and the line is then the newcomer's. */
static void settle_lines(struct peer *peer)
{
    shrink(&peer->lines, peer->config->max_calls);
    if (peer->waiter && peer->lines.used < peer->lines.capacity) {
        move_share(peer->waiter, &peer->lines);
        peer->waiter = NULL;
    }
}

/* The call on the peer's lines that would yield to this priority, if they are full. */
static struct mlpp_claim *outranked_on(struct peer *peer, unsigned priority)
{
    struct mlpp_pool *lines = &peer->lines;
    struct mlpp_plan plan;

    return mlpp_plan(priority, &lines, 1, &plan) && plan.victim_count > 0 ? plan.victims[0] : NULL;
}

/* The dispatcher has chosen the waiting call. It changes places with the less urgent one, which is
 * then the one to yield to a third. */
void admission_note_answer(struct party *party)
{
    struct peer *peer = party->peer;

    settle_lines(peer);

    struct mlpp_claim *other =
        party_is_waiting(party) ? outranked_on(peer, party->call->claim.priority) : NULL;
    struct le *element = other ? list_head(&other->shares) : NULL;

    while (element && ((struct mlpp_share *)element->data)->pool != &peer->lines)
        element = element->next;
    if (!element)
        return;
    party_give_back_line(party);
    peer->waiter = element->data;
    move_share(peer->waiter, &peer->waiting);
    mlpp_take(&party->line, &peer->lines, &party->call->claim);
}

static bool holds_its_own_side(const struct call *call)
{
    return call->place.pool != NULL;
}

static struct needs needs_of(struct call *call, struct peer *peer)
{
    struct switchboard *board = call->board;
    const struct console_config *console = peer->config->console;
    struct needs needs = {{&peer->lines}, 1};

    settle_lines(peer);
    if (console && console->when_busy == WHEN_BUSY_WAIT && outranked_on(peer, call->claim.priority))
        needs.pools[0] = &peer->waiting;
    if (peer_needs_ports(peer))
        needs.pools[needs.count++] = &board->port_pool;
    if (!holds_its_own_side(call)) {
        settle_lines(call_anchor(call)->peer);
        needs.pools[needs.count++] = &call_anchor(call)->peer->lines;
        if (peer_needs_ports(call_anchor(call)->peer))
            needs.pools[needs.count++] = &board->port_pool;
        shrink(&board->call_pool, board->config->gateway.max_calls);
        needs.pools[needs.count++] = &board->call_pool;
    }
    return needs;
}

bool admission_plan(struct call *call, struct peer *peer, struct mlpp_plan *plan, bool *waits)
{
    struct needs needs = needs_of(call, peer);

    *waits = needs.pools[0] == &peer->waiting;
    return mlpp_plan(call->claim.priority, needs.pools, needs.count, plan);
}

int admission_cost(struct call *call, struct peer *peer)
{
    struct mlpp_plan plan;
    bool waits;

    if (!admission_plan(call, peer, &plan, &waits))
        return -1;

    int cost = waits;

    /* One victim outweighs any number of less urgent ones. */
    for (size_t i = 0; i < plan.victim_count; i++)
        cost += ((int)plan.victims[i]->stage + 2)
                << (6 * (MLPP_LOWEST_PRIORITY - plan.victims[i]->priority));
    return cost;
}

static bool is_short_of(const struct needs *needs, const struct mlpp_pool *pool)
{
    unsigned wanted = 0;

    for (size_t i = 0; i < needs->count; i++)
        wanted += needs->pools[i] == pool;
    return pool && wanted > pool->capacity - pool->used;
}

/* A call that rings a group, or is being transferred, can give up a line and still go on. */
static bool yields_a_branch(struct call *victim, const struct needs *needs)
{
    bool yielded = false;

    if (victim->state != CALL_ANSWERED && !(victim->hunt && victim->hunt->group))
        return false;
    FOREACH_OTHER (party, victim) {
        bool hands_over = party->stage == PARTY_TRANSFERRING && victim->hunt;

        if ((party->stage != PARTY_SOUGHT && !hands_over) || !is_short_of(needs, party->line.pool))
            continue;
        if (hands_over)
            transferor_left(party, &(struct release){.cause = CAUSE_PREEMPTION});
        else
            ring_party_preempted(party);
        yielded = true;
    }
    return yielded;
}

/* A victim keeps what it can: its other branches, or the time for its tone. But only in room that
 * the newcomer does not need. */
static void make_room(struct call *newcomer, const struct mlpp_plan *plan,
                      const struct needs *needs)
{
    struct call *victims[MLPP_MAX_VICTIMS];

    for (size_t i = 0; i < plan->victim_count; i++) {
        victims[i] = mem_ref(plan->victims[i]->owner);
        if (!yields_a_branch(victims[i], needs))
            call_preempt(victims[i], newcomer);
    }
    for (size_t i = 0; i < plan->victim_count; i++) {
        if (victims[i]->state == CALL_CLEARING && !mlpp_fits(needs->pools, needs->count))
            call_finish_clearing(victims[i]);
    }
    for (size_t i = 0; i < plan->victim_count; i++) {
        while (victims[i]->state != CALL_ENDED && !mlpp_fits(needs->pools, needs->count))
            call_preempt(victims[i], newcomer);
        mem_deref(victims[i]);
    }
}

void switchboard_preempt(struct leg *victim, const struct leg *newcomer)
{
    struct call *call = mem_ref(((struct party *)victim->owner)->call);

    while (call->state != CALL_ENDED)
        call_preempt(call, ((struct party *)newcomer->owner)->call);
    mem_deref(call);
}

static int open_anchors_side(struct call *call)
{
    struct party *anchor = call_anchor(call);

    if (!mlpp_take(&call->place, &call->board->call_pool, &call->claim))
        return ENOSPC;
    return party_open(anchor, &anchor->peer->lines);
}

/* Returns 0, ENOSPC when the call is blocked, or why a resource could not be opened. */
static int take_all(struct party *party)
{
    struct call *call = party->call;
    struct needs needs = needs_of(call, party->peer);
    bool is_new = !holds_its_own_side(call);
    struct mlpp_plan plan;

    if (!mlpp_plan(call->claim.priority, needs.pools, needs.count, &plan))
        return ENOSPC;

    int error =
        call->media ? 0 : media_session_open(&call->media, call->board->media, call_dscp(call));

    if (error)
        return error;
    make_room(call, &plan, &needs);
    if (is_new)
        error = open_anchors_side(call);
    if (!error)
        error = party_open(party, needs.pools[0]);
    if (error)
        party_free_resources(party);
    if (error && is_new) {
        party_free_resources(call_anchor(call));
        mlpp_give_back(&call->place);
    }
    return error;
}

struct party *admit(struct call *call, struct peer *peer, unsigned *cause)
{
    struct mlpp_pool *ports = &call->board->port_pool;
    struct party *party = party_new(call, peer);
    int error = party ? take_all(party) : ENOMEM;

    /* Other programs hold the rest of the range, or descriptors have run out. The pool is then as
     * full as it can get, and an urgent call must still be able to pre-empt in it. */
    if (error == EADDRINUSE || error == EMFILE || error == ENFILE) {
        unsigned capacity = ports->capacity;

        log_warning(call->id.text, "cannot open media ports: %s", strerror(error));
        ports->capacity = ports->used;
        error = take_all(party);
        ports->capacity = capacity;
    }
    if (!error)
        return party;
    if (error != ENOSPC)
        log_error(call->id.text, "cannot open media: %s", strerror(error));
    if (party)
        party_close(party, NULL);
    *cause = error == ENOSPC ? CAUSE_PRECEDENCE_BLOCKED : CAUSE_RESOURCE_UNAVAILABLE;
    return NULL;
}
