#include "disk.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct listing {
    const char *folder;
    struct spool_entry *entries;
    size_t count;
    size_t capacity;
};

static bool make_room(struct listing *listing)
{
    if (listing->count < listing->capacity)
        return true;

    size_t capacity = 2 * listing->capacity + 16;
    struct spool_entry *entries = reallocarray(listing->entries, capacity, sizeof *entries);

    if (!entries)
        return false;
    listing->entries = entries;
    listing->capacity = capacity;
    return true;
}

static int list_file(void *context, const char *file_name, const struct stat *facts)
{
    struct listing *listing = context;
    struct spool_entry entry = {0};
    int descriptor;

    if (!spool_name_parse(&entry, file_name, WAV_SUFFIX))
        return 0;
    if (!make_room(listing))
        return ENOMEM;

    int error = wav_open_idle(&descriptor, listing->folder, entry.name, O_RDONLY);

    if (!error)
        close(descriptor);
    entry.open = error == EBUSY;
    entry.bytes = (uint64_t)facts->st_size;
    entry.duration_ms = wav_frames(facts) / WAV_FRAMES_PER_MS;
    listing->entries[listing->count++] = entry;
    return 0;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const struct spool_entry *)a)->name, ((const struct spool_entry *)b)->name);
}

int spool_list(const char *folder, struct spool_entry **entries, size_t *entry_count)
{
    struct listing listing = {.folder = folder};
    int error = spool_walk(folder, list_file, &listing);

    if (error) {
        free(listing.entries);
        return error;
    }
    if (listing.count > 0)
        qsort(listing.entries, listing.count, sizeof *listing.entries, compare_names);
    *entries = listing.entries;
    *entry_count = listing.count;
    return 0;
}

int spool_remove(const char *folder, const char *name)
{
    struct spool_entry entry;
    int descriptor;

    if (!spool_name_parse(&entry, name, WAV_SUFFIX) && !spool_name_parse(&entry, name, ""))
        return EINVAL;

    int error = wav_open_idle(&descriptor, folder, entry.name, O_RDONLY);

    if (error)
        return error;
    close(descriptor);
    if (unlink(spool_path(folder, entry.name, WAV_SUFFIX).text) < 0)
        return errno;
    if (unlink(spool_path(folder, entry.name, XML_SUFFIX).text) < 0 && errno != ENOENT)
        return errno;
    return 0;
}
