/* The forwarding that the operator sets in place of the file's: checked, put in force, and kept
 * across a restart. `settings` holds what the database does, so that a reload need not wait for
 * the disk. Its owner frees it with list_flush(). */
#pragma once

#include "call/switchboard.h"
#include "gateway.h"

/* As gateway_forward(). */
const char *operator_forwarding_change(struct list *settings, struct switchboard *board,
                                       struct store *store, struct forwarding_change *change);
void operator_forwarding_load(struct list *settings, const struct switchboard *board,
                              struct store *store);
/* To be called whenever the board has new peers. */
void operator_forwarding_apply(const struct list *settings, struct switchboard *board);
/* Puts those of the journal's late pages in the place of the ones in force. */
void operator_forwarding_take_up(struct list *settings, struct switchboard *board,
                                 struct store *store);
