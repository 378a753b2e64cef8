/* One WAV file and its metadata while they are written, and the room that there is for them. For
 * the spool's thread. Functions that return int give 0 or an errno value. */
#pragma once

#include "disk.h"

/* In place of an errno value. EDQUOT would be the file system's quota. */
enum {
    OVER_QUOTA = -1
};

struct spool_room {
    const char *folder; /* not owned */
    uint64_t quota;
    uint64_t used; /* as last measured, and what we have written since */
};

struct spool_part {
    int descriptor; /* -1 while none is open */
    struct spool_entry entry;
    uint64_t frames;
};

/* Creates the folder if it is missing, and adds up what is in it. */
int spool_room_measure(struct spool_room *room);
/* Whether it is worth starting to write again; it tries the disk with a small file. */
int spool_room_probe(struct spool_room *room);

int spool_part_open(struct spool_part *part, struct spool_room *room, const char *call,
                    int64_t started_at, const char *metadata);
/* Also for a part that has been closed, unless it has been removed. */
int spool_part_describe(const struct spool_part *part, struct spool_room *room,
                        const char *metadata);
/* How many more frames the format lets it take; none once someone has removed it. */
uint64_t spool_part_space(const struct spool_part *part);
/* `frames` grows by as many as were written, even on failure. The samples are changed to the
 * file's byte order. */
int spool_part_append(struct spool_part *part, struct spool_room *room, int16_t *samples,
                      size_t frame_count);
int spool_part_sync(const struct spool_part *part, const struct spool_room *room);
int spool_part_close(struct spool_part *part, const struct spool_room *room);
