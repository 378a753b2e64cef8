#include "fsm.h"

#include "counters.h"
#include "log.h"

unsigned fsm_step(const struct fsm *machine, const char *call_id, unsigned from, unsigned to)
{
    const struct fsm_state *states = machine->states;

    if (states[from].may_go & FSM_TO(to)) {
        log_debug(call_id, "%s: %s -> %s", machine->name, states[from].name, states[to].name);
    } else {
        count(COUNT_INTERNAL_ERRORS);
        log_error(call_id, "%s: forbidden change %s -> %s", machine->name, states[from].name,
                  states[to].name);
    }
    return to;
}
