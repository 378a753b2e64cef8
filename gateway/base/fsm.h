/* State machines as tables. A table is at once the rule, and the vocabulary of the log and CLI. */
#pragma once

#include <stdint.h>

#define FSM_TO(state) (UINT32_C(1) << (state))

struct fsm_state {
    const char *name;
    uint32_t may_go; /* FSM_TO() of each state that may follow */
};

struct fsm {
    const char *name;
    const struct fsm_state *states;
};

/* Checks and logs a change, and returns `to`. A forbidden change is counted as our own fault but
 * still made, since stopping would cost every other call. */
unsigned fsm_step(const struct fsm *machine, const char *call_id, unsigned from, unsigned to);
