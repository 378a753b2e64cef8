/* A new call: who is calling, how urgent it is, and whether it is let in. */
#include <string.h>

#include "base/counters.h"
#include "base/host.h"
#include "base/random.h"
#include "call/call.h"
#include "call/service_code.h"
#include "trace/trace.h"

int offer_granted_claim(const struct peer_config *from, int claimed)
{
    if (claimed == PRIORITY_NOT_GIVEN || from->claims_no_priority)
        return PRIORITY_NOT_GIVEN;
    return MAX(claimed, (int)from->highest_priority);
}

/* TS 103 389 6.4.5.1. A route's priority is the operator's own word, so no cap applies to it. */
unsigned offer_priority(const struct config *config, const struct peer_config *from,
                        const struct route_config *route, const struct number *called, int claimed)
{
    int granted = offer_granted_claim(from, claimed);

    if (granted != PRIORITY_NOT_GIVEN)
        return (unsigned)granted;
    if (!route)
        return MLPP_LOWEST_PRIORITY;

    const struct route_config *own = service_code_own_route(config, from, route, called);

    return own ? MIN(own->priority, route->priority) : route->priority;
}

/* A telephone that knows only its user name is taken to be the console's first number. */
static struct number calling_number(const struct leg *leg)
{
    const struct console_config *console = leg->peer->config->console;
    const struct number *claimed = &leg->remote.number;

    if (peer_may_appear_as(leg->peer, claimed))
        return *claimed;

    bool is_its_name = number_kind(claimed) == NUMBER_OTHER ||
                       (console->username && strcmp(claimed->text, console->username) == 0);

    return is_its_name ? console->numbers[0] : *claimed;
}

static struct call *create(struct switchboard *board, struct leg *leg, const struct setup *setup,
                           unsigned priority)
{
    struct call *call = call_new(board);
    struct party *caller = call ? party_new(call, leg->peer) : NULL;

    if (!caller)
        return mem_deref(call);
    random_token(call->id.text, sizeof call->id.text);
    trace_begin_call(call->id.text);
    mlpp_claim_init(&call->claim, priority, ++board->last_serial, call);
    call->origin = leg->peer->config->name;
    call->calling = calling_number(leg);
    call->called = setup->called;
    call->started_at = host_wall_clock();
    call->started = host_now();
    caller->is_caller = true;
    caller->stage = PARTY_JOINED;
    party_attach(caller, leg);
    caller->number = caller->shown = call->calling;
    party_note_identity(caller);
    call->functional_number = caller->functional_number;
    list_append(&board->calls, &call->in_switchboard, call);
    board->calls_listed++;
    call_enter_journal(call);
    return call;
}

static void log_start_of(const struct call *call)
{
    const char *functional_number = call->functional_number.text;

    log_info(call->id.text, "start from=%s caller=%s callee=%s priority=%u%s%s", call->origin,
             call->calling.text, call->called.text, call->claim.priority,
             functional_number[0] ? " functional_number=" : "", functional_number);
}

bool offer_is_in_service(const struct switchboard *board, unsigned priority)
{
    return board->service == SERVICE_NORMAL ||
           (board->service == SERVICE_MAINTENANCE && priority == MLPP_HIGHEST_PRIORITY);
}

bool switchboard_sheds(struct switchboard *board, struct peer *from, const struct setup *setup)
{
    const struct route_config *route =
        config_find_route(board->config, from->config, &setup->called);
    unsigned priority =
        offer_priority(board->config, from->config, route, &setup->called, setup->priority);

    if (overload_admits(&board->overload, from, priority))
        return false;
    count(COUNT_CALLS_SHED);
    return true;
}

void switchboard_offer(struct switchboard *board, struct leg *leg, const struct setup *setup)
{
    const struct peer_config *from = leg->peer->config;
    const struct route_config *route = config_find_route(board->config, from, &setup->called);
    unsigned priority = offer_priority(board->config, from, route, &setup->called, setup->priority);
    struct call *call = create(board, leg, setup, priority);

    count(COUNT_CALLS_OFFERED);
    if (!call) {
        log_error(NULL, "no memory for a call from peer %s", from->name);
        leg_release(leg, &(struct release){.cause = CAUSE_RESOURCE_UNAVAILABLE});
        return;
    }
    log_start_of(call);
    call_announce(call, NOTICE_CALL_STARTED);
    if (call->claim.priority == MLPP_HIGHEST_PRIORITY)
        call_announce(call, NOTICE_EMERGENCY_CALL);
    if (!peer_may_appear_as(leg->peer, &call->calling)) {
        count(COUNT_CALLS_REFUSED);
        call_release(call, &(struct release){.cause = CAUSE_CALL_REJECTED}, "screening");
    } else if (offer_is_in_service(board, call->claim.priority)) {
        hunt_by_route(call, route, setup);
    } else {
        struct release closed = {.cause = CAUSE_TEMPORARY_FAILURE, .kind = RELEASE_OUT_OF_SERVICE};

        count(COUNT_CALLS_REFUSED);
        call_release(call, &closed, "maintenance");
    }
}
