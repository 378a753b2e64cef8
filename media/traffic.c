#include "traffic.h"

#include "counters.h"
#include "courier.h"

#include <stdlib.h>
#include <string.h>

struct traffic {
    struct courier courier;
    void (*take_orders)(void *owner);
    void *owner;
    bool is_gathering;
    unsigned readable_count;
    struct traffic_socket *readable[BUNDLE_SIZE];
    struct bundle arrivals;
    struct bundle departures;
};

struct traffic *traffic_new(void (*take_orders)(void *owner), void *owner)
{
    struct traffic *traffic = calloc(1, sizeof *traffic);

    if (!traffic)
        return NULL;
    traffic->take_orders = take_orders;
    traffic->owner = owner;
    courier_open(&traffic->courier);
    return traffic;
}

void traffic_free(struct traffic *traffic)
{
    if (traffic)
        courier_close(&traffic->courier);
    free(traffic);
}

static bool address_for_reading(struct parcel *parcel, struct traffic_socket *socket)
{
    parcel->descriptor = socket->descriptor;
    parcel->address = (struct sockaddr_in){0};
    parcel->owner = socket;
    return socket->handlers->is_open(socket);
}

static bool hand_over(const struct parcel *parcel)
{
    struct traffic_socket *socket = parcel->owner;

    if (parcel->length < 0 || !socket->handlers->is_open(socket))
        return false;
    socket->handlers->receive(socket, address_from_socket(&parcel->address), parcel->data,
                              (size_t)parcel->length);
    return true;
}

static void foresee(const struct bundle *arrivals, unsigned position, bool is_next)
{
    const struct traffic_socket *socket =
        position < arrivals->count ? arrivals->parcels[position].owner : NULL;

    if (socket && socket->handlers->foresee)
        socket->handlers->foresee(socket, is_next);
}

void traffic_finish_round(struct traffic *traffic)
{
    struct bundle *arrivals = &traffic->arrivals;

    if (traffic->readable_count == 0)
        return;
    traffic->take_orders(traffic->owner);
    arrivals->count = 0;
    for (unsigned i = 0; i < traffic->readable_count; i++) {
        if (address_for_reading(&arrivals->parcels[arrivals->count], traffic->readable[i]))
            arrivals->count++;
    }
    traffic->readable_count = 0;
    courier_read(&traffic->courier, arrivals);
    traffic->take_orders(traffic->owner);
    traffic->is_gathering = true;
    for (unsigned i = 0; i < arrivals->count; i++) {
        foresee(arrivals, i + 2, false);
        foresee(arrivals, i + 1, true);
        hand_over(&arrivals->parcels[i]);
    }
    traffic->is_gathering = false;
    traffic_flush(traffic);
}

void traffic_note_readable(struct traffic *traffic, struct traffic_socket *socket)
{
    traffic->readable[traffic->readable_count++] = socket;
    if (traffic->readable_count == BUNDLE_SIZE)
        traffic_finish_round(traffic);
}

bool traffic_read(struct traffic *traffic, struct traffic_socket *socket)
{
    struct parcel parcel;

    traffic->take_orders(traffic->owner);
    if (!address_for_reading(&parcel, socket))
        return false;
    parcel_read(&parcel);
    traffic->take_orders(traffic->owner);
    return hand_over(&parcel);
}

void traffic_flush(struct traffic *traffic)
{
    struct bundle *departures = &traffic->departures;

    courier_send(&traffic->courier, departures);
    for (unsigned i = 0; i < departures->count; i++) {
        struct traffic_socket *socket = departures->parcels[i].owner;

        if (departures->parcels[i].length < 0) {
            socket->can_send = false;
            count(COUNT_RTP_SEND_ERRORS);
        }
    }
    departures->count = 0;
}

/* Only a socket that works may have a datagram wait, so that one which does not is told so. */
bool traffic_send(struct traffic *traffic, struct traffic_socket *socket,
                  struct address destination, const uint8_t *data, size_t length)
{
    struct bundle *departures = &traffic->departures;
    struct sockaddr_in to = address_to_socket(destination);

    if (departures->count == BUNDLE_SIZE)
        traffic_flush(traffic);
    if (!traffic->is_gathering || !socket->can_send) {
        socket->can_send =
            sendto(socket->descriptor, data, length, 0, (struct sockaddr *)&to, sizeof to) >= 0;
        return socket->can_send;
    }

    struct parcel *parcel = &departures->parcels[departures->count++];

    parcel->descriptor = socket->descriptor;
    parcel->address = to;
    parcel->length = (ssize_t)length;
    parcel->owner = socket;
    memcpy(parcel->data, data, length);
    return true;
}
