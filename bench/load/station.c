#include "station.h"

#include <arpa/inet.h>
#include <err.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>

#include <linux/sock_diag.h>

enum {
    DATAGRAM_SIZE = 4096,
    KERNEL_BUFFER_SIZE = 64 * 1024 * 1024,
    MOST_STATIONS = 16,
};

static int descriptors[MOST_STATIONS];
static size_t station_count;

struct sockaddr_in address_of(const char *subnet, enum host host, uint16_t port)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port)};
    char ip[2 * INET_ADDRSTRLEN];

    snprintf(ip, sizeof ip, "%s.%d", subnet, host);
    if (inet_pton(AF_INET, ip, &address.sin_addr) != 1 ||
        ntohl(address.sin_addr.s_addr) >> IN_CLASSA_NSHIFT != IN_LOOPBACKNET)
        errx(2, "\"%s\" is not three octets of a loopback address", subnet);
    return address;
}

static int set_option(int descriptor, int option, int value)
{
    return setsockopt(descriptor, SOL_SOCKET, option, &value, sizeof value);
}

struct station station_open(const char *subnet, enum host host, uint16_t port)
{
    struct sockaddr_in address = address_of(subnet, host, port);
    struct station station = {socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0)};

    inet_ntop(AF_INET, &address.sin_addr, station.ip, sizeof station.ip);
    if (station.descriptor < 0 || station_count == MOST_STATIONS ||
        bind(station.descriptor, (struct sockaddr *)&address, sizeof address) < 0 ||
        set_option(station.descriptor, SO_TIMESTAMP, 1) < 0)
        err(1, "%s:%u", station.ip, port);
    if (set_option(station.descriptor, SO_RCVBUFFORCE, KERNEL_BUFFER_SIZE) < 0)
        set_option(station.descriptor, SO_RCVBUF, KERNEL_BUFFER_SIZE);
    descriptors[station_count++] = station.descriptor;
    return station;
}

void station_send(const struct station *station, struct sockaddr_in destination, const char *data,
                  size_t length)
{
    if (sendto(station->descriptor, data, length, 0, (struct sockaddr *)&destination,
               sizeof destination) < 0)
        err(1, "sending from %s", station->ip);
}

struct slot {
    char data[DATAGRAM_SIZE];
    struct iovec vector;
    struct sockaddr_in source;
    _Alignas(struct cmsghdr) char ancillary[CMSG_SPACE(sizeof(struct timeval))];
};

static struct arrival arrival_in(struct slot *slot, size_t length)
{
    struct timeval stamp;

    memcpy(&stamp, CMSG_DATA((struct cmsghdr *)slot->ancillary), sizeof stamp);
    slot->data[length] = '\0';
    return (struct arrival){slot->data, length, slot->source,
                            stamp.tv_sec * 1000000 + stamp.tv_usec};
}

void station_drain(struct station *station, arrival_handler *handler)
{
    static struct slot slots[STATION_BATCH];
    static struct mmsghdr headers[STATION_BATCH];
    static int used = STATION_BATCH;

    do {
        for (int i = 0; i < used; i++) {
            slots[i].vector = (struct iovec){slots[i].data, DATAGRAM_SIZE - 1};
            headers[i].msg_hdr = (struct msghdr){
                .msg_name = &slots[i].source,
                .msg_namelen = sizeof slots[i].source,
                .msg_iov = &slots[i].vector,
                .msg_iovlen = 1,
                .msg_control = slots[i].ancillary,
                .msg_controllen = sizeof slots[i].ancillary,
            };
        }
        used = recvmmsg(station->descriptor, headers, STATION_BATCH, 0, NULL);
        for (int i = 0; i < used; i++) {
            struct arrival arrival = arrival_in(&slots[i], headers[i].msg_len);

            handler(station, &arrival);
        }
    } while (used == STATION_BATCH);
}

uint64_t stations_overruns(void)
{
    uint64_t overruns = 0;

    for (size_t i = 0; i < station_count; i++) {
        uint32_t memory[SK_MEMINFO_VARS];
        socklen_t size = sizeof memory;

        if (getsockopt(descriptors[i], SOL_SOCKET, SO_MEMINFO, memory, &size) < 0)
            err(1, "SO_MEMINFO");
        overruns += memory[SK_MEMINFO_DROPS];
    }
    return overruns;
}
