/* The search for a callee: from a number to the peers that may take it, and from a miss to the next
 * number. ring.c does the ringing. */
#include "base/counters.h"
#include "call/call.h"
#include "call/service_code.h"

enum {
    MAX_DIVERSIONS = 5,
    DEFAULT_HOPS = 70,
};

static void destroy(void *data)
{
    struct hunt *hunt = data;

    timer_stop(&hunt->timer);
}

void hunt_fail(struct call *call, const struct release *release, const char *by)
{
    if (call->state == CALL_ANSWERED)
        transfer_failed(call, release, by);
    else
        call_release(call, release, by);
}

static void refuse(struct call *call, unsigned cause)
{
    count(COUNT_CALLS_REFUSED);
    hunt_fail(call, &(struct release){.cause = cause, .kind = RELEASE_BY_ROUTE}, "route");
}

static struct peer *peer_of(const struct hunt *hunt, const struct peer_config *config)
{
    return hunt->call->board->peers[config->index];
}

/* The desk that has taken over a console's role for now, if it is there; else the console. */
static struct peer *stand_in_for(const struct hunt *hunt, struct peer *console)
{
    struct peer *peer = console;

    for (unsigned steps = 0; steps < MAX_DIVERSIONS; steps++) {
        const struct peer_config *next =
            config_look_up(hunt->call->board->config, &peer->forwarding.to[FORWARD_ALWAYS]).console;

        if (!next)
            return peer->ops->is_worth_trying(peer, &(struct attempt){ROUND_LIVE}) ? peer : console;
        peer = peer_of(hunt, next);
    }
    return console;
}

static void add_peers(struct hunt *hunt, const struct peer_config *const *configs, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        struct peer *peer = peer_of(hunt, configs[i]);
        size_t position = 0;

        if (peer->config->console && (hunt->group || length > 1))
            peer = stand_in_for(hunt, peer);
        while (position < hunt->peer_count && hunt->peers[position] != peer)
            position++;
        if (position == hunt->peer_count && peer_takes_number(peer, &hunt->setup.called))
            hunt->peers[hunt->peer_count++] = peer;
    }
}

static void aim_at(struct hunt *hunt, const struct number *target)
{
    hunt->target = hunt->setup.called = *target;
    hunt->group = NULL;
    hunt->peer_count = 0;
    hunt->tried[ROUND_LIVE] = hunt->tried[ROUND_DOUBTFUL] = 0;
    hunt->failure = (struct release){0};
    timer_stop(&hunt->timer);
}

static void take_entry(struct hunt *hunt, struct directory_entry entry)
{
    hunt->group = entry.group;
    if (entry.group)
        add_peers(hunt, entry.group->members, entry.group->member_count);
    else if (entry.console)
        add_peers(hunt, &entry.console, 1);
}

static bool concerns_a_group_call(const struct hunt *hunt)
{
    const struct config *config = hunt->call->board->config;
    const struct number *calling = &call_anchor(hunt->call)->number;
    struct number rewritten = *calling;

    number_rewrite(&rewritten, &hunt->route->calling);
    return is_group_number(config, &hunt->target) || is_group_number(config, &hunt->setup.called) ||
           is_group_number(config, calling) || is_group_number(config, &rewritten);
}

/* Finds the peers that a route leads to. Returns 0, or the cause with which it refuses. */
static unsigned take_route(struct hunt *hunt, const struct peer_config *from,
                           const struct route_config *route)
{
    struct call *call = hunt->call;

    if (route && !call->answered)
        call->route = route->name;
    if (!route || route->refuse)
        return route ? route->refuse : CAUSE_UNALLOCATED_NUMBER;
    if (!number_rewrite(&hunt->setup.called, &route->called))
        return CAUSE_INVALID_NUMBER;

    unsigned barred = route->service_codes ? service_code_screen(call->board->config, from, route,
                                                                 &hunt->setup.called)
                                           : 0;

    if (barred)
        return barred;
    hunt->route = route;

    const struct route_config *own =
        service_code_own_route(call->board->config, from, route, &hunt->target);

    if (!call->recorded_by && own && own->record_count > 0)
        call->recorded_by = own;
    if (!call->recorded_by && route->record_count > 0)
        call->recorded_by = route;
    call->group_call |= concerns_a_group_call(hunt);
    if (route->to_directory)
        take_entry(hunt, config_look_up(call->board->config, &hunt->setup.called));
    else if (route->to_group)
        take_entry(hunt, (struct directory_entry){.group = route->to_group});
    else if (route->service_codes)
        hunt->peers[hunt->peer_count++] = peer_of(hunt, route->to[0]);
    else
        add_peers(hunt, route->to, route->to_count);
    if (hunt->peer_count > 0)
        return 0;
    return route->to_directory ? CAUSE_UNALLOCATED_NUMBER : CAUSE_INVALID_NUMBER;
}

