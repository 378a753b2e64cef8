#include "outbox.h"

#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

int desk_open(struct desk *desk)
{
    atomic_init(&desk->newest, NULL);
    desk->descriptor = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    return desk->descriptor < 0 ? errno : 0;
}

void desk_close(struct desk *desk)
{
    close(desk->descriptor);
}

void outbox_post(struct outbox *outbox, struct desk *desk, unsigned news)
{
    if (atomic_fetch_or(&outbox->news, news) != 0)
        return;

    struct outbox *newest = atomic_load(&desk->newest);

    do
        outbox->next = newest;
    while (!atomic_compare_exchange_weak(&desk->newest, &newest, outbox));
    if (!newest)
        eventfd_write(desk->descriptor, 1);
}

static void add_sequence(struct outbox *outbox, unsigned sequence)
{
    unsigned written = atomic_load(&outbox->written);

    if (written - atomic_load(&outbox->read) == OUTBOX_SEQUENCES) {
        atomic_fetch_add(&outbox->overflow[sequence], 1);
        return;
    }
    outbox->sequences[written % OUTBOX_SEQUENCES] = (uint8_t)sequence;
    atomic_store(&outbox->written, written + 1);
}

void outbox_post_event(struct outbox *outbox, struct desk *desk, const struct media_event *event)
{
    if (event->kind == MEDIA_SEQUENCE)
        add_sequence(outbox, event->sequence);
    outbox_post(outbox, desk, NEWS_OF(event->kind));
}

struct outbox *desk_collect(struct desk *desk)
{
    struct outbox *oldest = NULL;
    eventfd_t ignored;

    eventfd_read(desk->descriptor, &ignored);
    for (struct outbox *outbox = atomic_exchange(&desk->newest, NULL); outbox;) {
        struct outbox *older = outbox->next;

        outbox->next = oldest;
        oldest = outbox;
        outbox = older;
    }
    return oldest;
}

unsigned outbox_take_news(struct outbox *outbox)
{
    return atomic_exchange(&outbox->news, 0);
}

bool outbox_take_sequence(struct outbox *outbox, unsigned *sequence)
{
    unsigned read = atomic_load(&outbox->read);

    if (read != atomic_load(&outbox->written)) {
        *sequence = outbox->sequences[read % OUTBOX_SEQUENCES];
        atomic_store(&outbox->read, read + 1);
        return true;
    }
    for (unsigned i = 0; i < MEDIA_MAX_SEQUENCES; i++) {
        if (atomic_load(&outbox->overflow[i]) > 0) {
            atomic_fetch_sub(&outbox->overflow[i], 1);
            *sequence = i;
            return true;
        }
    }
    return false;
}
