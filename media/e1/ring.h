/* Frames or packets on their way from one thread to one other, without a lock.
 * All zeroes is an empty ring. */
#pragma once

#include "e1.h"

#include <stdatomic.h>

struct ring_entry {
    uint16_t length;
    uint8_t data[E1_MAX_FRAME];
};

struct ring {
    atomic_uint written;
    atomic_uint read;
    struct ring_entry entries[E1_QUEUED_FRAMES];
};

/* For the writer. False if the ring is full or the data does not fit an entry. */
bool ring_put(struct ring *ring, const uint8_t *data, size_t length);

/* For the reader. The oldest entry is lent until ring_drop(); NULL if there is none. */
const struct ring_entry *ring_oldest(const struct ring *ring);
void ring_drop(struct ring *ring);