/* The anchor's own routes come first, so that a desk can forward to another desk. Failing those,
 * the call may go wherever the forwarding peer itself could call. A public peer has only the
 * latter. */
static unsigned take_route_onward(struct hunt *hunt, const struct peer *forwarder)
{
    const struct config *config = hunt->call->board->config;

    if (!forwarder->traits->is_public) {
        const struct peer *anchor = call_anchor(hunt->call)->peer;
        const struct route_config *route = config_find_route(config, anchor->config, &hunt->target);
        bool leads_nowhere = !route || route->to_directory;
        unsigned cause = take_route(hunt, anchor->config, route);

        if (!cause || !leads_nowhere)
            return cause;
    }
    hunt->setup.called = hunt->target;
    return take_route(hunt, forwarder->config,
                      config_find_route(config, forwarder->config, &hunt->target));
}

/* A loop through a public network comes back as a new call with all its hops, so only the history
 * can end it. Returns 0 or a cause. */
static unsigned drop_public_peers(struct hunt *hunt)
{
    size_t kept = 0;

    for (size_t i = 0; i < hunt->peer_count; i++) {
        if (!hunt->peers[i]->traits->is_public)
            hunt->peers[kept++] = hunt->peers[i];
    }
    hunt->peer_count = kept;
    return kept > 0 ? 0 : CAUSE_ROUTING_ERROR;
}

/* Only the operator's own forwardings may reach a console without a route. Returns 0 or a cause. */
static unsigned divert(struct hunt *hunt, const struct history_entry *target, bool by_operator)
{
    struct call *call = hunt->call;
    struct history *history = &hunt->setup.history;
    const struct peer *forwarder = hunt->peers[0];
    struct leg *anchor = call_anchor(call)->leg; /* NULL when we only look ahead */

    if (++hunt->diversions > MAX_DIVERSIONS)
        return CAUSE_ROUTING_ERROR;
    if (anchor) {
        count(COUNT_CALLS_REDIRECTED);
        log_info(call->id.text, "redirected to=%s", target->number.text);
    }
    if (history->length == 0)
        history_add(history, &(struct history_entry){.number = hunt->target});
    history_add(history, target);
    public_call_note_diverter(hunt, forwarder, &target->number);
    aim_at(hunt, &target->number);
    if (by_operator)
        take_entry(hunt, config_look_up(call->board->config, &target->number));

    unsigned cause = hunt->peer_count > 0 ? 0 : take_route_onward(hunt, forwarder);

    if (!cause && history_diversions(history) > MAX_DIVERSIONS)
        cause = drop_public_peers(hunt);
    if (anchor && !cause && !call->answered)
        anchor->ops->progress(anchor, &(struct progress){PROGRESS_FORWARDING, .history = *history});
    return cause;
}

const struct number *hunt_forwarding(const struct hunt *hunt, enum forwarding_kind kind)
{
    const struct number *number = NULL;

    if (hunt->group && kind != FORWARD_ALWAYS)
        number = &hunt->group->fallback;
    else if (!hunt->group && hunt->peer_count == 1)
        number = &hunt->peers[0]->forwarding.to[kind];
    return number && number->text[0] ? number : NULL;
}

static unsigned forward(struct hunt *hunt, enum forwarding_kind kind)
{
    static const enum diversion diversions[FORWARDING_KINDS] = {
        [FORWARD_ALWAYS] = DIVERSION_UNCONDITIONAL,
        [FORWARD_BUSY] = DIVERSION_BUSY,
        [FORWARD_NO_ANSWER] = DIVERSION_NO_REPLY,
        [FORWARD_UNREACHABLE] = DIVERSION_UNREACHABLE,
    };

    return divert(hunt, &(struct history_entry){*hunt_forwarding(hunt, kind), diversions[kind]},
                  true);
}

