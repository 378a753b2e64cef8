#include "counters.h"

#include <stdatomic.h>

static const struct {
    const char *name;
    const char *help;
} descriptions[COUNTER_KINDS] = {
#define X(id, name, help) {#name, help},
    COUNTER_TABLE(X)
#undef X
};

static _Atomic uint64_t values[COUNTER_KINDS];

void counter_add(enum counter counter, uint64_t amount)
{
    atomic_fetch_add_explicit(&values[counter], amount, memory_order_relaxed);
}

void count(enum counter counter)
{
    counter_add(counter, 1);
}

uint64_t counter_value(enum counter counter)
{
    return atomic_load_explicit(&values[counter], memory_order_relaxed);
}

const char *counter_name(enum counter counter)
{
    return descriptions[counter].name;
}

const char *counter_help(enum counter counter)
{
    return descriptions[counter].help;
}
