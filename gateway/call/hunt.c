/* The search for a callee: by the route, from peer to peer, and after a redirection anew. */
#include "base/counters.h"
#include "call/call.h"

enum {
    MAX_REDIRECTIONS = 5,
    NO_PEER = -1,
};

static void refuse(struct call *call, unsigned cause)
{
    count(COUNT_CALLS_REFUSED);
    call_release(call, &(struct release){.cause = cause, .kind = RELEASE_BY_ROUTE}, "route");
}

static void block(struct call *call)
{
    count(COUNT_CALLS_BLOCKED);
    call_release(call, &(struct release){.cause = CAUSE_PRECEDENCE_BLOCKED}, "precedence");
}

static struct peer *route_peer(const struct call *call, size_t position)
{
    return call->board->peers[call->hunt.route->to[position]->index];
}

static struct attempt attempt_in(const struct call *call, enum round round)
{
    return (struct attempt){round, call->claim.priority, call->claim.serial, false};
}

/* The route's peers that are yet to be tried in this round, a bit for each. */
static uint32_t candidates(const struct call *call, enum round round)
{
    struct attempt attempt = attempt_in(call, round);
    uint32_t found = 0;

    for (size_t i = 0; i < call->hunt.route->to_count; i++) {
        const struct peer *peer = route_peer(call, i);

        if (peer->ops->is_worth_trying(peer, &attempt))
            found |= 1U << i;
    }
    return found & ~call->hunt.tried[round] & ~call->hunt.unfit;
}

/* A free line further down the list is better than a pre-emption further up. */
static int cheapest(struct call *call, uint32_t among)
{
    int best = NO_PEER;
    int best_cost = INT_MAX;

    for (size_t i = 0; i < call->hunt.route->to_count && best_cost > 0; i++) {
        int cost = among & (1U << i) ? admission_cost(call, route_peer(call, i)) : -1;

        if (cost >= 0 && cost < best_cost) {
            best = (int)i;
            best_cost = cost;
        }
    }
    return best;
}

static void on_ring_timeout(void *owner)
{
    call_fail(owner, CAUSE_NO_ANSWER);
}

static void dial(struct call *call, enum round round)
{
    struct attempt attempt = attempt_in(call, round);
    struct party *callee = &call->callee;
    struct leg *leg = callee->peer->ops->new_leg(callee->peer);

    if (!leg) {
        call_fail(call, CAUSE_RESOURCE_UNAVAILABLE);
        return;
    }
    party_attach(callee, leg);
    callee->number = call->hunt.setup.called;
    bridge_show(callee);
    attempt.has_alternative = cheapest(call, candidates(call, round)) != NO_PEER;
    leg->ops->dial(leg, &call->hunt.setup, &attempt);
}

static void try_next_peer(struct call *call)
{
    enum round round = ROUND_LIVE;
    int position = cheapest(call, candidates(call, round));

    if (position == NO_PEER) {
        round = ROUND_DOUBTFUL;
        position = cheapest(call, candidates(call, round));
    }
    if (!candidates(call, ROUND_LIVE) && !candidates(call, ROUND_DOUBTFUL)) {
        call_release(call, &call->hunt.failure, "unreachable");
        return;
    }

    enum admission admission =
        position == NO_PEER ? ADMISSION_BLOCKED : admit(call, route_peer(call, (size_t)position));

    if (admission == ADMISSION_BLOCKED) {
        block(call);
    } else if (admission == ADMISSION_FAILED) {
        call_fail(call, CAUSE_RESOURCE_UNAVAILABLE);
    } else {
        uint32_t ring_timeout = call->callee.peer->config->ring_timeout_ms;

        if (call->hunt.tried[ROUND_LIVE] | call->hunt.tried[ROUND_DOUBTFUL])
            count(COUNT_FAILOVERS);
        call->hunt.tried[round] |= 1U << position;
        if (ring_timeout)
            timer_start(&call->deadline, ring_timeout, on_ring_timeout, call);
        dial(call, round);
    }
}

/* Rules out the peers that cannot be given the called number. False if that is all of them. */
static bool rule_out_unfit_peers(struct call *call)
{
    struct hunt *hunt = &call->hunt;
    bool any_fit = false;

    hunt->unfit = 0;
    for (size_t i = 0; i < hunt->route->to_count; i++) {
        if (peer_takes_number(route_peer(call, i), &hunt->setup.called))
            any_fit = true;
        else
            hunt->unfit |= 1U << i;
    }
    hunt->tried[ROUND_LIVE] = hunt->tried[ROUND_DOUBTFUL] = 0;
    return any_fit;
}

static bool concerns_a_group(const struct call *call)
{
    const struct config *config = call->board->config;
    struct number calling = call->calling;

    number_rewrite(&calling, &call->hunt.route->calling);
    return is_group_number(config, &call->hunt.target) ||
           is_group_number(config, &call->hunt.setup.called) ||
           is_group_number(config, &call->calling) || is_group_number(config, &calling);
}

void hunt_begin(struct call *call, const struct route_config *route, const struct number *called)
{
    struct hunt *hunt = &call->hunt;

    if (!route || route->refuse) {
        refuse(call, route ? route->refuse : CAUSE_UNALLOCATED_NUMBER);
        return;
    }
    hunt->route = route;
    hunt->target = *called;
    hunt->setup.called = *called;
    hunt->failure = (struct release){.cause = CAUSE_TEMPORARY_FAILURE};
    if (!number_rewrite(&hunt->setup.called, &route->called) || !rule_out_unfit_peers(call)) {
        refuse(call, CAUSE_INVALID_NUMBER);
        return;
    }
    call->group_call = concerns_a_group(call);
    try_next_peer(call);
}

static void drop_callee(struct call *call)
{
    party_close(&call->callee, &(struct release){.cause = CAUSE_NORMAL_CLEARING});
    call->callee.functional_number = (struct number){""};
    call->hunt.inband = false;
    timer_stop(&call->deadline);
    bridge_audio(call);
}

void hunt_continue(struct call *call, const struct release *failure)
{
    call->hunt.failure = *failure;
    drop_callee(call);
    try_next_peer(call);
}

/* The caller's own routes come first, so that a desk can forward to another desk. Failing those,
 * the call may go wherever the forwarding peer itself could call. */
static const struct route_config *route_onward(const struct call *call, const struct number *number)
{
    const struct config *config = call->board->config;
    const struct route_config *route = config_find_route(config, call->caller.peer->config, number);

    return route ? route : config_find_route(config, call->callee.peer->config, number);
}

void hunt_redirect(struct call *call, const struct redirection *redirection)
{
    const struct history_entry *target = &redirection->target;
    struct hunt *hunt = &call->hunt;
    struct history *history = &hunt->setup.history;
    const struct route_config *route = route_onward(call, &target->number);

    if (++hunt->redirections > MAX_REDIRECTIONS) {
        refuse(call, CAUSE_ROUTING_ERROR);
        return;
    }
    count(COUNT_CALLS_REDIRECTED);
    log_info(call->id.text, "redirected to=%s", target->number.text);
    drop_callee(call);
    history_extend(history, &redirection->history);
    if (history->length == 0)
        history_add(history, &(struct history_entry){.number = call->called});
    history_add(history, target);
    if (route && !route->refuse) {
        struct progress forwarding = {PROGRESS_FORWARDING, .history = *history};

        call->caller.leg->ops->progress(call->caller.leg, &forwarding);
    }
    hunt_begin(call, route, &target->number);
}