/* `cause` is what finding the peers came to. */
static unsigned follow_forwardings(struct hunt *hunt, unsigned cause)
{
    while (!cause && hunt_forwarding(hunt, FORWARD_ALWAYS))
        cause = forward(hunt, FORWARD_ALWAYS);
    return cause;
}

unsigned hunt_foresee(struct hunt *hunt, const struct route_config *route)
{
    return follow_forwardings(hunt, take_route(hunt, call_anchor(hunt->call)->peer->config, route));
}

static void proceed(struct hunt *hunt, unsigned cause)
{
    cause = follow_forwardings(hunt, cause);
    if (cause)
        refuse(hunt->call, cause);
    else if (!hand_back_begin(hunt))
        ring_begin(hunt);
}

/* NULL, with the failure dealt with, if there is no memory. */
static struct hunt *start(struct call *call, const struct setup *setup)
{
    struct hunt *hunt = call->hunt = mem_zalloc(sizeof *hunt, destroy);

    if (!hunt) {
        call_fail(call, CAUSE_RESOURCE_UNAVAILABLE);
        return NULL;
    }
    hunt->call = call;
    hunt->serial = ++call->board->last_serial;
    hunt->setup = *setup;
    if (call->answered)
        hunt->setup.hops_left = DEFAULT_HOPS;
    aim_at(hunt, &setup->called);
    return hunt;
}

void hunt_by_route(struct call *call, const struct route_config *route, const struct setup *setup)
{
    const struct party *transferor = call_find(call, PARTY_TRANSFERRING);
    const struct peer *dialler = (transferor ? transferor : call_anchor(call))->peer;
    struct hunt *hunt = start(call, setup);

    if (hunt)
        proceed(hunt, take_route(hunt, dialler->config, route));
}

void hunt_for_peer(struct call *call, struct peer *peer, const struct number *number)
{
    struct hunt *hunt = start(call, &(struct setup){.called = *number});

    if (!hunt)
        return;
    hunt->peers[hunt->peer_count++] = peer;
    proceed(hunt, peer_takes_number(peer, number) ? 0 : CAUSE_INVALID_NUMBER);
}

void hunt_redirect(struct party *party, const struct redirection *redirection)
{
    struct hunt *hunt = party->call->hunt;

    /* One member's own forwarding must not take a group's call away from the others. */
    if (!hunt || hunt->group) {
        ring_party_failed(party, MISS_REFUSED, &(struct release){.cause = CAUSE_NO_ANSWER});
        return;
    }
    hunt->peers[0] = party->peer;
    party_close(party, &(struct release){.cause = CAUSE_NORMAL_CLEARING});
    bridge_audio(hunt->call);
    history_extend(&hunt->setup.history, &redirection->history);
    proceed(hunt, divert(hunt, &redirection->target, false));
}

void hunt_missed(struct hunt *hunt, enum miss miss)
{
    static const struct {
        enum forwarding_kind forwarding;
        unsigned cause; /* where the last peer has given none */
        const char *by;
    } misses[] = {
        [MISS_BLOCKED] = {FORWARD_BUSY, CAUSE_PRECEDENCE_BLOCKED, "precedence"},
        [MISS_REFUSED] = {FORWARD_BUSY, CAUSE_USER_BUSY, "callee"},
        [MISS_FAILED] = {FORWARD_UNREACHABLE, CAUSE_TEMPORARY_FAILURE, "gateway"},
        [MISS_NO_ANSWER] = {FORWARD_NO_ANSWER, CAUSE_NO_ANSWER, "gateway"},
        [MISS_UNREACHABLE] = {FORWARD_UNREACHABLE, CAUSE_TEMPORARY_FAILURE, "unreachable"},
    };
    bool has_last_word = hunt->failure.cause && miss != MISS_BLOCKED && miss != MISS_NO_ANSWER &&
                         !(hunt->group && miss == MISS_UNREACHABLE);
    struct release release = has_last_word ? hunt->failure : (struct release){misses[miss].cause};
    /* A dispatcher who declines a call is not busy. */
    bool is_final = miss == MISS_REFUSED && !hunt->group && release.cause != CAUSE_USER_BUSY;

    if (!is_final && hunt_forwarding(hunt, misses[miss].forwarding)) {
        proceed(hunt, forward(hunt, misses[miss].forwarding));
        return;
    }
    if (miss == MISS_BLOCKED)
        count(COUNT_CALLS_BLOCKED);
    failure_tone_start(hunt, release.cause);
    hunt_fail(hunt->call, &release, misses[miss].by);
}
