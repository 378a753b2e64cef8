/* The pseudowire's jitter buffer (RFC 5086 6.2.2). No line behind it needs an even clock, so a
 * packet that is next in order passes at once, however late it is. Only a gap makes others wait. */
#pragma once

#include "cesopsn.h"
#include "tally.h"

enum {
    SEQUENCER_WINDOW = 256
};

_Static_assert(SEQUENCER_WINDOW > E1_MAX_JITTER_BUFFER_MS / E1_MIN_PACKET_MS, "all may wait");

struct sequencer_handlers {
    void (*play)(void *owner, const uint8_t *payload); /* lent */
    void (*fill)(void *owner, uint64_t packet_count);  /* for packets without valid data */
};

struct held_packet {
    enum {
        HELD_NOTHING,
        HELD_DATA,
        HELD_FAULT
    } kind;
    uint64_t arrival;
};

/* The owner sets the first six and zeroes the rest. No pointer is owned. */
struct sequencer {
    const struct sequencer_handlers *handlers;
    void *owner;
    struct tally *tally;
    size_t payload_size;
    uint64_t packet_time;
    uint64_t patience; /* how long a gap is waited for */

    bool started;
    uint16_t next;
    uint16_t newest;
    uint64_t last_played;    /* when that packet had arrived */
    uint16_t after_outsider; /* the number that would continue a run outside the window */
    unsigned outsiders;
    unsigned held_count;
    struct held_packet held[SEQUENCER_WINDOW];
    uint8_t payloads[SEQUENCER_WINDOW * CESOPSN_MAX_PAYLOAD];
};

void sequencer_put(struct sequencer *sequencer, const struct cesopsn_packet *packet, uint64_t now);
/* Gives up the gaps whose time has passed. Put all packets that have come first. */
void sequencer_run(struct sequencer *sequencer, uint64_t now);
