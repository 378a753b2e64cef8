#include "call/overload.h"

#include "base/host.h"

uint64_t overload_patience(uint32_t shed_after_ms, unsigned priority)
{
    if (shed_after_ms == 0 || priority == MLPP_HIGHEST_PRIORITY)
        return UINT64_MAX;
    return (uint64_t)shed_after_ms * (MLPP_LOWEST_PRIORITY + 1 - priority);
}

void overload_note_shed(struct overload *overload, uint32_t shed_after_ms, unsigned priority)
{
    for (; priority <= MLPP_LOWEST_PRIORITY; priority++)
        overload->sheds_until[priority] = host_now() + shed_after_ms;
}

void overload_note_turn(struct overload *overload)
{
    overload->turn++;
}

void overload_note_caught_up(struct overload *overload)
{
    *overload = (struct overload){.turn = overload->turn};
}

bool overload_is_shedding(const struct overload *overload, unsigned priority)
{
    return priority != MLPP_HIGHEST_PRIORITY && host_now() < overload->sheds_until[priority];
}

bool overload_admits(struct overload *overload, struct peer *from, unsigned priority)
{
    if (!overload_is_shedding(overload, priority))
        return true;
    if (from->overload_turn == overload->turn)
        return false;
    from->overload_turn = overload->turn;
    return true;
}
