/* Whom a search rings next: a route's peers one after the other, or a group's consoles. */
#include "base/counters.h"
#include "call/call.h"

enum {
    NO_PEER = -1,
};

static struct attempt attempt_in(const struct hunt *hunt, enum round round)
{
    return (struct attempt){round, hunt->call->claim.priority, hunt->serial, false};
}

/* The peers that are yet to be tried in this round, a bit for each. A group does not ring the desk
 * that is calling it. */
static uint32_t candidates(const struct hunt *hunt, enum round round)
{
    const struct party *transferor = call_find(hunt->call, PARTY_TRANSFERRING);
    struct attempt attempt = attempt_in(hunt, round);
    uint32_t found = 0;

    for (size_t i = 0; i < hunt->peer_count; i++) {
        const struct peer *peer = hunt->peers[i];
        bool is_in_call =
            peer == call_anchor(hunt->call)->peer || (transferor && peer == transferor->peer);

        if (!(hunt->group && is_in_call) && peer->ops->is_worth_trying(peer, &attempt))
            found |= 1U << i;
    }
    return found & ~hunt->tried[round];
}

static bool has_tried_any(const struct hunt *hunt)
{
    return hunt->tried[ROUND_LIVE] | hunt->tried[ROUND_DOUBTFUL];
}

/* A free line further down the list is better than a pre-emption further up. */
static int cheapest(struct hunt *hunt, enum round round, int highest_cost)
{
    uint32_t among = candidates(hunt, round);
    int best = NO_PEER;

    for (size_t i = 0; i < hunt->peer_count && highest_cost >= 0; i++) {
        int cost = among & (1U << i) ? admission_cost(hunt->call, hunt->peers[i]) : -1;

        if (cost >= 0 && cost <= highest_cost) {
            best = (int)i;
            highest_cost = cost - 1;
        }
    }
    return best;
}

static void on_ring_timeout(void *owner)
{
    ring_party_failed(owner, MISS_NO_ANSWER, &(struct release){.cause = CAUSE_NO_ANSWER});
}

static void name_party(struct party *party, const struct hunt *hunt)
{
    const struct console_config *console = party->peer->config->console;

    party->route = hunt->route;
    party->target = party->shown = hunt->target;
    party->dialled = party->number = hunt->setup.called;
    if (console && !peer_may_appear_as(party->peer, &party->number))
        party->number = console->numbers[0];
}

/* Whether the call has somewhere else to go if the peer that it rings now stays silent. */
static bool has_alternative(struct hunt *hunt, enum round round)
{
    bool one_by_one =
        !hunt->group || (hunt->group->ring == RING_IN_TURN && !hunt->call->all_may_join);

    return hunt_forwarding(hunt, FORWARD_UNREACHABLE) ||
           (one_by_one && cheapest(hunt, round, INT_MAX) != NO_PEER);
}

/* False, with the reason in `failure`, if the peer could not be rung after all. */
static bool ring(struct hunt *hunt, enum round round, int position)
{
    struct peer *peer = hunt->peers[position];
    struct attempt attempt = attempt_in(hunt, round);
    unsigned cause = CAUSE_RESOURCE_UNAVAILABLE;
    struct party *party = admit(hunt->call, peer, &cause);
    struct leg *leg = party ? peer->ops->new_leg(peer) : NULL;

    if (leg && has_tried_any(hunt) && !hunt->group)
        count(COUNT_FAILOVERS);
    hunt->tried[round] |= 1U << position;
    if (hunt->group)
        hunt->tried[ROUND_LIVE] = hunt->tried[ROUND_DOUBTFUL] |= 1U << position;
    if (!leg) {
        hunt->failure = (struct release){.cause = cause};
        if (party)
            party_close(party, NULL);
        return false;
    }
    party_attach(party, leg);
    name_party(party, hunt);
    /* A transferor that is rung back has not asked anew. */
    leg->remote.withheld =
        hunt->call->recall_is_withheld && number_equal(&hunt->target, &hunt->call->recall_number);
    bridge_show(party);
    if (peer->config->ring_timeout_ms)
        timer_start(&party->timer, peer->config->ring_timeout_ms, on_ring_timeout, party);
    attempt.has_alternative = has_alternative(hunt, round);

    struct setup setup = public_call_setup(hunt, peer);

    leg->ops->dial(leg, &setup, &attempt);
    return true;
}

static bool ring_cheapest(struct hunt *hunt, int highest_cost)
{
    for (enum round round = ROUND_LIVE; round <= ROUND_DOUBTFUL; round++) {
        for (int position; (position = cheapest(hunt, round, highest_cost)) != NO_PEER;) {
            if (ring(hunt, round, position))
                return true;
        }
    }
    return false;
}

/* An emergency call makes room at every desk. Any other does so at one, and only if none is free.
 * What room the first member took on the caller's side, the others need no more. */
static bool ring_members(struct hunt *hunt, bool any_has_rung)
{
    bool all_may_join = hunt->call->all_may_join;
    bool ringing = ring_cheapest(hunt, any_has_rung && !all_may_join ? 0 : INT_MAX);

    while (ringing && (all_may_join || hunt->group->ring == RING_AT_ONCE)) {
        if (!ring_cheapest(hunt, all_may_join ? INT_MAX : 0))
            break;
    }
    return ringing;
}

