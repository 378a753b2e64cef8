/* A conference. Every 10 ms it takes a block from each speaker, and gives each member's sender the
 * sum of the others as a frame, just as a single source would. All zeroes is an empty mix. */
#pragma once

#include "sender.h"
#include "sum.h"

/* The owner sets the first two and zeroes the rest. */
struct mix_member {
    void *owner;
    struct sender *sender; /* not owned */

    struct mix *mix; /* not owned; NULL while it is in none */
    struct mix_member *next;
    struct media_mix_part part;
    struct voice *voice; /* owned, while it speaks */
    struct limiter limiter;
    bool hears_sound; /* it got the last block */
};

struct mix {
    struct mix_member *members; /* oldest first */
    uint64_t due;
};

void mix_join(struct mix *mix, struct mix_member *member, uint64_t now);
/* May allocate. */
void mix_set_part(struct mix_member *member, struct media_mix_part part);
void mix_leave(struct mix_member *member);

/* These do nothing for one that is in no mix. */
void mix_take_frame(struct mix_member *member, struct frame *frame);
/* The oldest member keeps the time for all. */
uint64_t mix_deadline(const struct mix_member *member);
void mix_run(struct mix_member *member, uint64_t now);
