/* The copy of the journal in STATE_DIR/journal.db. It outlives a crash, but perhaps not a power
 * cut. One that is damaged, or of a later release, becomes journal.db.aside. */
#pragma once

#include "journal/copy.h"

/* Touches nothing yet. NULL without memory, or if the path would be too long. */
struct copy *journal_file_new(const char *state_dir);

/* Adds its pages and its stamp to an empty batch. After a fault, which it logs and counts, the
 * batch has what could be read. */
void journal_file_read(struct copy *copy, struct batch *pages);

/* Deletes it. It must not be open. */
void journal_file_discard(const char *state_dir);
