/* Runs the real search on a call that has no leg and holds nothing. */
#include "call/explain.h"

#include "call/call.h"

_Static_assert((int)CANDIDATE_MAX_VICTIMS >= (int)MLPP_MAX_VICTIMS, "a plan fits in a candidate");

static void weigh(struct call *call, struct peer *peer, struct candidate *candidate)
{
    struct mlpp_plan plan;
    bool waits;

    candidate->peer = peer->config->name;
    candidate->is_live =
        peer->ops->is_worth_trying(peer, &(struct attempt){ROUND_LIVE, call->claim.priority});
    if (!admission_plan(call, peer, &plan, &waits)) {
        candidate->prospect = PROSPECT_BLOCKED;
        return;
    }
    if (plan.victim_count > 0)
        candidate->prospect = PROSPECT_PREEMPTS;
    else
        candidate->prospect = waits ? PROSPECT_WAITS : PROSPECT_FREE;
    for (size_t i = 0; i < plan.victim_count; i++)
        candidate->victims[i] = ((const struct call *)plan.victims[i]->owner)->id;
    candidate->victim_count = plan.victim_count;
}

static void weigh_all(struct hunt *hunt, struct explanation *explanation)
{
    enum miss miss;
    uint32_t rung = ring_foresee(hunt, &miss);

    for (size_t i = 0; i < hunt->peer_count; i++) {
        weigh(hunt->call, hunt->peers[i], &explanation->candidates[i]);
        explanation->candidates[i].is_rung = rung & (1U << i);
    }
    explanation->candidate_count = hunt->peer_count;
    if (rung)
        return;

    const struct number *instead =
        hunt_forwarding(hunt, miss == MISS_BLOCKED ? FORWARD_BUSY : FORWARD_UNREACHABLE);

    explanation->cause = miss == MISS_BLOCKED ? CAUSE_PRECEDENCE_BLOCKED : CAUSE_TEMPORARY_FAILURE;
    explanation->forwarded_to = instead ? instead->text : NULL;
}

void switchboard_explain(struct switchboard *board, struct peer *from, const struct number *calling,
                         const struct number *called, int priority, struct explanation *explanation)
{
    const struct route_config *route = config_find_route(board->config, from->config, called);
    unsigned granted = offer_priority(board->config, from->config, route, called, priority);
    struct call call = {.board = board};
    struct party caller = {.peer = from, .number = *calling};
    struct hunt hunt = {&call, board->last_serial + 1, {.called = *called}, .target = *called};

    mlpp_claim_init(&call.claim, granted, hunt.serial, &call);
    party_enter_call(&caller, &call);
    call.hunt = &hunt;

    unsigned cause = hunt_foresee(&hunt, route);

    *explanation = (struct explanation){
        .priority = call.claim.priority,
        .route = call.route,
        .history = hunt.setup.history,
        .called = hunt.setup.called,
        .calling = *calling,
        .group = hunt.group ? hunt.group->name : NULL,
        .group_call = call.group_call,
        .recorded = call.recorded_by != NULL,
        .cause = cause,
    };
    route = hunt.route;
    if (hunt.peer_count > 0)
        route = route_for_caller(&caller, hunt.peers[0], route, &hunt.target);
    if (route)
        number_rewrite(&explanation->calling, &route->calling);
    if (!offer_is_in_service(board, call.claim.priority)) {
        explanation->cause = CAUSE_TEMPORARY_FAILURE;
        explanation->for_maintenance = true;
    } else if (!cause) {
        weigh_all(&hunt, explanation);
    }
}
