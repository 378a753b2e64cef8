/* A UDP socket of ours. Nobody ever sleeps on one, so the system under test does not pay for
 * waking us, and arrivals are stamped by the kernel, so our own lateness is not counted. */
#pragma once

#include <netinet/in.h>
#include <stddef.h>
#include <stdint.h>

/* The last octet of each party's address. */
enum host {
    HOST_GATEWAY = 1,
    HOST_CALLER,
    HOST_CALLEE,
    HOST_SECOND_CALLEE,
    HOST_RECORDER,
};

enum {
    SIP_PORT = 5060,
    VOICE_PORT = 6000,
    STATION_BATCH = 64,
};

struct station {
    int descriptor;
    char ip[INET_ADDRSTRLEN];
};

struct arrival {
    const char *data; /* terminated */
    size_t length;
    struct sockaddr_in source;
    int64_t wall_clock_us;
};

typedef void arrival_handler(struct station *station, const struct arrival *arrival);

/* `subnet` is three octets, such as "127.14.0". These two exit on failure. */
struct sockaddr_in address_of(const char *subnet, enum host host, uint16_t port);
struct station station_open(const char *subnet, enum host host, uint16_t port);

void station_send(const struct station *station, struct sockaddr_in destination, const char *data,
                  size_t length);
/* Hands over all that waits. */
void station_drain(struct station *station, arrival_handler *handler);
/* Datagrams that our own sockets had no room for. They spoil a measurement. */
uint64_t stations_overruns(void);
