#include "calls.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

size_t count_needs(const struct needs *needs)
{
    size_t count = 0;

    while (count < MAX_NEEDS && needs->pools[count])
        count++;
    return count;
}

bool plan_for(unsigned priority, struct needs needs, struct mlpp_plan *plan)
{
    return mlpp_plan(priority, needs.pools, count_needs(&needs), plan);
}

void start_call(struct call *call, unsigned priority, struct needs needs)
{
    static uint64_t serial;

    *call = (struct call){0};
    mlpp_claim_init(&call->claim, priority, ++serial, call);
    for (size_t i = 0; i < count_needs(&needs); i++)
        assert_true(mlpp_take(&call->shares[i], needs.pools[i], &call->claim));
}

void end_call(struct call *call)
{
    for (size_t i = 0; i < MAX_NEEDS; i++)
        mlpp_give_back(&call->shares[i]);
}
