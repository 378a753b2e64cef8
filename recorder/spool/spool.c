#include "recorder/spool.h"

#include "amendment.h"
#include "clocks.h"
#include "copy.h"
#include "text.h"
#include "thread_join.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    ROUND_MS = 100,
    PROBE_MS = 1000,
    MEASURE_MS = 5000,
    SYNC_MS = 5000,
};

struct spool_file {
    struct spool *spool;
    struct spool_file *next;
    _Atomic uint64_t written;

    /* Under the spool's lock. */
    char *new_metadata;
    uint64_t until;
    bool closed;

    /* The spool's thread's alone. */
    struct spool_copy copy;
    bool is_ours;
    uint64_t synced_at;
};

struct spool {
    pthread_t thread;
    int event_fd;

    /* The lock is never held while the disk is touched. */
    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct spool_file *new_files;
    struct amendment *amendments;
    bool stopping;
    struct spool_status status; /* only the spool's thread writes it */

    /* That thread's alone. */
    struct spool_file *files;
    struct spool_room room;
    uint64_t looked_at; /* when the room was last measured or probed */
    char folder[];
};

static enum spool_condition condition_for(int error)
{
    if (error == 0)
        return SPOOL_READY;
    if (error == OVER_QUOTA)
        return SPOOL_AT_QUOTA;
    return error == ENOSPC || error == EDQUOT ? SPOOL_DISK_FULL : SPOOL_FAILING;
}

static void set_condition(struct spool *spool, int error)
{
    enum spool_condition condition = condition_for(error);
    int shown = condition == SPOOL_FAILING ? error : 0;

    spool->looked_at = (uint64_t)monotonic_ms();
    if (condition == spool->status.condition && shown == spool->status.error)
        return;
    pthread_mutex_lock(&spool->lock);
    spool->status.condition = condition;
    spool->status.error = shown;
    eventfd_write(spool->event_fd, 1);
    pthread_mutex_unlock(&spool->lock);
}

static bool is_ready(const struct spool *spool)
{
    return spool->status.condition == SPOOL_READY;
}

static void note_failure(struct spool *spool, int error)
{
    if (error && is_ready(spool))
        set_condition(spool, error);
}

static void look_at_room(struct spool *spool)
{
    uint64_t age = (uint64_t)monotonic_ms() - spool->looked_at;

    if (!is_ready(spool) && age >= PROBE_MS)
        set_condition(spool, spool_room_probe(&spool->room));
    else if (is_ready(spool) && age >= MEASURE_MS)
        set_condition(spool, spool_room_measure(&spool->room));
}

static void take_file_orders(struct spool_file *file)
{
    if (file->new_metadata) {
        free(file->copy.metadata);
        file->copy.metadata = file->new_metadata;
        file->copy.metadata_changed = true;
        file->new_metadata = NULL;
    }
    file->copy.until = file->until;
    file->is_ours = file->closed;
}

static bool has_work(const struct spool *spool)
{
    return spool->files || spool->new_files || spool->amendments;
}

/* Returns false when the spool is to stop and all is written. */
static bool await_round(struct spool *spool)
{
    int64_t next = monotonic_ms() + ROUND_MS;

    pthread_mutex_lock(&spool->lock);
    while (!has_work(spool) && is_ready(spool) && !spool->stopping)
        pthread_cond_wait(&spool->wake, &spool->lock);

    bool goes_on = has_work(spool) || !spool->stopping;

    if (goes_on && !spool->new_files)
        wait_until(&spool->wake, &spool->lock, next);
    while (spool->new_files) {
        struct spool_file *file = spool->new_files;

        spool->new_files = file->next;
        file->next = spool->files;
        spool->files = file;
    }
    for (struct spool_file *file = spool->files; file; file = file->next)
        take_file_orders(file);
    pthread_mutex_unlock(&spool->lock);
    return goes_on;
}

static void advance_file(struct spool *spool, struct spool_file *file)
{
    struct spool_copy *copy = &file->copy;
    uint64_t before = copy->position;

    if (is_ready(spool))
        note_failure(spool, spool_copy_run(copy, &spool->room));
    if (copy->position > before)
        atomic_store(&file->written, copy->position);
    if (!is_ready(spool)) {
        spool_copy_describe(copy, &spool->room);
        spool_copy_wait(copy, &spool->room);
    }
    if (copy->lost > 0) {
        pthread_mutex_lock(&spool->lock);
        spool->status.lost_samples += copy->lost;
        pthread_mutex_unlock(&spool->lock);
        copy->lost = 0;
    }
}

static void free_file(struct spool_file *file)
{
    media_tape_release(file->copy.tape);
    free(file->copy.metadata);
    free(file);
}

static void close_finished_files(struct spool *spool)
{
    for (struct spool_file **place = &spool->files; *place;) {
        struct spool_file *file = *place;

        if (file->copy.finished && file->is_ours) {
            note_failure(spool, spool_part_close(&file->copy.part, &spool->room));
            *place = file->next;
            free_file(file);
        } else {
            place = &file->next;
        }
    }
}

/* One in a round, so that a slow disk's syncs do not keep the others from being written. */
static void sync_one_file(struct spool *spool)
{
    uint64_t now = (uint64_t)monotonic_ms();
    struct spool_file *stalest = NULL;

    for (struct spool_file *file = spool->files; file; file = file->next) {
        if (file->copy.part.descriptor >= 0 && (!stalest || file->synced_at < stalest->synced_at))
            stalest = file;
    }
    if (stalest && now - stalest->synced_at >= SYNC_MS) {
        stalest->synced_at = now;
        note_failure(spool, spool_part_sync(&stalest->copy.part, &spool->room));
    }
}

