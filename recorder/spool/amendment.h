/* New metadata for a file that is no longer being written. */
#pragma once

#include "part.h"

struct amendment {
    struct amendment *next;
    struct spool_part part;
    char metadata[];
};

/* Touches no disk. NULL without memory. */
struct amendment *amendment_new(const char *call, int64_t started_at, const char *metadata);
/* For the spool's thread. Frees the whole list, and returns the last error of part.h, or 0. */
int amendments_make(struct amendment *list, struct spool_room *room);
