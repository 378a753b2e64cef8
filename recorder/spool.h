/* Writes tapes to WAV files, each with its XML metadata, while no recorder takes them.
 *
 * The spool has a thread of its own, and only that thread touches the disk. The functions here are
 * for the signalling thread; none but spool_stop() waits. Those that return int give 0 or an errno
 * value. Strings are copied. spool_folder.h lists and removes the files. */
#pragma once

#include "media/tape.h"

struct spool;
struct spool_file;

enum spool_condition {
    SPOOL_READY,
    SPOOL_AT_QUOTA,
    SPOOL_DISK_FULL,
    SPOOL_FAILING,
};

/* While it is not ready nothing is written, and each second it looks whether it can go on. */
struct spool_status {
    enum spool_condition condition;
    int error;             /* SPOOL_FAILING: an errno value */
    uint64_t lost_samples; /* positions that should have been written and never will be */
};

/* Creates the folder if need be, and repairs what a crash left in it. Trouble with the folder shows
 * in the status, not here. */
int spool_start(struct spool **spool, const char *folder, uint64_t quota_bytes);
/* Waits until all is written, but no longer than `patience_ms`; false if that was not enough. Call
 * it after every file is closed and their tapes are stopped, and before the media engine stops.
 * NULL is allowed. */
bool spool_stop(struct spool *spool, unsigned patience_ms);

/* Readable from a change of the condition until the next spool_status(). */
int spool_event_fd(const struct spool *spool);
struct spool_status spool_status(struct spool *spool);

/* Writes the tape from position `from`, and holds it for as long as that takes. On disk this is
 * TIME-CALL.wav and .xml, TIME being that of the first sample, as in 20250131T235959.250Z. It goes
 * on under a new TIME after an interruption, and before 2 GB. */
int spool_file_open(struct spool_file **file, struct spool *spool, struct media_tape *tape,
                    uint64_t from, const char *call, const char *metadata);
/* The position after the last that has been written; 0 before the first write. */
uint64_t spool_file_written(const struct spool_file *file);
/* On failure the former metadata stays. */
int spool_file_set_metadata(struct spool_file *file, const char *metadata);
/* The spool takes the file over and writes on up to position `until`, which may be yet to come, or
 * MEDIA_TAPE_END. NULL is allowed. */
void spool_file_close(struct spool_file *file, uint64_t until);

/* Gives new metadata to a file that a former process was writing, if the file is here. */
int spool_amend(struct spool *spool, const char *call, int64_t started_at, const char *metadata);
