/* Counts the lost packets that may have been telephone-events, so that a digit which was lost
 * whole does not go unnoticed. All zeroes is a meter that has seen no frame. */
#pragma once

#include "frame.h"

/* The fewest packets that make a digit: its start and three ends. */
enum {
    PACKETS_OF_A_DIGIT = 4
};

struct gap_meter {
    uint32_t highest_index;
    uint64_t suspects; /* bit n: highest_index - n is missing, and was counted */
    bool after_audio;
    uint32_t audio_end;
};

/* Takes every frame. Returns how many suspect packets are missing just before it, or -1 if it is
 * itself one that was counted. */
int gap_meter_take(struct gap_meter *meter, const struct frame *frame);
