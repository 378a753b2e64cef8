/* How the spool's files are named and laid out; what the spool and folder.c share. All of it
 * waits for the disk. Functions that return int give 0 or an errno value. */
#pragma once

#include "recorder/spool_folder.h"

#include <limits.h>
#include <sys/stat.h>

enum {
    WAV_HEADER_SIZE = 44,
    WAV_CHANNELS = 2,
    WAV_FRAME_SIZE = WAV_CHANNELS * 2,
    WAV_FRAMES_PER_MS = 8,
};

#define WAV_SUFFIX   ".wav"
#define XML_SUFFIX   ".xml"
#define DRAFT_SUFFIX ".part" /* a file is made under this name, so none is ever seen half made */

struct spool_path {
    char text[PATH_MAX];
};

/* One that does not fit is empty, and so names no file. */
struct spool_path spool_path(const char *folder, const char *name, const char *suffix);

/* Fills in the name, the call and the start. What a name cannot hold becomes '_'. */
void spool_name_make(struct spool_entry *entry, const char *call, int64_t started_at);
/* The same from a file's name. False unless it is one of ours, followed by `suffix`. */
bool spool_name_parse(struct spool_entry *entry, const char *file_name, const char *suffix);

/* Calls `visit` for each regular file, until it returns an error. */
typedef int spool_visitor(void *context, const char *file_name, const struct stat *facts);
int spool_walk(const char *folder, spool_visitor *visit, void *context);

int write_at(int descriptor, const void *data, size_t length, uint64_t offset);
int wav_write_header(int descriptor, uint64_t frames);
uint64_t wav_frames(const struct stat *facts);

/* The writer of a WAV file holds an exclusive flock() on it, which a crash gives up too. This opens
 * the file unless it is being written; then it gives EBUSY. */
int wav_open_idle(int *descriptor, const char *folder, const char *name, int access);

/* Removes drafts, and makes the header of each idle WAV file agree with its length. */
int spool_repair(const char *folder);
