/* A thread that keeps one copy of the journal up to date. It remembers every page, so after any
 * failure it writes the copy afresh. The functions are for the signalling thread. */
#pragma once

#include "journal/copy.h"

struct scribe;

/* Owns `copy`, even when it fails. The copy is first made to hold just `pages`, which is lent.
 * Returns 0 or an errno value. */
int scribe_start(struct scribe **started, struct copy *copy, const struct batch *pages);
/* What is queued is tried once more if `writes_out`. A remote copy whose fault stands is neither
 * tried nor waited for. NULL is allowed. */
void scribe_stop(struct scribe *scribe, bool writes_out);

/* Takes a reference of its own. False without memory. */
bool scribe_put(struct scribe *scribe, struct sheet *sheet, int64_t stamp);
void scribe_remove(struct scribe *scribe, const char *kind, const char *id, int64_t stamp);

struct scribe_state {
    const char *name;            /* of its copy */
    char fault[COPY_FAULT_SIZE]; /* empty while it works */
    bool is_deposed;             /* another machine owns the copy, so it writes no more */
    /* What the copy held when it could first be read. Lent, and nothing is written over it, until
     * scribe_go_on(). */
    const struct batch *found;
};

struct scribe_state scribe_state(struct scribe *scribe);
void scribe_go_on(struct scribe *scribe);
