#include "part.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

enum {
    /* Audio leaves this much of the quota, so that the end of a call can still be noted. */
    METADATA_RESERVE = 4096,
    PROBE_SIZE = 64 * 1024,
    /* Some players take a WAV file's 32-bit sizes as signed. This is 18 hours. */
    MAX_FRAMES = (INT32_MAX - WAV_HEADER_SIZE) / WAV_FRAME_SIZE,
    FILE_MODE = 0640,
    FOLDER_MODE = 0750,
};

static uint64_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static int add_size(void *context, const char *file_name, const struct stat *facts)
{
    (void)file_name;
    *(uint64_t *)context += (uint64_t)facts->st_size;
    return 0;
}

int spool_room_measure(struct spool_room *room)
{
    uint64_t used = 0;

    if (mkdir(room->folder, FOLDER_MODE) < 0 && errno != EEXIST)
        return errno;

    int error = spool_walk(room->folder, add_size, &used);

    if (!error)
        room->used = used;
    return error;
}

static uint64_t room_left(const struct spool_room *room)
{
    return room->quota - smaller(room->used, room->quota);
}

/* Files may have been removed, so it looks again before it says no. */
static int find_room(struct spool_room *room, uint64_t size)
{
    int error = room_left(room) < size ? spool_room_measure(room) : 0;

    if (error)
        return error;
    return room_left(room) < size ? OVER_QUOTA : 0;
}

static int create_draft(int *descriptor, const struct spool_path *path)
{
    *descriptor =
        open(path->text, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, FILE_MODE);
    return *descriptor < 0 ? errno : 0;
}

static int write_draft(const struct spool_path *path, const void *data, size_t length)
{
    int descriptor;
    int error = create_draft(&descriptor, path);

    if (error)
        return error;
    error = write_at(descriptor, data, length, 0);
    if (close(descriptor) < 0 && !error)
        error = errno;
    return error;
}

int spool_room_probe(struct spool_room *room)
{
    static const char zeroes[PROBE_SIZE];
    size_t size = smaller(PROBE_SIZE, room->quota / 2);
    struct spool_entry entry;
    int error = spool_room_measure(room);

    if (error)
        return error;
    if (room_left(room) < METADATA_RESERVE + size)
        return OVER_QUOTA;
    spool_name_make(&entry, "probe", 0);

    struct spool_path path = spool_path(room->folder, entry.name, DRAFT_SUFFIX);

    error = write_draft(&path, zeroes, size);
    unlink(path.text);
    return error;
}

static struct spool_path path_of(const struct spool_part *part, const struct spool_room *room,
                                 const char *suffix)
{
    return spool_path(room->folder, part->entry.name, suffix);
}

static bool exists(const struct spool_part *part, const struct spool_room *room)
{
    return access(path_of(part, room, WAV_SUFFIX).text, F_OK) == 0;
}

static int write_metadata(const struct spool_part *part, struct spool_room *room,
                          const char *metadata)
{
    struct spool_path draft = path_of(part, room, DRAFT_SUFFIX);
    struct spool_path path = path_of(part, room, XML_SUFFIX);
    struct stat former = {0};
    size_t length = strlen(metadata);
    uint64_t growth =
        length - (stat(path.text, &former) == 0 ? smaller(former.st_size, length) : 0);
    int error = find_room(room, growth);

    if (!error)
        error = write_draft(&draft, metadata, length);
    if (!error && rename(draft.text, path.text) < 0)
        error = errno;
    if (error)
        unlink(draft.text);
    else
        room->used += growth;
    return error;
}

int spool_part_describe(const struct spool_part *part, struct spool_room *room,
                        const char *metadata)
{
    return part->entry.name[0] && exists(part, room) ? write_metadata(part, room, metadata) : 0;
}