static void amend_files(struct spool *spool)
{
    pthread_mutex_lock(&spool->lock);

    struct amendment *amendments = spool->amendments;

    spool->amendments = NULL;
    pthread_mutex_unlock(&spool->lock);
    note_failure(spool, amendments_make(amendments, &spool->room));
}

static void *run(void *argument)
{
    struct spool *spool = argument;

    pthread_setname_np(pthread_self(), "spool");

    int error = spool_repair(spool->folder);

    set_condition(spool, error ? error : spool_room_probe(&spool->room));
    while (await_round(spool)) {
        look_at_room(spool);
        for (struct spool_file *file = spool->files; file; file = file->next)
            advance_file(spool, file);
        close_finished_files(spool);
        amend_files(spool);
        sync_one_file(spool);
    }
    return NULL;
}

/* With every signal blocked, a limit on the size of files is an error and not SIGXFSZ. */
static int start_thread(struct spool *spool)
{
    pthread_attr_t attributes;
    sigset_t all;
    int error = pthread_attr_init(&attributes);

    if (error)
        return error;
    sigfillset(&all);
    error = pthread_attr_setsigmask_np(&attributes, &all);
    if (!error)
        error = pthread_create(&spool->thread, &attributes, run, spool);
    pthread_attr_destroy(&attributes);
    return error;
}

static void free_spool(struct spool *spool)
{
    if (spool->event_fd >= 0)
        close(spool->event_fd);
    pthread_cond_destroy(&spool->wake);
    pthread_mutex_destroy(&spool->lock);
    free(spool);
}

int spool_start(struct spool **spool, const char *folder, uint64_t quota_bytes)
{
    size_t folder_size = strlen(folder) + 1;
    struct spool *started = calloc(1, sizeof *started + folder_size);

    if (!started)
        return ENOMEM;
    memcpy(started->folder, folder, folder_size);
    started->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    started->wake = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    started->room = (struct spool_room){.folder = started->folder, .quota = quota_bytes};
    started->event_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);

    int error = started->event_fd < 0 ? errno : start_thread(started);

    if (error)
        free_spool(started);
    else
        *spool = started;
    return error;
}

static void unlock_and_wake(struct spool *spool)
{
    pthread_cond_signal(&spool->wake);
    pthread_mutex_unlock(&spool->lock);
}

bool spool_stop(struct spool *spool, unsigned patience_ms)
{
    if (!spool)
        return true;
    pthread_mutex_lock(&spool->lock);
    spool->stopping = true;
    unlock_and_wake(spool);
    /* A thread that is stuck on the disk keeps its memory until the process ends. */
    if (!thread_join_within(spool->thread, patience_ms))
        return false;
    free_spool(spool);
    return true;
}

int spool_event_fd(const struct spool *spool)
{
    return spool->event_fd;
}

struct spool_status spool_status(struct spool *spool)
{
    eventfd_t ignored;

    pthread_mutex_lock(&spool->lock);
    eventfd_read(spool->event_fd, &ignored);

    struct spool_status status = spool->status;

    pthread_mutex_unlock(&spool->lock);
    return status;
}

int spool_file_open(struct spool_file **file, struct spool *spool, struct media_tape *tape,
                    uint64_t from, const char *call, const char *metadata)
{
    struct spool_file *opened = malloc(sizeof *opened);
    char *kept = strdup(metadata);

    if (!opened || !kept) {
        free(opened);
        free(kept);
        return ENOMEM;
    }
    *opened = (struct spool_file){
        .spool = spool,
        .until = MEDIA_TAPE_END,
        .copy = {.tape = tape, .metadata = kept, .position = from, .part.descriptor = -1},
        .synced_at = (uint64_t)monotonic_ms(),
    };
    text_copy(opened->copy.call, sizeof opened->copy.call, call);
    media_tape_hold(tape);
    *file = opened;
    pthread_mutex_lock(&spool->lock);
    opened->next = spool->new_files;
    spool->new_files = opened;
    unlock_and_wake(spool);
    return 0;
}

uint64_t spool_file_written(const struct spool_file *file)
{
    return atomic_load(&file->written);
}

int spool_file_set_metadata(struct spool_file *file, const char *metadata)
{
    char *kept = strdup(metadata);

    if (!kept)
        return ENOMEM;
    pthread_mutex_lock(&file->spool->lock);
    free(file->new_metadata);
    file->new_metadata = kept;
    pthread_mutex_unlock(&file->spool->lock);
    return 0;
}

void spool_file_close(struct spool_file *file, uint64_t until)
{
    if (!file)
        return;

    struct spool *spool = file->spool;

    pthread_mutex_lock(&spool->lock);
    file->until = until;
    file->closed = true;
    pthread_mutex_unlock(&spool->lock);
}

int spool_amend(struct spool *spool, const char *call, int64_t started_at, const char *metadata)
{
    struct amendment *amendment = amendment_new(call, started_at, metadata);

    if (!amendment)
        return ENOMEM;
    pthread_mutex_lock(&spool->lock);
    amendment->next = spool->amendments;
    spool->amendments = amendment;
    unlock_and_wake(spool);
    return 0;
}
