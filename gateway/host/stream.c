/* The TCP, TLS and serial streams of base/host.h. */
#include "host/stream.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "base/socket_option.h"
#include "base/timer.h"
#include "host/loop.h"
#include "host/tls.h"

enum {
    /* A whole TLS record, so that none waits unseen inside OpenSSL. */
    READ_SIZE = SSL3_RT_MAX_PLAIN_LENGTH,
    /* The kernel finds a path that has died without a word. */
    PROBE_AFTER_SECONDS = 20,
    PROBE_EVERY_SECONDS = 4,
    DEAD_AFTER_MS = 32000,
};

enum stream_state {
    STREAM_CONNECTING,
    STREAM_SHAKING_HANDS,
    STREAM_OPEN,
    STREAM_BROKEN,
};

struct host_stream {
    int descriptor;
    SSL *session; /* NULL for plain TCP */
    bool is_serial;
    enum stream_state state;
    const char *why_broken;
    struct host_watch readable;
    struct host_watch writable;
    char *queue;
    size_t queued;
    const struct host_stream_handlers *handlers;
    void *owner;
};

/* The stream whose bytes are being delivered; NULL once a handler has closed it. */
static const struct host_stream *delivering;

static void end(struct host_stream *stream, enum host_stream_end how, const char *why)
{
    stream->state = STREAM_BROKEN;
    host_watch_stop(&stream->readable);
    host_watch_stop(&stream->writable);
    stream->handlers->ended(stream->owner, how, why);
}

/* These four return the number of bytes, 0 for "later", or -1 with `why_broken` set. */
static ssize_t plain_outcome(struct host_stream *stream, ssize_t result)
{
    if (result > 0)
        return result;
    if (result < 0 && (errno == EAGAIN || errno == EINTR))
        return 0;
    stream->why_broken = result == 0 ? "the other side closed it" : strerror(errno);
    return -1;
}

static ssize_t tls_outcome(struct host_stream *stream, int result)
{
    if (result > 0)
        return result;

    int error = SSL_get_error(stream->session, result);

    if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE)
        return 0;
    stream->why_broken = error == SSL_ERROR_ZERO_RETURN ? "the other side closed it" : tls_error();
    return -1;
}

static ssize_t read_some(struct host_stream *stream, char data[READ_SIZE])
{
    if (!stream->session)
        return plain_outcome(stream, read(stream->descriptor, data, READ_SIZE));
    ERR_clear_error();
    return tls_outcome(stream, SSL_read(stream->session, data, READ_SIZE));
}

static ssize_t write_some(struct host_stream *stream, const char *data, size_t length)
{
    if (stream->is_serial)
        return plain_outcome(stream, write(stream->descriptor, data, length));
    if (!stream->session)
        return plain_outcome(stream, send(stream->descriptor, data, length, MSG_NOSIGNAL));
    ERR_clear_error();
    return tls_outcome(stream, SSL_write(stream->session, data, (int)length));
}

static void on_writable(void *owner);

/* A failure is reported from the loop, since this may run inside a call by the owner. */
static void flush(struct host_stream *stream)
{
    size_t written = 0;
    ssize_t step = 1;

    while (written < stream->queued && step > 0) {
        step = write_some(stream, stream->queue + written, stream->queued - written);
        written += step > 0 ? (size_t)step : 0;
    }
    if (step < 0) {
        stream->state = STREAM_BROKEN;
        host_watch_stop(&stream->readable);
    }
    stream->queued -= written;
    if (stream->queued > 0) {
        memmove(stream->queue, stream->queue + written, stream->queued);
        host_watch_start(&stream->writable, stream->descriptor, HOST_WRITABLE, on_writable, stream);
    } else {
        free(stream->queue);
        stream->queue = NULL;
        host_watch_stop(&stream->writable);
    }
}

static void on_writable(void *owner)
{
    struct host_stream *stream = owner;

    if (stream->state == STREAM_BROKEN)
        end(stream, HOST_STREAM_LOST, stream->why_broken);
    else
        flush(stream);
}

static void on_readable(void *owner)
{
    static char data[READ_SIZE];
    struct host_stream *stream = owner;
    ssize_t length = read_some(stream, data);

    if (length < 0) {
        end(stream, HOST_STREAM_LOST, stream->why_broken);
        return;
    }
    delivering = stream;
    for (size_t taken = 0; delivering && taken < (size_t)length;) {
        taken += stream->handlers->received(stream->owner, data + taken, (size_t)length - taken);
        timers_run();
    }
    delivering = NULL;
}

static void open_up(struct host_stream *stream)
{
    stream->state = STREAM_OPEN;
    host_watch_start(&stream->readable, stream->descriptor, HOST_READABLE, on_readable, stream);
    flush(stream);
    stream->handlers->opened(stream->owner);
}

static void shake_hands(void *owner)
{
    struct host_stream *stream = owner;

    host_watch_stop(&stream->readable);
    host_watch_stop(&stream->writable);
    ERR_clear_error();

    ssize_t outcome = stream->session ? tls_outcome(stream, SSL_do_handshake(stream->session)) : 1;

    if (outcome > 0)
        open_up(stream);
    else if (outcome < 0 && tls_certificate_fault(stream->session))
        end(stream, HOST_STREAM_UNTRUSTED, tls_certificate_fault(stream->session));
    else if (outcome < 0)
        end(stream, HOST_STREAM_NO_HANDSHAKE, stream->why_broken);
    else if (SSL_want_write(stream->session))
        host_watch_start(&stream->writable, stream->descriptor, HOST_WRITABLE, shake_hands, stream);
    else
        host_watch_start(&stream->readable, stream->descriptor, HOST_READABLE, shake_hands, stream);
}

