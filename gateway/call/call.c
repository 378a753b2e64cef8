/* A call's life: its states and its clearing. */
#include "call/call.h"

#include <string.h>

#include "base/counters.h"
#include "base/fsm.h"
#include "base/host.h"
#include "trace/trace.h"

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

static void destroy(void *data)
{
    struct call *call = data;

    list_flush(&call->kept_names);
}

struct call *call_new(struct switchboard *board)
{
    struct call *call = mem_zalloc(sizeof *call, destroy);

    if (call)
        call->board = board;
    return call;
}

void call_enter(struct call *call, enum call_state state)
{
    entry_touch(&call->entry);
    call->state = fsm_step(&machine, call->id.text, call->state, state);
    if (state == CALL_ANSWERED)
        mlpp_claim_set_stage(&call->claim, MLPP_ANSWERED);
    else if (state == CALL_CLEARING)
        mlpp_claim_set_stage(&call->claim, MLPP_CLEARING);
}

const char *call_state_name(const struct call *call)
{
    return states[call->state].name;
}

/* TS 103 389 annex B. */
uint8_t call_dscp(const struct call *call)
{
    const struct media_config *config = &call->board->config->media;

    return call->claim.priority == MLPP_HIGHEST_PRIORITY ? config->emergency_dscp : config->dscp;
}

void call_raise_priority(struct call *call, unsigned priority)
{
    if (priority >= call->claim.priority)
        return;
    log_info(call->id.text, "raised to priority=%u", priority);
    mlpp_claim_set_priority(&call->claim, priority);
    entry_touch(&call->entry);
    if (priority == MLPP_HIGHEST_PRIORITY)
        call_announce(call, NOTICE_EMERGENCY_CALL);
    media_session_set_dscp(call->media, call_dscp(call));
    FOREACH_PARTY (party, call) {
        if (party->leg)
            party->leg->priority = priority;
    }
}

static void end(struct call *call)
{
    call_enter(call, CALL_ENDED);
    timer_stop(&call->clearing_limit);
    /* Its last page stands in for its record until that is on the disk. */
    if (call->entry.is_in_journal)
        entry_write(&call->entry);
    entry_stop(&call->entry);
    ledger_close(call);
    if (call->recording)
        call->board->recording_ops->end(call->recording, call->release.cause);
    media_session_close(call->media);
    trace_end_call(call->id.text);
    list_unlink(&call->in_switchboard);
    call->board->calls_listed--;
    mem_deref(call);
}

void call_finish_clearing(struct call *call)
{
    FOREACH_PARTY (party, call)
        party_close(party, &call->release);
    end(call);
}

static bool must_stay(const struct party *party, bool digits_may_come)
{
    if (party->stage == PARTY_DRAINING)
        return true;
    return party->leg && party->stage != PARTY_SOUGHT &&
           (party->commands.length > 0 || party->timer.running || digits_may_come);
}

void call_continue_clearing(struct call *call)
{
    bool digits_may_come = false;

    FOREACH_PARTY (party, call)
        digits_may_come |= party->stage == PARTY_DRAINING;
    FOREACH_PARTY (party, call) {
        if (!must_stay(party, digits_may_come))
            party_close(party, &call->release);
    }
    if (list_isempty(&call->parties))
        end(call);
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
    call->ledger.released = host_now();
    call->ledger.released_by = by;
    call_enter(call, CALL_CLEARING);
    call->hunt = mem_deref(call->hunt);
    mlpp_give_back(&call->place);
    timer_start(&call->clearing_limit, CLEARING_LIMIT_MS, on_clearing_limit, call);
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
    timer_start(&party->timer, party->peer->config->preemption_tone_ms, on_tone_played, party);
}

/* It starts only once the newcomer is in, which may yet need this party's place. */
static void start_preemption_tone(struct party *party)
{
    if (party->peer->config->preemption_tone_ms && party->stage == PARTY_JOINED &&
        party->leg->link.sends && !leg_is_direct(party->leg))
        timer_start(&party->timer, 0, play_preemption_tone, party);
}

void call_preempt(struct call *call, struct call *newcomer)
{
    if (call->state == CALL_CLEARING) {
        call_finish_clearing(call);
        return;
    }
    count(COUNT_CALLS_PREEMPTED);
    ledger_preemption(call, newcomer);
    log_info(call->id.text, "pre-empted by call %s of priority %u", newcomer->id.text,
             newcomer->claim.priority);
    if (call->state == CALL_ANSWERED) {
        FOREACH_PARTY (party, call)
            start_preemption_tone(party);
    }
    call_release(call, &(struct release){.cause = CAUSE_PREEMPTION}, "preemption");
}

static void end_at_once(struct call *call, unsigned cause, const char *by)
{
    if (call->state != CALL_CLEARING)
        begin_clearing(call, &(struct release){.cause = cause}, by);
    call_finish_clearing(call);
}

bool switchboard_release(struct switchboard *board, const char *call_id, unsigned cause)
{
    struct le *element;

    LIST_FOREACH (&board->calls, element) {
        struct call *call = element->data;

        if (strcmp(call->id.text, call_id) == 0) {
            end_at_once(call, cause, "operator");
            return true;
        }
    }
    return false;
}

void switchboard_stop(struct switchboard *board)
{
    board->service = SERVICE_STOPPING;
    while (!list_isempty(&board->calls))
        end_at_once(list_ledata(list_head(&board->calls)), CAUSE_TEMPORARY_FAILURE, "shutdown");
}
