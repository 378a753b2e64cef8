/* Where the pages that outlive a crash are kept. This header is all that signalling knows of the
 * journal, so SQLite, Redis or a simulation can stand behind it.
 *
 * For the signalling thread only. Putting and removing copy their arguments and return at once.
 * Only the latest change to each page is queued, so the queue is bounded by the pages. The journal
 * logs and counts every failure itself. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct journal;

/* A page is named by its kind, such as "call", and an id. */
void journal_put(struct journal *journal, const char *kind, const char *id, const char *page,
                 size_t length);
void journal_remove(struct journal *journal, const char *kind, const char *id);

/* All is lent for the visit, which may put and remove. Neither text need be as it was written. */
typedef void journal_visitor(const char *id, const char *page, size_t length, void *context);

/* Visits, once, the pages of a kind that the journal held when it was opened. */
void journal_load(struct journal *journal, const char *kind, journal_visitor *visit, void *context);

/* A copy that could not be read at the opening may prove to have newer pages. During this call,
 * journal_load() visits them, and those that are not put are then lost. False leaves them there. */
typedef bool journal_late_handler(void *owner);

void journal_on_late_pages(struct journal *journal, journal_late_handler *handler, void *owner);