static void on_connected(void *owner)
{
    struct host_stream *stream = owner;
    int error = 0;
    socklen_t size = sizeof error;

    if (getsockopt(stream->descriptor, SOL_SOCKET, SO_ERROR, &error, &size) != 0)
        error = errno;
    if (error) {
        end(stream, HOST_STREAM_UNREACHABLE, strerror(error));
        return;
    }
    stream->state = STREAM_SHAKING_HANDS;
    shake_hands(stream);
}

int stream_descriptor(uint8_t dscp)
{
    int descriptor = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (descriptor < 0 ||
        (set_option(descriptor, IPPROTO_IP, IP_TOS, dscp << 2) &&
         set_option(descriptor, IPPROTO_TCP, TCP_NODELAY, 1) &&
         set_option(descriptor, SOL_SOCKET, SO_KEEPALIVE, 1) &&
         set_option(descriptor, IPPROTO_TCP, TCP_KEEPIDLE, PROBE_AFTER_SECONDS) &&
         set_option(descriptor, IPPROTO_TCP, TCP_KEEPINTVL, PROBE_EVERY_SECONDS) &&
         set_option(descriptor, IPPROTO_TCP, TCP_USER_TIMEOUT, DEAD_AFTER_MS)))
        return descriptor;

    int error = errno;

    close(descriptor);
    errno = error;
    return -1;
}

static struct host_stream *stream_on(int descriptor, enum stream_state state)
{
    struct host_stream *stream = malloc(sizeof *stream);

    if (stream)
        *stream = (struct host_stream){.descriptor = descriptor, .state = state};
    else
        close(descriptor);
    return stream;
}

struct host_stream *stream_accepted(int descriptor, struct host_tls *tls)
{
    struct host_stream *stream = stream_on(descriptor, STREAM_SHAKING_HANDS);

    if (!stream || !tls)
        return stream;
    stream->session = tls_server_new(tls, descriptor);
    if (stream->session)
        return stream;
    host_stream_close(stream);
    return NULL;
}

struct host_stream *stream_of_serial_line(int descriptor)
{
    struct host_stream *stream = stream_on(descriptor, STREAM_SHAKING_HANDS);

    if (stream)
        stream->is_serial = true;
    return stream;
}

static int start_connecting(struct host_stream *stream, const struct host_stream_target *target)
{
    struct sockaddr_in local = address_to_socket((struct address){target->local_ip});
    struct sockaddr_in remote = address_to_socket(target->remote);

    if (target->tls) {
        stream->session = tls_client_new(target->tls, stream->descriptor, target->name);
        if (!stream->session)
            return ENOMEM;
    }
    if (bind(stream->descriptor, (const struct sockaddr *)&local, sizeof local) != 0 ||
        connect(stream->descriptor, (const struct sockaddr *)&remote, sizeof remote) != 0)
        return errno == EINPROGRESS ? 0 : errno;
    return 0;
}

int host_stream_connect(struct host_stream **stream, const struct host_stream_target *target)
{
    int descriptor = stream_descriptor(target->dscp);

    if (descriptor < 0)
        return errno;

    struct host_stream *opening = stream_on(descriptor, STREAM_CONNECTING);
    int error = opening ? start_connecting(opening, target) : ENOMEM;

    if (error)
        host_stream_close(opening);
    else
        *stream = opening;
    return error;
}

void host_stream_start(struct host_stream *stream, const struct host_stream_handlers *handlers,
                       void *owner)
{
    stream->handlers = handlers;
    stream->owner = owner;
    host_watch_start(&stream->writable, stream->descriptor, HOST_WRITABLE,
                     stream->state == STREAM_CONNECTING ? on_connected : shake_hands, stream);
}

int host_stream_send(struct host_stream *stream, const char *data, size_t length)
{
    if (stream->state == STREAM_BROKEN)
        return EPIPE;

    char *queue = realloc(stream->queue, stream->queued + length);
    bool is_held_up = stream->state != STREAM_OPEN || stream->queued > 0;

    if (!queue)
        return ENOMEM;
    memcpy(queue + stream->queued, data, length);
    stream->queue = queue;
    stream->queued += length;
    if (!is_held_up)
        flush(stream);
    return 0;
}

size_t host_stream_queued(const struct host_stream *stream)
{
    return stream->queued;
}

size_t host_stream_unread(const struct host_stream *stream)
{
    int unread = 0;

    return ioctl(stream->descriptor, FIONREAD, &unread) == 0 ? (size_t)unread : 0;
}

bool host_stream_is_connecting(const struct host_stream *stream)
{
    return stream->state == STREAM_CONNECTING;
}

bool host_stream_proves(const struct host_stream *stream, const char *name)
{
    return stream->session && stream->state == STREAM_OPEN && tls_proves(stream->session, name);
}

void host_stream_close(struct host_stream *stream)
{
    if (!stream)
        return;
    if (delivering == stream)
        delivering = NULL;
    host_watch_stop(&stream->readable);
    host_watch_stop(&stream->writable);
    if (stream->session && stream->state == STREAM_OPEN)
        SSL_shutdown(stream->session);
    SSL_free(stream->session);
    ERR_clear_error();
    /* Or close() would wait for the line to drain. */
    if (stream->is_serial)
        tcflush(stream->descriptor, TCOFLUSH);
    close(stream->descriptor);
    free(stream->queue);
    free(stream);
}