static void ring_next(struct hunt *hunt, enum miss last_miss);

static void on_no_answer(void *owner)
{
    struct hunt *hunt = owner;

    call_close_sought(hunt->call, &(struct release){.cause = CAUSE_NO_ANSWER});
    bridge_audio(hunt->call);
    if (hunt->group && hunt->group->ring == RING_IN_TURN)
        ring_next(hunt, MISS_NO_ANSWER);
    else
        hunt_missed(hunt, MISS_NO_ANSWER);
}

/* How long until the call goes elsewhere; 0 if it has nowhere else to go. */
static uint32_t time_to_answer(const struct hunt *hunt)
{
    const struct peer *first = hunt->peers[0];

    if (hunt->group)
        return hunt->call->all_may_join && !hunt->group->fallback.text[0]
                   ? 0
                   : hunt->group->ring_time_ms;
    if (hunt_forwarding(hunt, FORWARD_NO_ANSWER))
        return first->config->console->no_answer_after_ms;
    return 0;
}

static void ring_next(struct hunt *hunt, enum miss last_miss)
{
    bool had_tried = has_tried_any(hunt);

    timer_stop(&hunt->timer);
    if (hunt->group ? ring_members(hunt, last_miss != MISS_UNREACHABLE)
                    : ring_cheapest(hunt, INT_MAX)) {
        bridge_audio(hunt->call);
        if (time_to_answer(hunt))
            timer_start(&hunt->timer, time_to_answer(hunt), on_no_answer, hunt);
        return;
    }

    bool some_are_full = candidates(hunt, ROUND_LIVE) || candidates(hunt, ROUND_DOUBTFUL) ||
                         (!had_tried && hunt->failure.cause == CAUSE_PRECEDENCE_BLOCKED);

    hunt_missed(hunt, some_are_full && last_miss == MISS_UNREACHABLE ? MISS_BLOCKED : last_miss);
}

void ring_begin(struct hunt *hunt)
{
    struct call *call = hunt->call;

    call->all_may_join = hunt->group && call->claim.priority == MLPP_HIGHEST_PRIORITY;
    ring_next(hunt, MISS_UNREACHABLE);
}

uint32_t ring_foresee(struct hunt *hunt, enum miss *miss)
{
    bool all_may_join = hunt->group && hunt->call->claim.priority == MLPP_HIGHEST_PRIORITY;
    bool several = all_may_join || (hunt->group && hunt->group->ring == RING_AT_ONCE);
    uint32_t rung = 0;

    *miss = candidates(hunt, ROUND_LIVE) || candidates(hunt, ROUND_DOUBTFUL) ? MISS_BLOCKED
                                                                             : MISS_UNREACHABLE;
    for (enum round round = ROUND_LIVE; round <= ROUND_DOUBTFUL; round++) {
        while (several || !rung) {
            int position = cheapest(hunt, round, rung && !all_may_join ? 0 : INT_MAX);

            if (position == NO_PEER)
                break;
            rung = hunt->tried[ROUND_LIVE] = hunt->tried[ROUND_DOUBTFUL] = rung | 1U << position;
        }
    }
    return rung;
}

void ring_widen(struct hunt *hunt)
{
    struct call *call = hunt->call;

    if (!hunt->group || call->all_may_join || call->claim.priority != MLPP_HIGHEST_PRIORITY)
        return;
    call->all_may_join = true;
    ring_members(hunt, true);
    if (!time_to_answer(hunt))
        timer_stop(&hunt->timer);
}

/* Returns whether the search now has nobody ringing. */
static bool drop(struct party *party, const struct release *release)
{
    struct call *call = party->call;

    party_close(party, release);
    bridge_audio(call);
    if (!call->hunt)
        return false;
    call->hunt->failure = *release;
    return !call_find(call, PARTY_SOUGHT);
}

void ring_party_failed(struct party *party, enum miss miss, const struct release *release)
{
    struct call *call = party->call;
    struct hunt *hunt = call->hunt;

    if (!drop(party, release)) {
        /* It was the last hope of an emergency call whose only desk has failed. */
        if (list_count(&call->parties) == 1)
            call_fail(call, CAUSE_NO_ANSWER);
        return;
    }
    if (hunt->group || miss == MISS_UNREACHABLE)
        ring_next(hunt, miss);
    else
        hunt_missed(hunt, miss);
}

static void after_preemption(void *owner)
{
    struct hunt *hunt = owner;

    if (hunt->group)
        ring_next(hunt, MISS_REFUSED);
    else
        hunt_missed(hunt, MISS_FAILED);
}

/* The search goes on only once the newcomer has what it came for. */
void ring_party_preempted(struct party *party)
{
    struct hunt *hunt = party->call->hunt;

    log_info(party->call->id.text, "pre-empted at %s", party->peer->config->name);
    if (drop(party, &(struct release){.cause = CAUSE_PREEMPTION}))
        timer_start(&hunt->timer, 0, after_preemption, hunt);
}
