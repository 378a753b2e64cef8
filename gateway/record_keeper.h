/* Takes each call's record to the store. The call's last page stays in the journal until the record
 * is on the disk, so that a crash in between loses none. */
#pragma once

#include <re.h>

#include "call/record.h"

/* It lives inside its owner, who sets the first two and zeroes the rest. */
struct record_keeper {
    struct store *store;
    struct journal *journal;
    struct list on_their_way;
};

/* A call_record_handler, whose owner is a keeper. */
void record_keeper_take(void *owner, const struct call_record *record);
bool record_keeper_is_waiting(const struct record_keeper *keeper);
/* In place of the receipts, which a store that stops does not deliver. */
void record_keeper_note_all_stored(struct record_keeper *keeper);
/* The pages of records that are still on their way are left for the next start. */
void record_keeper_stop(struct record_keeper *keeper);
