/* A call's life: its creation, its states, and its clearing. */
#include "call/call.h"

#include "base/counters.h"
#include "base/fsm.h"
#include "base/host.h"
#include "base/random.h"

enum {
    /* Longer than a full queue of the slowest digit sequences takes to play. */
    CLEARING_LIMIT_MS = 90000,
};

static const struct fsm_state states[] = {
    [CALL_CALLING] = {"calling",
                      FSM_TO(CALL_RINGING) | FSM_TO(CALL_ANSWERED) | FSM_TO(CALL_CLEARING)},
    [CALL_RINGING] = {"ringing", FSM_TO(CALL_ANSWERED) | FSM_TO(CALL_CLEARING)},
    [CALL_ANSWERED] = {"answered", FSM_TO(CALL_CLEARING)},
    [CALL_CLEARING] = {"clearing", FSM_TO(CALL_ENDED)},
    [CALL_ENDED] = {"ended", 0},
};

static const struct fsm machine = {"call", states};

void call_enter(struct call *call, enum call_state state)
{
    call->state = fsm_step(&machine, call->id.text, call->state, state);
    if (state != CALL_RINGING)
        timer_stop(&call->deadline);
    if (state == CALL_ANSWERED)
        mlpp_claim_set_stage(&call->claim, MLPP_ANSWERED);
    else if (state == CALL_CLEARING)
        mlpp_claim_set_stage(&call->claim, MLPP_CLEARING);
}

const char *call_state_name(const struct call *call)
{
    return states[call->state].name;
}

void call_raise_priority(struct call *call, unsigned priority)
{
    if (priority >= call->claim.priority)
        return;
    log_info(call->id.text, "raised to priority=%u", priority);
    mlpp_claim_set_priority(&call->claim, priority);
    call->caller.leg->priority = call->callee.leg->priority = priority;
}

static void end(struct call *call)
{
    call_enter(call, CALL_ENDED);
    media_session_close(call->media);
    list_unlink(&call->in_switchboard);
    mem_deref(call);
}

void call_finish_clearing(struct call *call)
{
    party_close(&call->caller, &call->release);
    party_close(&call->callee, &call->release);
    end(call);
}

static bool must_stay(struct party *party)
{
    if (party->draining)
        return true;
    return party->leg &&
           (party->commands.length > 0 || party->tone.running || party_other(party)->draining);
}

void call_continue_clearing(struct call *call)
{
    bool caller_stays = must_stay(&call->caller);
    bool callee_stays = must_stay(&call->callee);

    if (!caller_stays && !callee_stays)
        call_finish_clearing(call);
    else if (!caller_stays)
        party_close(&call->caller, &call->release);
    else if (!callee_stays)
        party_close(&call->callee, &call->release);
}

static void on_clearing_limit(void *owner)
{
    call_finish_clearing(owner);
}

static void begin_clearing(struct call *call, const struct release *release, const char *by)
{
    uint64_t duration = call->answered ? host_now() - call->answered : 0;

    log_info(call->id.text, "end cause=%u by=%s answered=%s duration=%.1fs", release->cause, by,
             call->answered ? "yes" : "no", (double)duration / 1000);
    call->release = *release;
    call_enter(call, CALL_CLEARING);
    mlpp_give_back(&call->place);
    timer_start(&call->deadline, CLEARING_LIMIT_MS, on_clearing_limit, call);
}

void call_release(struct call *call, const struct release *release, const char *by)
{
    if (call->state != CALL_CLEARING)
        begin_clearing(call, release, by);
    call_continue_clearing(call);
}

void call_fail(struct call *call, unsigned cause)
{
    call_release(call, &(struct release){.cause = cause}, "gateway");
}

static void on_tone_played(void *owner)
{
    struct party *party = owner;

    call_continue_clearing(party->call);
}

static void play_preemption_tone(void *owner)
{
    struct party *party = owner;

    media_endpoint_hear(party->media, NULL, MEDIA_FILL_PREEMPTION);
    timer_start(&party->tone, party->peer->config->preemption_tone_ms, on_tone_played, party);
}

