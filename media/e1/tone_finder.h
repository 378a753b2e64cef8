/* Finds DTMF in a B channel, and keeps the audio long enough for a tone to be taken out whole.
 * A position counts the octets since the start. */
#pragma once

#include "dsp.h"

#include <stdbool.h>

enum {
    FINDER_BLOCK = 102, /* spandsp judges this many samples at a time */
    /* It is sure of a tone after two blocks, and the onset may lie in the one before. */
    FINDER_LOOK_AHEAD = 3 * FINDER_BLOCK,
    FINDER_HISTORY = 1024,
    FINDER_TONES = 4,
};

struct found_tone {
    uint8_t code;
    uint8_t volume; /* -dBm0 */
    uint64_t start;
    uint64_t end;       /* NEVER while it sounds */
    uint64_t mute_from; /* these two leave a margin */
    uint64_t mute_until;
};

struct tone_finder {
    dtmf_rx_state_t detector;
    uint8_t history[FINDER_HISTORY];
    uint64_t position;
    unsigned filler_in_block;
    unsigned blocks_passed_over;
    int edge_level; /* of the newest tone */
    uint64_t tone_count;
    struct found_tone tones[FINDER_TONES]; /* the newest, each at its number modulo FINDER_TONES */
};

/* Takes one of all zeroes, which must not move afterwards. Not for two threads at once. */
void tone_finder_start(struct tone_finder *finder);
void tone_finder_put(struct tone_finder *finder, uint8_t octet, bool is_filler);
/* Copies audio that is FINDER_LOOK_AHEAD old, with silence for its tones. Returns false if that
 * leaves nothing else. */
bool tone_finder_copy(const struct tone_finder *finder, uint8_t *octets, uint64_t from,
                      size_t length);
