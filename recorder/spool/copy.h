/* Copies a stretch of one tape into as many parts as that takes. For the spool's thread. */
#pragma once

#include "media/tape.h"
#include "part.h"

struct spool_copy {
    struct media_tape *tape; /* held by the owner */
    char call[SPOOL_MAX_CALL + 1];
    char *metadata; /* the owner's */
    bool metadata_changed;
    uint64_t position; /* the first that is neither written nor lost */
    uint64_t until;
    uint64_t lost; /* the owner may take from it */
    bool finished;
    struct spool_part part;
};

/* Writes all that the tape has ready. Returns 0, OVER_QUOTA or an errno value. */
int spool_copy_run(struct spool_copy *copy, struct spool_room *room);
/* In its place while nothing can be written: closes the part, and counts what rolls off the tape.
 * It waits for room only as long as there is more to come. */
void spool_copy_wait(struct spool_copy *copy, struct spool_room *room);
/* Brings the newest part's metadata up to date, which spool_copy_run() does too. */
int spool_copy_describe(struct spool_copy *copy, struct spool_room *room);
