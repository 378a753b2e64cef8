/* Items of any size in one block of memory, where the newest overwrite the oldest. An item is in
 * one piece and never moves. A position counts all bytes since the ring was opened. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct ring {
    char *memory;
    size_t capacity;
    uint64_t start; /* the position of the oldest item */
    uint64_t end;   /* that of the next to come */
};

/* False without memory. */
bool ring_open(struct ring *ring, size_t capacity);
/* Takes the first 16 MiB from the kernel at once, and not page by page in the middle of calls. */
void ring_claim_memory(const struct ring *ring);
void ring_close(struct ring *ring);

/* `size` is well under half the capacity. The room is aligned for 64-bit fields. */
void *ring_add(struct ring *ring, size_t size);
bool ring_would_overwrite(const struct ring *ring, size_t size, uint64_t position);
/* Returns the item at `position`, and moves that on to the next. */
void *ring_read(const struct ring *ring, uint64_t *position);
