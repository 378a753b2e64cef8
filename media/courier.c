#include "courier.h"

#include "log.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

enum errand {
    READING,
    SENDING,
};

/* The flag came with Linux 5.18, which is also new enough to fail in place of waiting when it is
 * told MSG_DONTWAIT. So each request is over by the time the next begins. */
void courier_open(struct courier *courier)
{
    int error = -io_uring_queue_init(BUNDLE_SIZE, &courier->ring, IORING_SETUP_SUBMIT_ALL);

    courier->has_ring = !error;
    if (error)
        log_info(NULL, "media cannot use io_uring (%s); it uses plain system calls",
                 strerror(error));
}

void courier_close(struct courier *courier)
{
    if (courier->has_ring)
        io_uring_queue_exit(&courier->ring);
    courier->has_ring = false;
}

/* The requests that are left in it go with it. */
static void give_up_ring(struct courier *courier)
{
    if (courier->has_ring)
        log_warning(NULL,
                    "io_uring has failed a media thread; it uses plain system calls from now");
    courier_close(courier);
}

void parcel_read(struct parcel *parcel)
{
    socklen_t size = sizeof parcel->address;

    parcel->length = recvfrom(parcel->descriptor, parcel->data, RTP_MAX_PACKET, MSG_TRUNC,
                              (struct sockaddr *)&parcel->address, &size);
}

static void parcel_send(struct parcel *parcel)
{
    parcel->length = sendto(parcel->descriptor, parcel->data, (size_t)parcel->length, 0,
                            (struct sockaddr *)&parcel->address, sizeof parcel->address);
}

static bool take_result(struct io_uring *ring, struct bundle *bundle)
{
    struct io_uring_cqe *result = NULL;
    int error;

    do
        error = io_uring_wait_cqe(ring, &result);
    while (error == -EINTR);
    if (error)
        return false;
    bundle->parcels[result->user_data].length = result->res;
    io_uring_cqe_seen(ring, result);
    return true;
}

/* Returns how many the kernel has taken. */
static unsigned go_by_ring(struct courier *courier, struct bundle *bundle, enum errand errand)
{
    struct iovec vectors[BUNDLE_SIZE];
    struct msghdr headers[BUNDLE_SIZE];

    for (unsigned i = 0; i < bundle->count; i++) {
        struct parcel *parcel = &bundle->parcels[i];
        struct io_uring_sqe *request = io_uring_get_sqe(&courier->ring);

        vectors[i] = (struct iovec){parcel->data,
                                    errand == READING ? RTP_MAX_PACKET : (size_t)parcel->length};
        headers[i] = (struct msghdr){.msg_name = &parcel->address,
                                     .msg_namelen = sizeof parcel->address,
                                     .msg_iov = &vectors[i],
                                     .msg_iovlen = 1};
        if (errand == READING)
            io_uring_prep_recvmsg(request, parcel->descriptor, &headers[i],
                                  MSG_DONTWAIT | MSG_TRUNC);
        else
            io_uring_prep_sendmsg(request, parcel->descriptor, &headers[i], MSG_DONTWAIT);
        io_uring_sqe_set_data64(request, i);
    }

    int submitted = io_uring_submit(&courier->ring);
    unsigned taken = submitted > 0 ? (unsigned)submitted : 0;
    bool is_sound = true;

    for (unsigned i = 0; i < taken; i++)
        bundle->parcels[i].length = -1;
    for (unsigned i = 0; i < taken && is_sound; i++)
        is_sound = take_result(&courier->ring, bundle);
    if (!is_sound || taken < bundle->count)
        give_up_ring(courier);
    return taken;
}

static unsigned try_ring(struct courier *courier, struct bundle *bundle, enum errand errand)
{
    return courier->has_ring && bundle->count > 1 ? go_by_ring(courier, bundle, errand) : 0;
}

/* A ring that refused every read would leave the sockets readable, and all calls silent. */
static void read_again_if_refused(struct courier *courier, struct parcel *parcel)
{
    if (parcel->length >= 0 || parcel->length == -EAGAIN)
        return;
    parcel_read(parcel);
    if (parcel->length >= 0)
        give_up_ring(courier);
}

void courier_read(struct courier *courier, struct bundle *bundle)
{
    unsigned taken = try_ring(courier, bundle, READING);

    for (unsigned i = 0; i < taken; i++)
        read_again_if_refused(courier, &bundle->parcels[i]);
    for (unsigned i = taken; i < bundle->count; i++)
        parcel_read(&bundle->parcels[i]);
}

void courier_send(struct courier *courier, struct bundle *bundle)
{
    for (unsigned i = try_ring(courier, bundle, SENDING); i < bundle->count; i++)
        parcel_send(&bundle->parcels[i]);
}