static int create_wav(struct spool_part *part, const struct spool_room *room)
{
    struct spool_path draft = path_of(part, room, DRAFT_SUFFIX);
    int error = create_draft(&part->descriptor, &draft);

    if (error)
        return error;
    error = flock(part->descriptor, LOCK_EX) < 0 ? errno : wav_write_header(part->descriptor, 0);
    if (!error && rename(draft.text, path_of(part, room, WAV_SUFFIX).text) < 0)
        error = errno;
    if (error) {
        close(part->descriptor);
        unlink(draft.text);
    }
    return error;
}

/* The metadata goes first, so that no audio is ever without it. */
int spool_part_open(struct spool_part *part, struct spool_room *room, const char *call,
                    int64_t started_at, const char *metadata)
{
    struct spool_part opened = {0};
    int error =
        find_room(room, strlen(metadata) + WAV_HEADER_SIZE + METADATA_RESERVE + WAV_FRAME_SIZE);

    if (error)
        return error;
    mkdir(room->folder,
          FOLDER_MODE); /* it may have been removed; if this fails, so will the rest */
    do
        spool_name_make(&opened.entry, call, started_at++);
    while (exists(&opened, room));
    error = write_metadata(&opened, room, metadata);
    if (!error)
        error = create_wav(&opened, room);
    if (error) {
        unlink(path_of(&opened, room, XML_SUFFIX).text);
        return error;
    }
    room->used += WAV_HEADER_SIZE;
    *part = opened;
    return 0;
}

uint64_t spool_part_space(const struct spool_part *part)
{
    struct stat facts;

    if (fstat(part->descriptor, &facts) == 0 && facts.st_nlink == 0)
        return 0;
    return MAX_FRAMES - part->frames;
}

/* The header follows the audio, so it never claims more than there is. */
static int write_frames(struct spool_part *part, int16_t *samples, size_t frame_count)
{
    uint64_t end = WAV_HEADER_SIZE + part->frames * WAV_FRAME_SIZE;

    for (size_t i = 0; i < frame_count * WAV_CHANNELS; i++)
        samples[i] = (int16_t)htole16((uint16_t)samples[i]);

    int error = write_at(part->descriptor, samples, frame_count * WAV_FRAME_SIZE, end);

    if (!error)
        error = wav_write_header(part->descriptor, part->frames + frame_count);
    if (!error)
        part->frames += frame_count;
    else if (ftruncate(part->descriptor, (off_t)end) < 0)
        return errno;
    return error;
}

int spool_part_append(struct spool_part *part, struct spool_room *room, int16_t *samples,
                      size_t frame_count)
{
    int shortage = find_room(room, frame_count * WAV_FRAME_SIZE + METADATA_RESERVE);
    uint64_t allowed = room_left(room) - smaller(room_left(room), METADATA_RESERVE);
    size_t fitting = smaller(frame_count, allowed / WAV_FRAME_SIZE);
    int error = write_frames(part, samples, fitting);

    if (error)
        return error;
    room->used += fitting * WAV_FRAME_SIZE;
    return shortage;
}

static int sync_path(const char *path)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);

    if (descriptor < 0)
        return errno == ENOENT ? 0 : errno;

    int error = fsync(descriptor) < 0 ? errno : 0;

    close(descriptor);
    return error;
}

int spool_part_sync(const struct spool_part *part, const struct spool_room *room)
{
    if (fdatasync(part->descriptor) < 0)
        return errno;

    int error = sync_path(path_of(part, room, XML_SUFFIX).text);

    return error ? error : sync_path(room->folder);
}

/* A part that got no audio is taken back, or a full disk would collect them. */
int spool_part_close(struct spool_part *part, const struct spool_room *room)
{
    int error = 0;

    if (part->descriptor < 0)
        return 0;
    if (part->frames == 0) {
        unlink(path_of(part, room, WAV_SUFFIX).text);
        unlink(path_of(part, room, XML_SUFFIX).text);
    } else {
        error = spool_part_sync(part, room);
    }
    close(part->descriptor);
    part->descriptor = -1;
    return error;
}
