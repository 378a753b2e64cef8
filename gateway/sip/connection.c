#include "sip/connection.h"

#include <errno.h>
#include <string.h>

#include "base/counters.h"
#include "sip/dialog.h"

/* The times are in units of T1. */
enum {
    LONGEST_OPENING = 32,
    LONGEST_MESSAGE = 32,
    REVIEW_INTERVAL = 64, /* and so the time that a stranger has to register */
    LONGEST_IDLE = 256,   /* more than the 120 s between keep-alives of RFC 5626 4.4.1 */
    LONGEST_QUEUE = 1024 * 1024,
    LONGEST_STRANGERS_QUEUE = 32 * 1024,
    BEHIND_BYTES = 16 * 1024,
};

static uint64_t times_t1(const struct connection *connection, unsigned factor)
{
    const struct sip_peer *peer = connection->fixed_peer;

    return factor * (peer ? timer_t1(peer) : connection->listener->longest_t1_ms);
}

static struct peer_address *registration_of(const struct connection *connection)
{
    return connection->we_connected
               ? NULL
               : listener_find_registered(connection->listener, connection->remote);
}

struct sip_peer *connection_peer(const struct connection *connection)
{
    const struct peer_address *registration = registration_of(connection);
    struct address remote = connection->remote;

    if (registration)
        return registration->peer;
    /* Its IP may have left DNS since. */
    return connection->fixed_peer && sip_peer_owns(connection->fixed_peer, &remote)
               ? connection->fixed_peer
               : NULL;
}

struct connection *connection_find(const struct listener *listener, const struct sip_peer *peer,
                                   struct address remote)
{
    struct connection *newest = NULL;
    struct le *element;

    LIST_FOREACH (hash_list(listener->connections, remote.ip), element) {
        struct connection *connection = element->data;
        struct address wanted = remote;

        wanted.port = remote.port ? remote.port : connection->remote.port;
        if (address_equal(connection->remote, wanted) &&
            (peer ? connection_peer(connection) == peer : !connection->we_connected))
            newest = connection;
    }
    return newest;
}

static void destroy(void *data)
{
    struct connection *connection = data;

    hash_unlink(&connection->in_listener);
    list_unlink(&connection->in_stack);
    timer_stop(&connection->timer);
    timer_stop(&connection->message_deadline);
    host_stream_close(connection->stream);
}

static void finish(void *owner)
{
    struct connection *connection = owner;
    struct sip_peer *peer = connection_peer(connection);

    if (peer)
        client_note_loss(peer, connection->remote);
    /* Whoever gets the same port next has proved nothing. */
    binding_drop(registration_of(connection));
    mem_deref(connection);
}

static void close_with(struct connection *connection, enum log_level level, const char *why)
{
    if (connection->state == CONNECTION_CLOSING)
        return;
    log_write(level, NULL, "%s connection %s %s has ended: %s",
              transport_name(connection->remote.transport),
              connection->we_connected ? "to" : "from", address_text(connection->remote).text, why);
    connection->state = CONNECTION_CLOSING;
    timer_start(&connection->timer, 0, finish, connection);
}

/* A stranger is not to fill the log. */
void connection_close(struct connection *connection, const char *why)
{
    close_with(connection, connection_peer(connection) ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG, why);
}

void connections_close_former(const struct sip_peer *peer)
{
    struct le *element;

    LIST_FOREACH (&peer->stack->connections, element) {
        struct connection *connection = element->data;

        if (connection->fixed_peer != peer || registration_of(connection))
            continue;
        if (!connection_peer(connection) || (peer->is_removed && !sip_peer_has_calls(peer)))
            close_with(connection, LOG_LEVEL_INFO, "its address is no longer that peer's");
    }
}

static void on_ended(void *owner, enum host_stream_end how, const char *why)
{
    struct connection *connection = owner;

    if (how == HOST_STREAM_UNTRUSTED || how == HOST_STREAM_NO_HANDSHAKE)
        count(COUNT_TLS_FAILURES);
    if (how == HOST_STREAM_LOST || !connection->we_connected) {
        connection_close(connection, why);
        return;
    }
    health_note_no_connection(connection->fixed_peer, connection->remote, how);
    close_with(connection, LOG_LEVEL_WARNING, why);
}

static bool is_idle(const struct connection *connection, const struct sip_peer *peer)
{
    return host_now() - connection->last_heard >= times_t1(connection, LONGEST_IDLE) &&
           !registration_of(connection) && !dialog_any_live(peer, NULL) &&
           !client_any_to(peer, connection->remote);
}

static void review(void *owner)
{
    struct connection *connection = owner;
    const struct sip_peer *peer = connection_peer(connection);

    if (!peer)
        connection_close(connection, "nobody is registered on it");
    else if (is_idle(connection, peer))
        connection_close(connection, "it was idle");
    else
        timer_start(&connection->timer, times_t1(connection, REVIEW_INTERVAL), review, connection);
}

static void on_opened(void *owner)
{
    struct connection *connection = owner;

    if (connection->state == CONNECTION_CLOSING)
        return;
    connection->state = CONNECTION_OPEN;
    timer_start(&connection->timer, times_t1(connection, REVIEW_INTERVAL), review, connection);
    if (connection->we_connected)
        health_note_connection(connection->fixed_peer, connection->remote);
    else if (!acceptor_identify(connection))
        close_with(connection, LOG_LEVEL_WARNING, "it showed no valid certificate of one peer");
}

