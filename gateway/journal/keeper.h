/* The journal behind journal.h: its copies, each with a thread, and their alarms.
 * For the signalling thread. */
#pragma once

#include "journal/journal.h"

/* Reads the pages. Returns 0 or an errno value. A copy that cannot be used is no reason to fail. */
int journal_open(struct journal **opened, const char *state_dir);
/* Writes out what is queued, with one try. NULL is allowed. */
void journal_close(struct journal *journal);
