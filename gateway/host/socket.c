/* The UDP sockets of base/host.h. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/counters.h"
#include "base/socket_option.h"
#include "base/timer.h"
#include "host/loop.h"

enum {
    DATAGRAM_SIZE = 65536,
    READS_PER_WAKE_UP = 32, /* so that a flood on one socket leaves the others their turn */
    /* A handler that defers its work only queues. What waits in the kernel cannot be sorted by
     * urgency, so reading must then outrun serving by far. */
    DEFERRED_READS_PER_WAKE_UP = 1024,
    BATCH = 16,
    KERNEL_BUFFER_SIZE = 4 * 1024 * 1024,
};

struct host_socket {
    int descriptor;
    struct host_watch watch;
    host_datagram_handler *handler;
    void *owner;
    uint32_t drops; /* the kernel's count, as last seen */
};

/* The socket whose datagrams are being delivered; NULL once a handler has closed it. */
static struct host_socket *delivering;

struct slot {
    struct iovec vector;
    struct sockaddr_in source;
    _Alignas(struct cmsghdr) char ancillary[CMSG_SPACE(sizeof(uint32_t))];
};

static void note_drops(struct host_socket *socket, struct msghdr *header)
{
    struct cmsghdr *ancillary = CMSG_FIRSTHDR(header);
    uint32_t drops;

    if (!ancillary || ancillary->cmsg_level != SOL_SOCKET || ancillary->cmsg_type != SO_RXQ_OVFL)
        return;
    memcpy(&drops, CMSG_DATA(ancillary), sizeof drops);
    counter_add(COUNT_SIP_OVERRUNS, drops - socket->drops);
    socket->drops = drops;
}

/* Returns whether more may be waiting. */
static bool deliver_batch(void)
{
    static char datagrams[BATCH][DATAGRAM_SIZE];
    static struct slot slots[BATCH];
    struct mmsghdr headers[BATCH];

    for (size_t i = 0; i < BATCH; i++) {
        slots[i].vector = (struct iovec){datagrams[i], DATAGRAM_SIZE};
        headers[i].msg_hdr = (struct msghdr){
            .msg_name = &slots[i].source,
            .msg_namelen = sizeof slots[i].source,
            .msg_iov = &slots[i].vector,
            .msg_iovlen = 1,
            .msg_control = slots[i].ancillary,
            .msg_controllen = sizeof slots[i].ancillary,
        };
    }

    int received = recvmmsg(delivering->descriptor, headers, BATCH, 0, NULL);

    for (int i = 0; i < received && delivering; i++) {
        note_drops(delivering, &headers[i].msg_hdr);
        delivering->handler(delivering->owner, address_from_socket(&slots[i].source), datagrams[i],
                            headers[i].msg_len);
        timers_run();
    }
    return received == BATCH && delivering;
}

static void on_readable(void *owner)
{
    unsigned reads = BATCH;

    delivering = owner;
    while (deliver_batch() &&
           reads < (host_has_deferred() ? DEFERRED_READS_PER_WAKE_UP : READS_PER_WAKE_UP))
        reads += BATCH;
    delivering = NULL;
    host_run_deferred();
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
           set_option(descriptor, SOL_SOCKET, SO_RXQ_OVFL, 1) &&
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
