#include "disk_rig.h"

#include <errno.h>
#include <ftw.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

struct spool *spool;
char folder[64];
struct spool_entry *entries;
size_t entry_count;

static char parent[32];
static pthread_mutex_t disk_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t disk_changed = PTHREAD_COND_INITIALIZER;
static int disk_behaviour;
static bool is_stalled;

/* The linker's --wrap option chooses these names. */
typedef ssize_t writer(int descriptor, const void *data, size_t length, off_t offset);
writer real_write __asm__("__real_pwrite64");
writer rigged_write __asm__("__wrap_pwrite64");

ssize_t rigged_write(int descriptor, const void *data, size_t length, off_t offset)
{
    pthread_mutex_lock(&disk_lock);
    while (disk_behaviour == DISK_STALLS) {
        is_stalled = true;
        pthread_cond_broadcast(&disk_changed);
        pthread_cond_wait(&disk_changed, &disk_lock);
    }
    is_stalled = false;

    int error = disk_behaviour;

    pthread_mutex_unlock(&disk_lock);
    if (!error || (offset == 0 && length == HEADER_BYTES))
        return real_write(descriptor, data, length, offset);
    if (offset % 2 == 0 && length > 3)
        return real_write(descriptor, data, 3, offset);
    errno = error;
    return -1;
}

void set_disk(int behaviour)
{
    pthread_mutex_lock(&disk_lock);
    disk_behaviour = behaviour;
    pthread_cond_broadcast(&disk_changed);
    pthread_mutex_unlock(&disk_lock);
}

void await_stall(void)
{
    pthread_mutex_lock(&disk_lock);
    while (!is_stalled)
        pthread_cond_wait(&disk_changed, &disk_lock);
    pthread_mutex_unlock(&disk_lock);
}

int rig_setup(void **state)
{
    snprintf(parent, sizeof parent, "/tmp/railgate-spool-XXXXXX");
    assert_non_null(mkdtemp(parent));
    snprintf(folder, sizeof folder, "%s/spool", parent);
    assert_int_equal(mkdir(folder, 0700), 0);
    assert_int_equal(spool_start(&spool, folder, AMPLE_QUOTA), 0);
    return studio_setup(state);
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *walk)
{
    (void)facts, (void)kind, (void)walk;
    return remove(path);
}

int rig_teardown(void **state)
{
    set_disk(0);
    finish();
    free(entries);
    entries = NULL;
    assert_int_equal(nftw(parent, remove_entry, 4, FTW_DEPTH | FTW_PHYS), 0);
    return studio_teardown(state);
}

void list(void)
{
    free(entries);
    entries = NULL;
    assert_int_equal(spool_list(folder, &entries, &entry_count), 0);
}

void finish(void)
{
    struct spool *stopping = spool;

    spool = NULL;
    stop_tape();
    assert_true(spool_stop(stopping, PATIENCE_MS));
    list();
}

static void await_readable(int descriptor)
{
    assert_int_equal(poll(&(struct pollfd){.fd = descriptor, .events = POLLIN}, 1, PATIENCE_MS), 1);
}

struct spool_status await_condition(enum spool_condition condition)
{
    struct spool_status status;

    while ((status = spool_status(spool)).condition != condition)
        await_readable(spool_event_fd(spool));
    return status;
}

static void await_folder(bool (*is_so)(const void *wanted), const void *wanted)
{
    int changes = inotify_init();
    char ignored[4096];

    assert_true(inotify_add_watch(changes, folder, IN_MODIFY | IN_MOVED_TO) >= 0);
    for (list(); !is_so(wanted); list()) {
        await_readable(changes);
        assert_true(read(changes, ignored, sizeof ignored) > 0);
    }
    close(changes);
}

static bool is_written(const void *milliseconds)
{
    uint64_t sum = 0;

    for (size_t i = 0; i < entry_count; i++)
        sum += entries[i].duration_ms;
    return sum >= *(const uint64_t *)milliseconds;
}

void await_written_ms(uint64_t milliseconds)
{
    await_folder(is_written, &milliseconds);
}

static bool is_described(const void *metadata)
{
    size_t length;

    return entry_count > 0 &&
           strcmp((const char *)read_file(entries[entry_count - 1].name, ".xml", &length),
                  metadata) == 0;
}

void await_metadata(const char *metadata)
{
    await_folder(is_described, metadata);
}

const char *path_of(const char *name, const char *suffix)
{
    static char path[256];

    snprintf(path, sizeof path, "%s/%s%s", folder, name, suffix);
    return path;
}

const uint8_t *read_file(const char *name, const char *suffix, size_t *length)
{
    static uint8_t content[1000000];
    FILE *file = fopen(path_of(name, suffix), "rb");

    assert_non_null(file);
    *length = fread(content, 1, sizeof content - 1, file);
    content[*length] = '\0';
    fclose(file);
    return content;
}

void write_file(const char *name, const char *suffix, const char *mode, const void *data,
                size_t length)
{
    FILE *file = fopen(path_of(name, suffix), mode);

    assert_non_null(file);
    assert_int_equal(fwrite(data, 1, length, file), length);
    assert_int_equal(fclose(file), 0);
}
