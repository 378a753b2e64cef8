/* Who may connect to us, and how many times. */
#include <errno.h>
#include <string.h>

#include "base/counters.h"
#include "sip/connection.h"

/* Strangers and peers are counted apart, so that no stranger takes the place of a peer. */
enum {
    MOST_STRANGERS = 128,
    MOST_FROM_ONE_IP = 16, /* of strangers, and of each peer */
};

/* Owned by its listener's list. */
struct acceptor {
    struct le in_listener;
    struct address local;
    struct host_acceptor *socket;
};

static bool is_a_peers_ip(const struct listener *listener, struct address source)
{
    struct le *element;

    LIST_FOREACH (hash_list(listener->sources, source.ip), element) {
        if (address_may_send_from(element->data, source))
            return true;
    }
    return false;
}

/* A peer in mid-handshake is a stranger still, but the last of them to go. */
static bool is_less_wanted(const struct connection *a, const struct connection *b)
{
    bool a_is_expected = is_a_peers_ip(a->listener, a->remote);

    if (a_is_expected != is_a_peers_ip(b->listener, b->remote))
        return !a_is_expected;
    return a->last_heard < b->last_heard;
}

/* Closes one of the newcomer's kind if there are too many. An `ip` of 0 stands for any. The
 * newcomer stays, or whoever came first could keep all others out. */
static void make_room(const struct connection *newcomer, uint32_t ip, size_t most)
{
    const struct sip_peer *peer = connection_peer(newcomer);
    struct connection *victim = NULL;
    size_t others = 0;
    struct le *element;

    LIST_FOREACH (&newcomer->listener->stack->connections, element) {
        struct connection *other = element->data;

        if (other == newcomer || other->we_connected || other->state == CONNECTION_CLOSING ||
            (ip && other->remote.ip != ip) || connection_peer(other) != peer)
            continue;
        others++;
        if (!victim || is_less_wanted(other, victim))
            victim = other;
    }
    if (victim && others >= most) {
        count(COUNT_CONNECTIONS_REFUSED);
        connection_close(victim, "there were too many");
    }
}

static void on_accepted(void *owner, struct address source, struct host_stream *stream)
{
    struct listener *listener = owner;

    /* The second would be a connection that passes for another. */
    if (!(is_a_peers_ip(listener, source) || listener_may_register(listener, NULL, source)) ||
        connection_find(listener, NULL, source)) {
        count(COUNT_CONNECTIONS_REFUSED);
        log_debug(NULL, "refused a %s connection from %s", transport_name(source.transport),
                  address_text(source).text);
        host_stream_close(stream);
        return;
    }

    struct connection *connection = connection_accept(listener, source, stream);

    if (connection) {
        make_room(connection, source.ip, MOST_FROM_ONE_IP);
        make_room(connection, 0, MOST_STRANGERS);
    }
}

bool acceptor_identify(struct connection *connection)
{
    connection->fixed_peer =
        sip_peer_on(connection->listener, connection->remote, connection->stream);
    if (connection->fixed_peer) {
        make_room(connection, connection->remote.ip, MOST_FROM_ONE_IP);
        return true;
    }
    if (listener_may_register(connection->listener, NULL, connection->remote))
        return true;
    count(address_is_secure(connection->remote) ? COUNT_TLS_FAILURES : COUNT_CONNECTIONS_REFUSED);
    return false;
}

static void destroy(void *data)
{
    host_acceptor_close(((struct acceptor *)data)->socket);
}

static int open_once(struct listener *listener, struct address local)
{
    struct sip_stack *stack = listener->stack;
    struct le *element;

    LIST_FOREACH (&listener->acceptors, element) {
        if (address_equal(((const struct acceptor *)element->data)->local, local))
            return 0;
    }

    struct acceptor *acceptor = mem_zalloc(sizeof *acceptor, destroy);
    int error = acceptor ? host_acceptor_open(
                               &acceptor->socket, local, stack->board->config->gateway.dscp,
                               address_is_secure(local) ? stack->tls : NULL, on_accepted, listener)
                         : ENOMEM;

    if (error) {
        log_error(NULL, "cannot listen for %s on %s: %s", transport_name(local.transport),
                  address_text(local).text, strerror(error));
        mem_deref(acceptor);
        return error;
    }
    acceptor->local = local;
    list_append(&listener->acceptors, &acceptor->in_listener, acceptor);
    return 0;
}

int acceptors_open(struct sip_peer *peer)
{
    struct sip_stack *stack = peer->stack;
    const struct tls_config *files = &stack->board->config->tls;
    int error = 0;

    if (sip_peer_may_use(peer, TRANSPORT_TCP))
        error = open_once(peer->listener, local_address(peer, TRANSPORT_TCP));
    if (error || !sip_peer_may_use(peer, TRANSPORT_TLS))
        return error;
    if (!stack->tls)
        stack->tls = host_tls_new(files->certificate, files->key, files->authorities);
    return stack->tls ? open_once(peer->listener, local_address(peer, TRANSPORT_TLS)) : EINVAL;
}
