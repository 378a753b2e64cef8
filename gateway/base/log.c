/* The queue is two batches: callers fill one while the writer thread empties the other, so the
 * lock is never held during a write. */
#include "log.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "counters.h"
#include "printable.h"

enum {
    LINE_SIZE = 2048,
    BATCH_SIZE = 512 * 1024,
    STOP_PATIENCE_SECONDS = 1,
};

_Static_assert(LINE_SIZE <= PIPE_BUF, "a pipe must take a line whole");

struct line {
    char text[LINE_SIZE];
    size_t length;
};

struct batch {
    char lines[BATCH_SIZE];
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

static void add_time(struct text *text)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    text_add_utc_time(text, (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000);
}

static void compose(struct line *line, enum log_level level, const char *call_id,
                    const char *message, size_t message_length)
{
    static const char *const level_names[] = {"error", "warning", "info", "debug"};
    static const char cut_short[] = "...\n";
    struct text text = text_in(line->text, sizeof line->text - strlen(cut_short));

    add_time(&text);
    text_format(&text, " %s ", level_names[level]);
    if (call_id && call_id[0]) {
        text_add(&text, "call=");
        text_add_printable(&text, call_id, strlen(call_id));
        text_add(&text, " ");
    }
    text_add_printable(&text, message, message_length);

    text.capacity = sizeof line->text;
    text_add(&text, text.overflowed ? cut_short : "\n");
    line->length = text.length;
}

static uint64_t count_lines(const char *lines, size_t length)
{
    uint64_t total = 0;

    for (size_t i = 0; i < length; i++)
        total += lines[i] == '\n';
    return total;
}

/* A pipe takes up to PIPE_BUF bytes whole or not at all, so its reader never gets half a line. */
static size_t next_write_size(const char *lines, size_t length)
{
    const char *end = length > PIPE_BUF ? memrchr(lines, '\n', PIPE_BUF) : NULL;

    return end ? (size_t)(end + 1 - lines) : length;
}

/* Returns how many of the lines stderr would not take. */
static uint64_t write_lines(const char *lines, size_t length)
{
    while (length > 0) {
        ssize_t written = write(STDERR_FILENO, lines, next_write_size(lines, length));

        if (written > 0) {
            lines += written;
            length -= (size_t)written;
        } else if (written < 0 && errno == EAGAIN) {
            poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, -1);
        } else if (written == 0 || errno != EINTR) {
            break;
        }
    }
    return count_lines(lines, length);
}

static bool report_loss(uint64_t lost)
{
    struct line line;
    TEXT_ON_STACK(message, 128);

    text_format(&message, "the log has a gap: lines_lost=%" PRIu64, lost);
    compose(&line, LOG_LEVEL_WARNING, NULL, message.start, message.length);
    return write_lines(line.text, line.length) == 0;
}

/* Waits for lines. NULL when there are none and the log is stopping. */
static const struct batch *take_batch(void)
{
    pthread_mutex_lock(&lock);
    const struct batch *batch = &batches[filling];

    while (batch->length == 0 && state == WRITER_RUNNING)
        pthread_cond_wait(&has_work, &lock);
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

    for (const struct batch *batch = take_batch(); batch; batch = take_batch()) {
        uint64_t refused = write_lines(batch->lines, batch->length);

        counter_add(COUNT_LOG_LINES_LOST, refused);
        unreported += refused + batch->lost;
        if (unreported > 0 && report_loss(unreported))
            unreported = 0;
    }
    return unused;
}

/* False when there is no writer to take the line. */
static bool enqueue(const struct line *line)
{
    pthread_mutex_lock(&lock);
    struct batch *batch = &batches[filling];
    bool has_writer = state != WRITER_ABSENT;

    /* After one loss even a line that fits is dropped, so that the gap is where we report it. */
    if (has_writer && batch->lost == 0 && line->length <= BATCH_SIZE - batch->length) {
        memcpy(batch->lines + batch->length, line->text, line->length);
        batch->length += line->length;
        pthread_cond_signal(&has_work);
    } else if (has_writer) {
        batch->lost++;
        count(COUNT_LOG_LINES_LOST);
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
    struct timespec deadline;
    int error = 0;

    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += STOP_PATIENCE_SECONDS;

    pthread_mutex_lock(&lock);
    if (state == WRITER_RUNNING) {
        state = WRITER_STOPPING;
        pthread_cond_signal(&has_work);
        while (state != WRITER_ABSENT && !error)
            error = pthread_cond_clockwait(&has_ended, &lock, CLOCK_MONOTONIC, &deadline);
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

void log_write(enum log_level level, const char *call_id, const char *format, ...)
{
    if (level > atomic_load_explicit(&threshold, memory_order_relaxed))
        return;

    char message[LINE_SIZE];
    struct line line;
    va_list arguments;

    va_start(arguments, format);
    int wanted = vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    size_t length = wanted < 0 ? 0 : (size_t)wanted;

    compose(&line, level, call_id, message, length < sizeof message ? length : sizeof message - 1);
    if (!enqueue(&line))
        counter_add(COUNT_LOG_LINES_LOST, write_lines(line.text, line.length));
}
