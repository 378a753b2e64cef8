/* Events on their way from the media threads to the signalling thread. Each endpoint and player
 * has an outbox of its own, and those with news queue up at one desk. Posting takes no lock,
 * allocates nothing and cannot fail. */
#pragma once

#include "media.h"

#include <stdatomic.h>

enum {
    OUTBOX_SEQUENCES = 64
};

/* One bit for each kind of the owner's events, and these two, each the last that a thread posts. */
#define NEWS_OF(kind) (1U << (kind))
#define NEWS_DEPARTED (1U << 30)
#define NEWS_RELEASED (1U << 31)

/* Its owner sets `take_news` and zeroes the rest. */
struct outbox {
    /* For the signalling thread: acts on the news, and may free the owner. */
    void (*take_news)(struct media_engine *engine, struct outbox *outbox);
    atomic_uint news; /* not 0 exactly while it is queued */
    struct outbox *next;

    /* Sequences keep their order. Those that find the ring full keep at least their number. */
    uint8_t sequences[OUTBOX_SEQUENCES];
    atomic_uint written;
    atomic_uint read;
    atomic_uint overflow[MEDIA_MAX_SEQUENCES];
};

struct desk {
    int descriptor; /* readable while an outbox is queued */
    struct outbox *_Atomic newest;
};

/* Returns 0 or an errno value. */
int desk_open(struct desk *desk);
void desk_close(struct desk *desk);

/* For the media thread. */
void outbox_post(struct outbox *outbox, struct desk *desk, unsigned news);
void outbox_post_event(struct outbox *outbox, struct desk *desk, const struct media_event *event);

/* For the signalling thread. Takes the whole queue, oldest first. Read an outbox's `next` before
 * you take its news, since it can be queued again from then on. */
struct outbox *desk_collect(struct desk *desk);
unsigned outbox_take_news(struct outbox *outbox);
bool outbox_take_sequence(struct outbox *outbox, unsigned *sequence);
