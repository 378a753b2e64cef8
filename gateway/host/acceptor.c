/* The listening TCP sockets of base/host.h. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/socket_option.h"
#include "base/timer.h"
#include "host/loop.h"
#include "host/stream.h"

enum {
    BACKLOG = 256,
    PAUSE_MS = 100,
};

struct host_acceptor {
    int descriptor;
    struct host_tls *tls;
    struct host_watch watch;
    struct timer pause;
    host_accept_handler *handler;
    void *owner;
};

static void watch(void *owner);

/* One for each turn of the loop, so that a flood of connections leaves the calls their turn. */
static void on_readable(void *owner)
{
    struct host_acceptor *acceptor = owner;
    struct sockaddr_in name = {0};
    socklen_t name_size = sizeof name;
    int descriptor = accept4(acceptor->descriptor, (struct sockaddr *)&name, &name_size,
                             SOCK_NONBLOCK | SOCK_CLOEXEC);

    if (descriptor < 0) {
        /* Without a descriptor to spare, the socket stays readable and the loop would spin. */
        if (errno != EAGAIN && errno != ECONNABORTED) {
            host_watch_stop(&acceptor->watch);
            timer_start(&acceptor->pause, PAUSE_MS, watch, acceptor);
        }
        return;
    }

    struct host_stream *stream = stream_accepted(descriptor, acceptor->tls);
    struct address source = address_from_socket(&name);

    source.transport = acceptor->tls ? TRANSPORT_TLS : TRANSPORT_TCP;
    if (stream)
        acceptor->handler(acceptor->owner, source, stream);
}

static void watch(void *owner)
{
    struct host_acceptor *acceptor = owner;

    host_watch_start(&acceptor->watch, acceptor->descriptor, HOST_READABLE, on_readable, acceptor);
}

/* SO_REUSEADDR lets a restart pass its former connections, and lets nobody listen beside us. */
static bool listen_on(int descriptor, struct address local)
{
    struct sockaddr_in name = address_to_socket(local);

    return set_option(descriptor, SOL_SOCKET, SO_REUSEADDR, 1) &&
           bind(descriptor, (const struct sockaddr *)&name, sizeof name) == 0 &&
           listen(descriptor, BACKLOG) == 0;
}

int host_acceptor_open(struct host_acceptor **acceptor, struct address local, uint8_t dscp,
                       struct host_tls *tls, host_accept_handler *handler, void *owner)
{
    struct host_acceptor *opened = calloc(1, sizeof *opened);

    if (!opened)
        return ENOMEM;
    opened->descriptor = stream_descriptor(dscp);
    if (opened->descriptor < 0 || !listen_on(opened->descriptor, local)) {
        int error = errno;

        host_acceptor_close(opened);
        return error;
    }
    opened->tls = tls;
    opened->pause.standing = true;
    opened->handler = handler;
    opened->owner = owner;
    watch(opened);
    *acceptor = opened;
    return 0;
}

void host_acceptor_close(struct host_acceptor *acceptor)
{
    if (!acceptor)
        return;
    timer_stop(&acceptor->pause);
    host_watch_stop(&acceptor->watch);
    if (acceptor->descriptor >= 0)
        close(acceptor->descriptor);
    free(acceptor);
}