static void on_message_overdue(void *owner)
{
    connection_close(owner, "a message took too long");
}

/* A stream cannot be sorted, so the way to what is urgent leads through refusing what is not. */
static void measure_lag(struct connection *connection, const struct message *message)
{
    uint64_t step = MIN(host_now() - connection->last_heard, LONGEST_LAG_STEP_MS);

    if (connection->lag_ms == 0 &&
        !(message && message->is_request && message->method == METHOD_INVITE))
        return;
    if (host_stream_unread(connection->stream) < BEHIND_BYTES)
        connection->lag_ms = 0;
    else
        connection->lag_ms += connection->lag_ms ? step : 1;
}

static size_t on_received(void *owner, const char *data, size_t length)
{
    struct connection *connection = owner;
    struct pl input = {data, length};

    if (connection->state == CONNECTION_CLOSING)
        return length;

    struct frame frame = framer_read(&connection->framer, &input, connection->remote);

    measure_lag(connection, frame.message);
    connection->last_heard = host_now();
    if (connection->framer.length == 0)
        timer_stop(&connection->message_deadline);
    else if (!connection->message_deadline.running)
        timer_start(&connection->message_deadline, times_t1(connection, LONGEST_MESSAGE),
                    on_message_overdue, connection);

    if (frame.message) {
        frame.message->lag_ms = connection->lag_ms;
        listener_receive(connection->listener, connection_peer(connection), frame.message);
    }
    if (frame.kind == FRAME_KEEP_ALIVE)
        connection_send(connection, "\r\n", 2);
    else if (frame.kind == FRAME_BROKEN)
        connection_close(connection, "a message was too large, or had no proper Content-Length");
    mem_deref(frame.message);
    return length - input.l;
}

static void on_opening_overdue(void *owner)
{
    struct connection *connection = owner;

    on_ended(connection,
             host_stream_is_connecting(connection->stream) ? HOST_STREAM_UNREACHABLE
                                                           : HOST_STREAM_NO_HANDSHAKE,
             "it took too long to open");
}

static void limit_opening(struct connection *connection)
{
    uint64_t limit = times_t1(connection, LONGEST_OPENING);
    uint64_t spent = host_now() - connection->last_heard;

    timer_start(&connection->timer, limit - MIN(spent, limit), on_opening_overdue, connection);
}

/* A firewall that swallows TLS must not hold up a call that may go without. */
static void on_fallback_due(void *owner)
{
    struct connection *connection = owner;

    if (host_stream_is_connecting(connection->stream))
        on_opening_overdue(connection);
    else
        limit_opening(connection);
}

static struct connection *create(struct listener *listener, struct address remote,
                                 struct host_stream *stream, struct sip_peer *called)
{
    static const struct host_stream_handlers handlers = {on_opened, on_received, on_ended};
    struct connection *connection = mem_zalloc(sizeof *connection, destroy);

    if (!connection) {
        host_stream_close(stream);
        return NULL;
    }
    connection->listener = listener;
    connection->remote = remote;
    connection->we_connected = called != NULL;
    connection->fixed_peer = called;
    connection->stream = stream;
    connection->last_heard = host_now();
    connection->timer.standing = connection->message_deadline.standing = true;
    hash_append(listener->connections, remote.ip, &connection->in_listener, connection);
    list_append(&listener->stack->connections, &connection->in_stack, connection);
    limit_opening(connection);
    host_stream_start(stream, &handlers, connection);
    return connection;
}

struct connection *connection_accept(struct listener *listener, struct address source,
                                     struct host_stream *stream)
{
    return create(listener, source, stream, NULL);
}

struct connection *connection_open(const struct peer_address *address)
{
    struct sip_peer *peer = address->peer;
    const struct peer_config *config = peer->base.config;
    struct address_text ip = ip_text(address->address.ip);
    struct host_stream_target target = {
        .local_ip = peer->listener->address.ip,
        .remote = address->address,
        .dscp = peer->stack->board->config->gateway.dscp,
        .tls = address_is_secure(address->address) ? peer->stack->tls : NULL,
        .name = certified_name(address, &ip),
    };
    struct host_stream *stream;
    int error = host_stream_connect(&stream, &target);

    if (error) {
        log_warning(NULL, "cannot connect to %s: %s", address_text(target.remote).text,
                    strerror(error));
        health_note_no_connection(peer, target.remote, HOST_STREAM_UNREACHABLE);
        return NULL;
    }

    struct connection *connection = create(peer->listener, target.remote, stream, peer);

    if (connection && target.tls && config->tls == SECURITY_OPTIONAL)
        timer_start(&connection->timer,
                    MIN(config->failover_after_ms, times_t1(connection, LONGEST_OPENING)),
                    on_fallback_due, connection);
    return connection;
}

int connection_send(struct connection *connection, const char *data, size_t length)
{
    size_t room = connection_peer(connection) ? LONGEST_QUEUE : LONGEST_STRANGERS_QUEUE;

    if (connection->state == CONNECTION_CLOSING)
        return EPIPE;

    int error = host_stream_queued(connection->stream) + length > room
                    ? ENOBUFS
                    : host_stream_send(connection->stream, data, length);

    if (error)
        connection_close(connection, error == ENOBUFS ? "it does not read" : strerror(error));
    return error;
}
