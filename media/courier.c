#include "courier.h"

#include <errno.h>
#include <sys/socket.h>

enum errand {
    READING,
    SENDING,
};

/* The flag came with Linux 5.18, which is also new enough to fail in place of waiting when it is
 * told MSG_DONTWAIT. So each request is over by the time the next begins. */
void courier_open(struct courier *courier)
{
    courier->has_ring =
        io_uring_queue_init(BUNDLE_SIZE, &courier->ring, IORING_SETUP_SUBMIT_ALL) == 0;
}

void courier_close(struct courier *courier)
{
    if (courier->has_ring)
        io_uring_queue_exit(&courier->ring);
    courier->has_ring = false;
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

/* Returns how many the kernel has taken. After any trouble the ring is given up, and with it the
 * requests that are left in it. */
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
        courier_close(courier);
    return taken;
}

static void run(struct courier *courier, struct bundle *bundle, enum errand errand)
{
    unsigned done =
        courier->has_ring && bundle->count > 1 ? go_by_ring(courier, bundle, errand) : 0;

    for (; done < bundle->count; done++)
        (errand == READING ? parcel_read : parcel_send)(&bundle->parcels[done]);
}

void courier_read(struct courier *courier, struct bundle *bundle)
{
    run(courier, bundle, READING);
}

void courier_send(struct courier *courier, struct bundle *bundle)
{
    run(courier, bundle, SENDING);
}
