#include "log_sink.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdatomic.h>
#include <string.h>
#include <syslog.h>
#include <unistd.h>

#define SD_JOURNAL_SUPPRESS_LOCATION /* it would always be this file */
#include <systemd/sd-journal.h>

#include "printable.h"

enum {
    JSON_MESSAGE_SIZE = 1900,
    JSON_FRAME_SIZE = 128, /* the keys, the time and the level */
};

/* A pipe takes up to PIPE_BUF bytes whole or not at all, so its reader never gets half a line. */
_Static_assert(LOG_LINE_SIZE <= PIPE_BUF, "a pipe must take a line whole");
_Static_assert(2 * (JSON_MESSAGE_SIZE + LOG_CALL_ID_SIZE) + JSON_FRAME_SIZE <= PIPE_BUF,
               "also one in which JSON doubles every character");

static const struct {
    const char *name;
    int priority;
} levels[] = {
    [LOG_LEVEL_ERROR] = {"error", LOG_ERR},
    [LOG_LEVEL_WARNING] = {"warning", LOG_WARNING},
    [LOG_LEVEL_INFO] = {"info", LOG_INFO},
    [LOG_LEVEL_DEBUG] = {"debug", LOG_DEBUG},
};

static atomic_bool as_json;
static atomic_bool to_journald;

int log_set_output(struct log_output output)
{
    /* libsystemd reports success for what it sends to a journal that is not there. */
    int error = output.journald && access("/run/systemd/journal/socket", W_OK) != 0 ? errno : 0;

    atomic_store(&as_json, output.json);
    atomic_store(&to_journald, output.journald && !error);
    return error;
}

static void add_message(struct text *text, const struct log_entry *entry)
{
    static const char cut_short[] = "...";

    text->capacity -= strlen(cut_short);
    text_add_printable(text, entry->message, entry->message_length);
    text->capacity += strlen(cut_short);
    if (text->overflowed) {
        text->overflowed = false;
        text_add(text, cut_short);
    }
}

static void add_call_and_message(struct text *text, const char *call, const struct log_entry *entry)
{
    if (call[0])
        text_format(text, "call=%s ", call);
    add_message(text, entry);
}

static void add_plain_line(struct text *text, const char *call, const struct log_entry *entry)
{
    TEXT_ON_STACK(line, LOG_LINE_SIZE - 1);

    text_add_utc_time(&line, entry->time_ms);
    text_format(&line, " %s ", levels[entry->level].name);
    add_call_and_message(&line, call, entry);
    text_add(text, line.start);
}

/* Printable text has only these two characters that JSON must escape (RFC 8259 7). */
static void add_json_member(struct text *text, const char *name, const char *printable)
{
    text_format(text, ",\"%s\":\"", name);
    for (const char *next = printable; *next; next++) {
        if (*next == '"' || *next == '\\')
            text_add(text, "\\");
        text_add_bytes(text, next, 1);
    }
    text_add(text, "\"");
}

static void add_json(struct text *text, const char *call, const struct log_entry *entry)
{
    TEXT_ON_STACK(message, JSON_MESSAGE_SIZE);

    add_message(&message, entry);
    text_add(text, "{\"time\":\"");
    text_add_utc_time(text, entry->time_ms);
    text_add(text, "\"");
    add_json_member(text, "level", levels[entry->level].name);
    if (call[0])
        add_json_member(text, "call", call);
    add_json_member(text, "message", message.start);
    text_add(text, "}");
}

/* A line counts as refused unless its end was written. */
static void write_gathered(struct log_sink *sink)
{
    size_t done = 0;

    while (done < sink->length) {
        ssize_t written = write(STDERR_FILENO, sink->lines + done, sink->length - done);

        if (written > 0)
            done += (size_t)written;
        else if (written < 0 && errno == EAGAIN)
            poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, -1);
        else if (written == 0 || errno != EINTR)
            break;
    }
    for (; done < sink->length; done++)
        sink->refused += sink->lines[done] == '\n';
    sink->length = 0;
}

static void gather(struct log_sink *sink, const char *call, const struct log_entry *entry)
{
    TEXT_ON_STACK(line, PIPE_BUF);

    (atomic_load(&as_json) ? add_json : add_plain_line)(&line, call, entry);
    text_add(&line, "\n");
    if (line.length > sizeof sink->lines - sink->length)
        write_gathered(sink);
    memcpy(sink->lines + sink->length, line.start, line.length);
    sink->length += line.length;
}

static bool send_to_journald(const char *call, const struct log_entry *entry)
{
    bool is_json = atomic_load(&as_json);
    char buffer[PIPE_BUF];
    struct text message = text_in(buffer, is_json ? sizeof buffer : LOG_LINE_SIZE);

    (is_json ? add_json : add_call_and_message)(&message, call, entry);
    return sd_journal_send("MESSAGE=%s", message.start, "PRIORITY=%d",
                           levels[entry->level].priority, "SYSLOG_IDENTIFIER=railgate",
                           call[0] ? "RAILGATE_CALL=%s" : NULL, call, NULL) >= 0;
}

void log_sink_add(struct log_sink *sink, const struct log_entry *entry)
{
    TEXT_ON_STACK(call, LOG_CALL_ID_SIZE);

    text_add_printable(&call, entry->call_id, strlen(entry->call_id));
    if (atomic_load(&to_journald))
        sink->refused += !send_to_journald(call.start, entry);
    else
        gather(sink, call.start, entry);
}

uint64_t log_sink_finish(struct log_sink *sink)
{
    write_gathered(sink);
    return sink->refused;
}

bool log_sink_write(const struct log_entry *entry)
{
    struct log_sink sink = {0};

    log_sink_add(&sink, entry);
    return log_sink_finish(&sink) == 0;
}