/* It starts only once the newcomer is in, which may yet need this party's place. */
static void start_preemption_tone(struct party *party)
{
    if (party->peer->config->preemption_tone_ms && party->leg->link.sends)
        timer_start(&party->tone, 0, play_preemption_tone, party);
}

void call_preempt(struct call *call, const struct call *newcomer)
{
    if (call->state == CALL_CLEARING) {
        call_finish_clearing(call);
        return;
    }
    count(COUNT_CALLS_PREEMPTED);
    log_info(call->id.text, "pre-empted by call %s of priority %u", newcomer->id.text,
             newcomer->claim.priority);
    if (call->state == CALL_ANSWERED) {
        start_preemption_tone(&call->caller);
        start_preemption_tone(&call->callee);
    }
    call_release(call, &(struct release){.cause = CAUSE_PREEMPTION}, "preemption");
}

void switchboard_stop(struct switchboard *board)
{
    board->service = SERVICE_STOPPING;
    while (!list_isempty(&board->calls)) {
        struct call *call = list_ledata(list_head(&board->calls));

        if (call->state != CALL_CLEARING)
            begin_clearing(call, &(struct release){.cause = CAUSE_TEMPORARY_FAILURE}, "shutdown");
        call_finish_clearing(call);
    }
}

/* TS 103 389 6.4.5.1. A route's priority is the operator's own word, so no cap applies to it. */
static unsigned priority_of(const struct setup *setup, const struct peer_config *from,
                            const struct route_config *route)
{
    if (setup->priority == PRIORITY_NOT_GIVEN)
        return route ? route->priority : MLPP_LOWEST_PRIORITY;
    return MAX((unsigned)setup->priority, from->highest_priority);
}

static struct call *create(struct switchboard *board, struct leg *leg, const struct setup *setup,
                           unsigned priority)
{
    struct call *call = mem_zalloc(sizeof *call, NULL);

    if (!call)
        return NULL;
    call->board = board;
    random_token(call->id.text, sizeof call->id.text);
    mlpp_claim_init(&call->claim, priority, ++board->last_serial, call);
    call->calling = leg->remote.number;
    call->called = setup->called;
    call->hunt.setup = *setup;
    call->hunt.setup.priority = (int)priority;
    call->started_at = host_wall_clock();
    call->started = host_now();
    call->caller.call = call->callee.call = call;
    call->caller.peer = leg->peer;
    call->caller.number = leg->remote.number;
    party_attach(&call->caller, leg);
    party_note_uui(&call->caller, &leg->remote.uui);
    list_append(&board->calls, &call->in_switchboard, call);
    return call;
}

static void log_start_of(const struct call *call)
{
    const char *functional_number = call->caller.functional_number.text;

    log_info(call->id.text, "start from=%s caller=%s callee=%s priority=%u%s%s",
             call->caller.peer->config->name, call->calling.text, call->called.text,
             call->claim.priority, functional_number[0] ? " functional_number=" : "",
             functional_number);
}

static bool is_in_service(const struct switchboard *board, unsigned priority)
{
    return board->service == SERVICE_NORMAL ||
           (board->service == SERVICE_MAINTENANCE && priority == MLPP_HIGHEST_PRIORITY);
}

void switchboard_offer(struct switchboard *board, struct leg *leg, const struct setup *setup)
{
    const struct peer_config *from = leg->peer->config;
    const struct route_config *route = config_find_route(board->config, from, &setup->called);
    struct call *call = create(board, leg, setup, priority_of(setup, from, route));

    count(COUNT_CALLS_OFFERED);
    if (!call) {
        log_error(NULL, "no memory for a call from peer %s", from->name);
        leg_release(leg, &(struct release){.cause = CAUSE_RESOURCE_UNAVAILABLE});
        return;
    }
    log_start_of(call);
    if (is_in_service(board, call->claim.priority)) {
        hunt_begin(call, route, &setup->called);
    } else {
        struct release closed = {.cause = CAUSE_TEMPORARY_FAILURE, .kind = RELEASE_OUT_OF_SERVICE};

        count(COUNT_CALLS_REFUSED);
        call_release(call, &closed, "maintenance");
    }
}
