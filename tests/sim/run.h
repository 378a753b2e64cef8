/* One seed's run, from the gateway's start to the last check. */
#pragma once

#include "world.h"

struct run {
    uint64_t seed;
    unsigned calls; /* that peers begin; consultations come on top */
    bool traced;
    bool steps_wall_clock;
};

/* Adds to the outcome. Once for each process. */
void run_seed(const struct run *run);
