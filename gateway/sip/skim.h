/* Picks a header out of a message's text without parsing or copying it. For triage, which must be
 * cheap, and for the trace, which sees messages that are written already, or damaged. */
#pragma once

#include "sip/syntax.h"

/* The first line of the first such header, trimmed; empty if there is none. `compact` is its
 * one-letter name, or NULL. */
struct pl skim_header(struct pl message, const char *name, const char *compact);

struct skimmed {
    const char *name;
    const char *compact;
    struct pl value; /* with a NULL pointer if there is none */
};

/* The same for several headers, in one pass. */
void skim_headers(struct pl message, struct skimmed *wanted, size_t count);
