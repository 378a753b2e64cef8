/* Registrations as pages of the journal, so that they reach the other machine of a pair. A console
 * that is not registered keeps a page too, which overrules what that machine's database recalls. */
#pragma once

#include "journal/journal.h"
#include "store/store.h"

/* For both, a NULL `journal` keeps nothing. */
void carried_save(struct journal *journal, const struct stored_registration *registration);
void carried_remove(struct journal *journal, const char *console);

/* The contact is empty if the console was not registered. Returns whether to keep the page. */
typedef bool carried_visitor(const struct stored_registration *registration, void *context);

void carried_load(struct journal *journal, carried_visitor *visit, void *context);
