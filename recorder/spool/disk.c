#include "disk.h"

#include "text.h"

#include <dirent.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

#define CALL_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"
#define TIME_FORMAT     "%Y%m%dT%H%M%S."

enum {
    CALL_OFFSET = SPOOL_MAX_NAME - SPOOL_MAX_CALL
};

struct wav_header {
    char riff[4];
    uint32_t riff_size;
    char wave_and_format[8];
    uint32_t format_size;
    uint16_t encoding;
    uint16_t channels;
    uint32_t frames_per_second;
    uint32_t bytes_per_second;
    uint16_t frame_size;
    uint16_t bits_per_sample;
    char data[4];
    uint32_t data_size;
};

_Static_assert(sizeof(struct wav_header) == WAV_HEADER_SIZE, "it is written as it is");

struct spool_path spool_path(const char *folder, const char *name, const char *suffix)
{
    struct spool_path path;
    struct text text = text_in(path.text, sizeof path.text);

    text_format(&text, "%s/%s%s", folder, name, suffix);
    if (text.overflowed)
        path.text[0] = '\0';
    return path;
}

void spool_name_make(struct spool_entry *entry, const char *call, int64_t started_at)
{
    struct text name = text_in(entry->name, sizeof entry->name);
    time_t seconds = (time_t)(started_at / 1000);
    struct tm parts = {0};
    char time[CALL_OFFSET] = "";

    text_copy(entry->call, sizeof entry->call, call);
    for (char *at = entry->call; *(at += strspn(at, CALL_CHARACTERS));)
        *at = '_';
    entry->started_at = started_at;
    gmtime_r(&seconds, &parts);
    strftime(time, sizeof time, TIME_FORMAT, &parts);
    text_format(&name, "%s%03dZ-%s", time, (int)(started_at % 1000), entry->call);
}

/* A name is ours if we would make that very name from what it says. */
bool spool_name_parse(struct spool_entry *entry, const char *file_name, const char *suffix)
{
    size_t whole = strlen(file_name);
    size_t length = whole - strlen(suffix);
    struct tm parts = {0};
    char call[SPOOL_MAX_CALL + 1] = "";
    const char *fraction = strptime(file_name, TIME_FORMAT, &parts);

    if (!fraction || whole < CALL_OFFSET + strlen(suffix) || length > SPOOL_MAX_NAME ||
        strcmp(file_name + length, suffix) != 0)
        return false;

    long milliseconds = strtol(fraction, NULL, 10);

    if (milliseconds < 0 || milliseconds > 999)
        return false;
    memcpy(call, file_name + CALL_OFFSET, length - CALL_OFFSET);
    spool_name_make(entry, call, (int64_t)timegm(&parts) * 1000 + milliseconds);
    return strlen(entry->name) == length && strncmp(entry->name, file_name, length) == 0;
}

int spool_walk(const char *folder, spool_visitor *visit, void *context)
{
    DIR *listing = opendir(folder);
    int error = 0;

    if (!listing)
        return errno == ENOENT ? 0 : errno;
    while (!error) {
        struct stat facts;

        errno = 0;

        const struct dirent *found = readdir(listing);

        if (!found) {
            error = errno;
            break;
        }
        if (fstatat(dirfd(listing), found->d_name, &facts, AT_SYMLINK_NOFOLLOW) < 0)
            error = errno == ENOENT ? 0 : errno;
        else if (S_ISREG(facts.st_mode))
            error = visit(context, found->d_name, &facts);
    }
    closedir(listing);
    return error;
}

int write_at(int descriptor, const void *data, size_t length, uint64_t offset)
{
    for (size_t done = 0; done < length;) {
        ssize_t written =
            pwrite(descriptor, (const char *)data + done, length - done, (off_t)(offset + done));

        if (written <= 0)
            return written < 0 ? errno : EIO;
        done += (size_t)written;
    }
    return 0;
}

static struct wav_header header_for(uint64_t frames)
{
    uint32_t data_size = (uint32_t)(frames * WAV_FRAME_SIZE);

    return (struct wav_header){
        .riff = {'R', 'I', 'F', 'F'},
        .riff_size = htole32(WAV_HEADER_SIZE - 8 + data_size),
        .wave_and_format = {'W', 'A', 'V', 'E', 'f', 'm', 't', ' '},
        .format_size = htole32(16),
        .encoding = htole16(1), /* linear PCM */
        .channels = htole16(WAV_CHANNELS),
        .frames_per_second = htole32(1000 * WAV_FRAMES_PER_MS),
        .bytes_per_second = htole32(1000 * WAV_FRAMES_PER_MS * WAV_FRAME_SIZE),
        .frame_size = htole16(WAV_FRAME_SIZE),
        .bits_per_sample = htole16(16),
        .data = {'d', 'a', 't', 'a'},
        .data_size = htole32(data_size),
    };
}

int wav_write_header(int descriptor, uint64_t frames)
{
    struct wav_header header = header_for(frames);

    return write_at(descriptor, &header, sizeof header, 0);
}

uint64_t wav_frames(const struct stat *facts)
{
    return facts->st_size > WAV_HEADER_SIZE ? (facts->st_size - WAV_HEADER_SIZE) / WAV_FRAME_SIZE
                                            : 0;
}

int wav_open_idle(int *descriptor, const char *folder, const char *name, int access)
{
    *descriptor = open(spool_path(folder, name, WAV_SUFFIX).text,
                       access | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (*descriptor < 0)
        return errno;
    if (flock(*descriptor, LOCK_SH | LOCK_NB) == 0)
        return 0;

    int error = errno == EWOULDBLOCK ? EBUSY : errno;

    close(*descriptor);
    *descriptor = -1;
    return error;
}

/* A file that someone has converted is left alone. After a power cut a header may be all zeroes. */
static bool needs_repair(int descriptor, uint64_t frames)
{
    static const struct wav_header blank;
    struct wav_header found = {0};

    if (pread(descriptor, &found, sizeof found, 0) < 0)
        return false;

    uint64_t stated = le32toh(found.data_size) / WAV_FRAME_SIZE;
    struct wav_header ours = header_for(stated);

    return memcmp(&found, &blank, sizeof found) == 0 ||
           (memcmp(&found, &ours, sizeof found) == 0 && stated != frames);
}

/* One file that cannot be mended must not keep the spool from starting. */
static int repair_file(void *context, const char *file_name, const struct stat *facts)
{
    const char *const *folder = context;
    struct spool_entry entry;
    int descriptor;

    if (spool_name_parse(&entry, file_name, DRAFT_SUFFIX))
        unlink(spool_path(*folder, file_name, "").text);
    if (!spool_name_parse(&entry, file_name, WAV_SUFFIX) ||
        wav_open_idle(&descriptor, *folder, entry.name, O_RDWR) != 0)
        return 0;
    if (needs_repair(descriptor, wav_frames(facts)))
        wav_write_header(descriptor, wav_frames(facts));
    close(descriptor);
    return 0;
}

int spool_repair(const char *folder)
{
    return spool_walk(folder, repair_file, (void *)&folder);
}
