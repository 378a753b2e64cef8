/* The spool's files as an operator sees them, whether or not the daemon runs. These functions wait
 * for the disk, so they are not for the signalling thread. They return 0 or an errno value. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    SPOOL_MAX_CALL = 64,
    SPOOL_MAX_NAME = sizeof "20250131T235959.250Z-" - 1 + SPOOL_MAX_CALL,
};

struct spool_entry {
    char name[SPOOL_MAX_NAME + 1]; /* without .wav; only letters, digits, '.', '_' and '-' */
    char call[SPOOL_MAX_CALL + 1];
    int64_t started_at; /* milliseconds since 1970 */
    uint64_t duration_ms;
    uint64_t bytes; /* of the WAV file */
    bool open;      /* it is being written */
};

/* Oldest first. The caller frees `*entries`. A folder that does not exist is an empty one. */
int spool_list(const char *folder, struct spool_entry **entries, size_t *entry_count);
/* Removes NAME.wav and NAME.xml; `name` may end in .wav. EINVAL for a name that the spool would not
 * give, ENOENT if there is no such file, EBUSY if it is open. */
int spool_remove(const char *folder, const char *name);
