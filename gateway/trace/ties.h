/* Which call each conversation belongs to. A tie outlasts its call by some minutes, for the last
 * responses and their repeats. Without memory there is no tie, and the trace lacks that leg. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <re.h>

#include "trace/trace.h"

/* Lent until the next change of the ties. */
struct tie {
    struct le in_table;
    struct le in_owner; /* its call's list, or that of the lingering */
    uint64_t key;
    uint64_t lingers_since;
    uint64_t expected_since;     /* for the user */
    char call_id[TRACE_ID_SIZE]; /* empty while the call is expected */
    bool opens_call;             /* it is its call's first */
};

struct ties;

/* Freed by mem_deref(). NULL without memory. */
struct ties *ties_new(void);

void ties_begin_call(struct ties *ties, const char *call_id);
void ties_end_call(struct ties *ties, const char *call_id);

/* Takes the place of any tie with that key. If the call is not under way, it only lingers. */
struct tie *ties_add(struct ties *ties, uint64_t key, const char *call_id);
struct tie *ties_find(const struct ties *ties, uint64_t key);
