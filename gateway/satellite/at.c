#include "satellite/at.h"

#include <string.h>

#include "base/text.h"

const char *at_after(const char *line, const char *prefix)
{
    size_t length = strlen(prefix);

    return strncmp(line, prefix, length) == 0 ? line + length + strspn(line + length, " ") : NULL;
}

void at_stop(struct at_channel *channel)
{
    timer_stop(&channel->timer);
    host_stream_close(channel->stream);
    channel->stream = NULL;
    channel->is_open = false;
    channel->command[0] = '\0';
    channel->awaited = NULL;
    channel->line_length = 0;
}

static void open_channel(void *owner);

static void lose(struct at_channel *channel, const char *what, const char *detail)
{
    TEXT_ON_STACK(why, AT_LINE_SIZE);

    text_format(&why, "%s: %s", what, detail);
    at_stop(channel);
    timer_start(&channel->timer, channel->config->retry_ms, open_channel, channel);
    channel->handlers->lost(channel->owner, why.start);
}

static void on_silence(void *owner)
{
    struct at_channel *channel = owner;

    lose(channel, "no answer in time", channel->is_open ? channel->command : "connecting");
}

static void on_opened(void *owner)
{
    struct at_channel *channel = owner;

    timer_stop(&channel->timer);
    channel->is_open = true;
    channel->handlers->opened(channel->owner);
}

static void on_ended(void *owner, enum host_stream_end how, const char *why)
{
    lose(owner, how == HOST_STREAM_LOST ? "the line is lost" : "cannot connect", why);
}

/* NO CARRIER ends none of our commands. It comes unasked, at the end of a circuit call. */
static bool is_error(const char *line)
{
    return strcmp(line, "ERROR") == 0 || at_after(line, "+CME ERROR:");
}

static void take_line(struct at_channel *channel, const char *line)
{
    bool is_ok = strcmp(line, "OK") == 0;

    log_debug(NULL, "terminal %s says: %s", channel->config->name, line);
    if (channel->awaited && at_after(line, channel->awaited))
        channel->awaited = NULL;
    if (!is_ok && !is_error(line)) {
        channel->handlers->line(channel->owner, line);
    } else if (channel->command[0] && !(is_ok && channel->awaited)) {
        timer_stop(&channel->timer);
        channel->command[0] = '\0';
        channel->handlers->result(channel->owner, is_ok ? NULL : line);
    }
}

/* Takes one line at most. The end of one that is too long is dropped. */
static size_t on_received(void *owner, const char *data, size_t length)
{
    struct at_channel *channel = owner;

    for (size_t i = 0; i < length; i++) {
        char next = data[i];

        if (next != '\r' && next != '\n') {
            if (channel->line_length < sizeof channel->line - 1)
                channel->line[channel->line_length++] =
                    (char)(next < ' ' || next > '~' ? '?' : next);
        } else if (channel->line_length > 0) {
            channel->line[channel->line_length] = '\0';
            channel->line_length = 0;
            take_line(channel, channel->line);
            return i + 1;
        }
    }
    return length;
}

static void open_channel(void *owner)
{
    static const struct host_stream_handlers handlers = {on_opened, on_received, on_ended};
    struct at_channel *channel = owner;
    const struct terminal_config *config = channel->config;
    struct host_stream_target target = {.remote = config->address};
    int error = config->device
                    ? host_stream_open_serial(&channel->stream, config->device, config->speed)
                    : host_stream_connect(&channel->stream, &target);

    if (error) {
        lose(channel, config->device ? "cannot open the device" : "cannot connect",
             strerror(error));
        return;
    }
    host_stream_start(channel->stream, &handlers, channel);
    timer_start(&channel->timer, config->timeout_ms, on_silence, channel);
}

void at_start(struct at_channel *channel)
{
    channel->timer.standing = true;
    timer_start(&channel->timer, 0, open_channel, channel);
}

void at_send(struct at_channel *channel, const char *command, const char *awaited)
{
    TEXT_ON_STACK(line, AT_LINE_SIZE + 1);

    log_debug(NULL, "terminal %s is told: %s", channel->config->name, command);
    text_copy(channel->command, sizeof channel->command, command);
    text_format(&line, "%s\r", channel->command);
    channel->awaited = awaited;

    int error = host_stream_send(channel->stream, line.start, line.length);

    timer_start(&channel->timer, error ? 0 : channel->config->timeout_ms, on_silence, channel);
}
