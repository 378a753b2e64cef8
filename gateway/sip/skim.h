/* Picks a header out of a message's text without parsing or copying it. For the trace, which sees
 * messages that are written already, or damaged. */
#pragma once

#include "sip/syntax.h"

/* The first line of the first such header, trimmed; empty if there is none. `compact` is its
 * one-letter name, or NULL. */
struct pl skim_header(struct pl message, const char *name, const char *compact);
