/* The UDP sockets of base/host.h. */
#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/timer.h"
#include "host/loop.h"
#include "host/option.h"

enum {
    DATAGRAM_SIZE = 65536,
    READS_PER_WAKE_UP = 32, /* so that a flood on one socket leaves the others their turn */
    KERNEL_BUFFER_SIZE = 4 * 1024 * 1024,
};

struct host_socket {
    int descriptor;
    struct host_watch watch;
    host_datagram_handler *handler;
    void *owner;
};

/* The socket whose datagrams are being delivered; NULL once a handler has closed it. */
static const struct host_socket *delivering;

static void on_readable(void *owner)
{
    static char datagram[DATAGRAM_SIZE];

    delivering = owner;
    for (unsigned i = 0; i < READS_PER_WAKE_UP && delivering; i++) {
        struct sockaddr_in source = {0};
        socklen_t source_size = sizeof source;
        ssize_t length = recvfrom(delivering->descriptor, datagram, sizeof datagram, 0,
                                  (struct sockaddr *)&source, &source_size);

        if (length < 0)
            break;
        delivering->handler(delivering->owner, address_from_socket(&source), datagram,
                            (size_t)length);
        timers_run();
    }
    delivering = NULL;
}

/* The forcing option passes net.core.rmem_max or wmem_max, but needs CAP_NET_ADMIN. */
static bool enlarge_buffer(int descriptor, int forcing_option, int option)
{
    return set_option(descriptor, SOL_SOCKET, forcing_option, KERNEL_BUFFER_SIZE) ||
           set_option(descriptor, SOL_SOCKET, option, KERNEL_BUFFER_SIZE);
}

/* Without SO_REUSEADDR, which would let a second program take our peers' datagrams. */
static bool set_up(int descriptor, struct address local, uint8_t dscp)
{
    struct sockaddr_in name = address_to_socket(local);

    return set_option(descriptor, IPPROTO_IP, IP_TOS, dscp << 2) &&
           enlarge_buffer(descriptor, SO_RCVBUFFORCE, SO_RCVBUF) &&
           enlarge_buffer(descriptor, SO_SNDBUFFORCE, SO_SNDBUF) &&
           bind(descriptor, (const struct sockaddr *)&name, sizeof name) == 0;
}

static int open_descriptor(void)
{
    return socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

int host_socket_open(struct host_socket **socket, struct address local, uint8_t dscp,
                     host_datagram_handler *handler, void *owner)
{
    struct host_socket *opened = malloc(sizeof *opened);

    if (!opened)
        return ENOMEM;
    *opened = (struct host_socket){
        .descriptor = open_descriptor(),
        .handler = handler,
        .owner = owner,
    };
    if (opened->descriptor < 0 || !set_up(opened->descriptor, local, dscp)) {
        int error = errno;

        host_socket_close(opened);
        return error;
    }
    host_watch_start(&opened->watch, opened->descriptor, HOST_READABLE, on_readable, opened);
    *socket = opened;
    return 0;
}

int host_socket_send(struct host_socket *socket, struct address destination, const char *data,
                     size_t length)
{
    struct sockaddr_in name = address_to_socket(destination);
    ssize_t sent =
        sendto(socket->descriptor, data, length, 0, (const struct sockaddr *)&name, sizeof name);

    return sent < 0 ? errno : 0;
}

void host_socket_close(struct host_socket *socket)
{
    if (!socket)
        return;
    if (delivering == socket)
        delivering = NULL;
    host_watch_stop(&socket->watch);
    if (socket->descriptor >= 0)
        close(socket->descriptor);
    free(socket);
}
