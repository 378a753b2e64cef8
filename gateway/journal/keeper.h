/* The journal behind journal.h: its copies, each with a thread, and their alarms.
 * For the signalling thread. */
#pragma once

#include "journal/copy.h"
#include "journal/journal.h"

/* Reads the pages. Returns 0 or an errno value. A copy that cannot be used is no reason to fail. */
int journal_open(struct journal **opened, const char *state_dir);
/* The same with a second copy, and the pages that were read from it. Those of the newer copy count.
 * It takes over both, even when it fails. */
int journal_open_shared(struct journal **opened, const char *state_dir, struct copy *shared,
                        struct batch *shared_pages);

/* Whether another machine has claimed the shared copy. */
bool journal_is_deposed(const struct journal *journal);

/* Writes out what is queued, with one try. NULL is allowed. */
void journal_close(struct journal *journal);
/* Drops what is queued. */
void journal_abandon(struct journal *journal);
