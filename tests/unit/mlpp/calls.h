/* The least of a call that the MLPP tests need. The test owns every structure. */
#pragma once

#include "mlpp.h"

enum {
    MAX_NEEDS = 5,
};

/* Ends at the first NULL. */
struct needs {
    struct mlpp_pool *pools[MAX_NEEDS];
};

#define NEEDS(...) ((struct needs){{__VA_ARGS__}})

struct call {
    struct mlpp_claim claim;
    struct mlpp_share shares[MAX_NEEDS];
};

size_t count_needs(const struct needs *needs);
bool plan_for(unsigned priority, struct needs needs, struct mlpp_plan *plan);

/* The call is newer than all before it. Fails the test if a pool has no room. */
void start_call(struct call *call, unsigned priority, struct needs needs);
void end_call(struct call *call);
