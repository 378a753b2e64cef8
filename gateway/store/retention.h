/* Deletes the call records and confirmations that have been kept for long enough. */
#pragma once

#include "store/database.h"

enum {
    RETENTION_BATCH = 200,
};

/* Deletes one batch of each, and sets `more` if some may be left. Returns as database_run() does.
 */
int retention_sweep(struct database *database, unsigned days, bool *more);
