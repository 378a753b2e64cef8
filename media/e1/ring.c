#include "ring.h"

#include <string.h>

bool ring_put(struct ring *ring, const uint8_t *data, size_t length)
{
    unsigned written = atomic_load(&ring->written);
    struct ring_entry *entry = &ring->entries[written % E1_QUEUED_FRAMES];

    if (written - atomic_load(&ring->read) == E1_QUEUED_FRAMES || length > sizeof entry->data)
        return false;
    entry->length = (uint16_t)length;
    memcpy(entry->data, data, length);
    atomic_store(&ring->written, written + 1);
    return true;
}

const struct ring_entry *ring_oldest(const struct ring *ring)
{
    unsigned read = atomic_load(&ring->read);

    return read == atomic_load(&ring->written) ? NULL : &ring->entries[read % E1_QUEUED_FRAMES];
}

void ring_drop(struct ring *ring)
{
    atomic_fetch_add(&ring->read, 1);
}
