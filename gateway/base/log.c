/* The queue is two batches: callers fill one while the writer thread empties the other, so the
 * lock is never held during a write. */
#include "log.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>

#include "clocks.h"
#include "counters.h"
#include "log_limit.h"
#include "log_sink.h"
#include "text.h"

enum {
    BATCH_SIZE = 512 * 1024,
    GATHERING_MS = 50, /* after a batch, so that a busy gateway does not wake us for each line */
    STOP_PATIENCE_MS = 1000,
};

/* In a batch, the call's id and the message follow it. */
struct header {
    int64_t time_ms;
    enum log_level level;
    uint16_t call_id_size;
    uint16_t message_length;
};

struct batch {
    char entries[BATCH_SIZE];
    size_t length;
    uint64_t lost; /* lines that came after it was full */
};

enum writer_state {
    WRITER_ABSENT,
    WRITER_RUNNING,
    WRITER_STOPPING,
};

static _Atomic enum log_level threshold = LOG_LEVEL_INFO;

static pthread_t writer;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* guards what follows */
static pthread_cond_t has_work = PTHREAD_COND_INITIALIZER;
static pthread_cond_t has_ended = PTHREAD_COND_INITIALIZER;
static enum writer_state state;
static struct batch batches[2];
static size_t filling;
static bool is_gathering;
static bool is_urgent; /* a line in the batch that is being filled */
static struct log_limit limit;

static void append(const struct log_entry *entry)
{
    struct batch *batch = &batches[filling];
    struct header header = {entry->time_ms, entry->level, (uint16_t)(strlen(entry->call_id) + 1),
                            (uint16_t)entry->message_length};
    size_t size = sizeof header + header.call_id_size + header.message_length;

    /* After one loss even a line that fits is dropped, so that the gap is where we report it. */
    if (batch->lost > 0 || size > BATCH_SIZE - batch->length) {
        batch->lost++;
        count(COUNT_LOG_LINES_LOST);
        return;
    }

    char *next = mempcpy(batch->entries + batch->length, &header, sizeof header);

    next = mempcpy(next, entry->call_id, header.call_id_size);
    memcpy(next, entry->message, header.message_length);
    batch->length += size;
    /* Trouble may be the last thing that the process gets to say. */
    is_urgent |= entry->level != LOG_LEVEL_INFO || batch->length > BATCH_SIZE / 2;
}

static void append_summary(struct log_entry *summary)
{
    summary->time_ms = wall_clock_ms();
    append(summary);
}

/* Returns how many of the lines were refused. */
static uint64_t write_batch(const struct batch *batch)
{
    struct log_sink sink = {0};

    for (const char *next = batch->entries; next < batch->entries + batch->length;) {
        struct header header;

        memcpy(&header, next, sizeof header);

        const char *call_id = next + sizeof header;
        const char *message = call_id + header.call_id_size;

        log_sink_add(&sink, &(struct log_entry){header.time_ms, header.level, call_id, message,
                                                header.message_length});
        next = message + header.message_length;
    }
    return log_sink_finish(&sink);
}

static bool report_loss(uint64_t lost)
{
    TEXT_ON_STACK(message, 128);

    text_format(&message, "the log has a gap: lines_lost=%" PRIu64, lost);
    return log_sink_write(
        &(struct log_entry){wall_clock_ms(), LOG_LEVEL_WARNING, "", message.start, message.length});
}

static void gather_lines(void)
{
    int64_t due = monotonic_ms() + GATHERING_MS;

    is_gathering = true;
    while (state == WRITER_RUNNING && !is_urgent && wait_until(&has_work, &lock, due))
        continue;
    is_gathering = false;
}

static void wait_for_lines(void)
{
    while (state == WRITER_RUNNING) {
        uint64_t now = (uint64_t)monotonic_ms();
        uint64_t due = log_limit_summarise(&limit, now, append_summary);

        if (batches[filling].length > 0)
            return;
        wait_until(&has_work, &lock, due == UINT64_MAX ? WAIT_FOR_EVER : (int64_t)due);
    }
    log_limit_summarise(&limit, UINT64_MAX, append_summary);
}

