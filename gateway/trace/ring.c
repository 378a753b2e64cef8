#include "trace/ring.h"

#include <stdlib.h>
#include <sys/mman.h>

enum {
    HUGE_PAGE = 2 << 20,
    MOST_CLAIMED = 16 << 20, /* on a virtual machine, each MiB can take 4 ms */
};

/* Stands at each position. An item that would pass the memory's end lies at its start instead. */
struct slot {
    uint32_t to_item;
    uint32_t to_next;
};

static struct slot *slot_at(const struct ring *ring, uint64_t position)
{
    return (struct slot *)(ring->memory + position % ring->capacity);
}

static struct slot next_slot(const struct ring *ring, size_t size)
{
    size_t unit = sizeof(struct slot);
    size_t rounded = (size + unit - 1) / unit * unit;
    size_t left = ring->capacity - ring->end % ring->capacity;
    size_t to_item = unit + rounded <= left ? unit : left;

    return (struct slot){(uint32_t)to_item, (uint32_t)(to_item + rounded)};
}

bool ring_open(struct ring *ring, size_t capacity)
{
    void *memory = NULL;

    *ring = (struct ring){0};
    if (posix_memalign(&memory, HUGE_PAGE, capacity) != 0)
        return false;
    *ring = (struct ring){memory, capacity - capacity % sizeof(struct slot)};
    return true;
}

/* A kernel that does not take this advice gives the pages as they are needed. */
void ring_claim_memory(const struct ring *ring)
{
    size_t size = ring->capacity < MOST_CLAIMED ? ring->capacity : MOST_CLAIMED;

    madvise(ring->memory, size, MADV_HUGEPAGE);
    madvise(ring->memory, size, MADV_POPULATE_WRITE);
}

void ring_close(struct ring *ring)
{
    free(ring->memory);
    *ring = (struct ring){0};
}

bool ring_would_overwrite(const struct ring *ring, size_t size, uint64_t position)
{
    return ring->end + next_slot(ring, size).to_next - position > ring->capacity;
}

void *ring_add(struct ring *ring, size_t size)
{
    while (ring_would_overwrite(ring, size, ring->start))
        ring_read(ring, &ring->start);
    *slot_at(ring, ring->end) = next_slot(ring, size);
    return ring_read(ring, &ring->end);
}

void *ring_read(const struct ring *ring, uint64_t *position)
{
    const struct slot *slot = slot_at(ring, *position);
    void *item = slot_at(ring, *position + slot->to_item);

    *position += slot->to_next;
    return item;
}
