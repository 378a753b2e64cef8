/* Reads or sends one datagram on each of many sockets. Where the kernel allows io_uring that is one
 * system call, and otherwise one for each. It never waits, and keeps nothing between calls.
 * For one thread at a time. */
#pragma once

#include "crypto_context.h"
#include "rtp.h"

#include <liburing.h>
#include <netinet/in.h>

enum {
    BUNDLE_SIZE = 32
};

struct parcel {
    int descriptor;
    struct sockaddr_in address; /* where it goes, or came from */
    /* Negative after a failure. A read takes RTP_MAX_PACKET at most, but gives the true length. */
    ssize_t length;
    void *owner;
    _Alignas(uint32_t) uint8_t data[RTP_MAX_PACKET + CRYPTO_TRAILER_ROOM];
};

struct bundle {
    unsigned count;
    struct parcel parcels[BUNDLE_SIZE];
};

struct courier {
    struct io_uring ring;
    bool has_ring;
};

void courier_open(struct courier *courier);
void courier_close(struct courier *courier);

void courier_read(struct courier *courier, struct bundle *bundle);
/* In their order. */
void courier_send(struct courier *courier, struct bundle *bundle);

/* For one datagram alone. */
void parcel_read(struct parcel *parcel);