/* NULL when there are no lines and the log is stopping. */
static const struct batch *take_batch(void)
{
    pthread_mutex_lock(&lock);
    const struct batch *batch = &batches[filling];

    gather_lines();
    wait_for_lines();
    is_urgent = false;
    if (batch->length > 0) {
        filling = 1 - filling;
        batches[filling].length = 0;
        batches[filling].lost = 0;
    } else {
        batch = NULL;
        state = WRITER_ABSENT;
        pthread_cond_signal(&has_ended);
    }
    pthread_mutex_unlock(&lock);
    return batch;
}

static void *run_writer(void *unused)
{
    uint64_t unreported = 0;

    pthread_setname_np(pthread_self(), "log");
    for (const struct batch *batch = take_batch(); batch; batch = take_batch()) {
        uint64_t refused = write_batch(batch);

        counter_add(COUNT_LOG_LINES_LOST, refused);
        unreported += refused + batch->lost;
        if (unreported > 0 && report_loss(unreported))
            unreported = 0;
    }
    return unused;
}

/* `kind` is NULL for a line without a limit. False when there is no writer to take the line. */
static bool enqueue(const struct log_entry *entry, const char *kind)
{
    pthread_mutex_lock(&lock);
    bool has_writer = state != WRITER_ABSENT;

    if (has_writer) {
        if (!kind || log_limit_admits(&limit, kind, entry, (uint64_t)monotonic_ms()))
            append(entry);
        else
            count(COUNT_LOG_LINES_SUPPRESSED);
        if (is_urgent || !is_gathering)
            pthread_cond_signal(&has_work);
    }
    pthread_mutex_unlock(&lock);
    return has_writer;
}

int log_start(void)
{
    int error = EALREADY;

    /* Or the first gmtime_r() would read the time zone from disk on a caller's thread. */
    tzset();
    pthread_mutex_lock(&lock);
    if (state == WRITER_ABSENT)
        error = pthread_create(&writer, NULL, run_writer, NULL);
    if (!error)
        state = WRITER_RUNNING;
    pthread_mutex_unlock(&lock);
    return error;
}

void log_stop(void)
{
    int64_t deadline = monotonic_ms() + STOP_PATIENCE_MS;

    pthread_mutex_lock(&lock);
    if (state == WRITER_RUNNING) {
        state = WRITER_STOPPING;
        pthread_cond_signal(&has_work);
        while (state != WRITER_ABSENT && wait_until(&has_ended, &lock, deadline))
            continue;
        /* A stalled writer is left to end with the process. It holds only static memory. */
        if (state == WRITER_ABSENT)
            pthread_join(writer, NULL);
        else
            pthread_detach(writer);
    }
    pthread_mutex_unlock(&lock);
}

void log_set_level(enum log_level level)
{
    atomic_store_explicit(&threshold, level, memory_order_relaxed);
}

void log_line(enum log_rate rate, enum log_level level, const char *call_id, const char *format,
              ...)
{
    if (rate != LOG_ALWAYS && level > atomic_load_explicit(&threshold, memory_order_relaxed))
        return;

    char call[LOG_CALL_ID_SIZE];
    TEXT_ON_STACK(message, LOG_LINE_SIZE);
    bool is_limited = rate == LOG_LIMITED && level != LOG_LEVEL_DEBUG;
    va_list arguments;

    va_start(arguments, format);
    text_format_list(&message, format, arguments);
    va_end(arguments);

    struct log_entry entry = {wall_clock_ms(), level, call, message.start, message.length};

    text_copy(call, sizeof call, call_id ? call_id : "");
    if (!enqueue(&entry, is_limited ? format : NULL) && !log_sink_write(&entry))
        count(COUNT_LOG_LINES_LOST);
}
