/* The forwarding that the operator sets in place of the file's: checked, put in force, and kept
 * across a restart. */
#pragma once

#include "call/switchboard.h"
#include "gateway.h"

/* As gateway_forward(). */
const char *operator_forwarding_change(struct switchboard *board, struct store *store,
                                       struct forwarding_change *change);
/* To be called once the board has all its peers. */
void operator_forwarding_restore(struct switchboard *board, struct store *store);
