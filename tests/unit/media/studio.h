/* A tape on a simulated clock, with peers whose channels are tapped onto it. */
#pragma once

#include "channel.h"
#include "deck.h"
#include "fixtures.h"

enum {
    HISTORY_MS = 2000,
    TAPE_DELAY = MEDIA_TAPE_DELAY_MS * SAMPLES_PER_MS,
    TAPE_LEAD = MEDIA_TAPE_LEAD_MS * SAMPLES_PER_MS,
    DIGIT_VOLUME = 10,
};

/* 2025-01-31 23:59:59.250 UTC */
#define TAPE_OPENED_AT_MS INT64_C(1738367999250)

struct speaker {
    struct channel channel;
    uint32_t ssrc;
    uint32_t first_timestamp;
    uint16_t first_sequence;
    uint8_t payload_type;
};

extern struct media_tape *tape;
extern uint64_t studio_time;
/* One on each track. */
extern struct speaker caller;
extern struct speaker callee;

int studio_setup(void **state);
int studio_teardown(void **state);

void speaker_join(struct speaker *speaker, uint32_t ssrc, unsigned track);
void roll_ms(unsigned milliseconds);
void stop_tape(void);

/* A speech has every octet in it and never repeats within a minute. */
uint8_t spoken_octet(const struct speaker *speaker, size_t index);
int16_t spoken_sample(const struct speaker *speaker, size_t index);

/* The packet's sequence number and timestamp count from the speaker's first. */
void speaker_send(struct speaker *speaker, struct rtp_packet packet);
/* The 20 ms packet of that number in the speech. */
void say(struct speaker *speaker, unsigned number, bool marker);
/* Several of them, each followed by its time. */
void talk(struct speaker *speaker, unsigned first, unsigned packet_count);
void press(struct speaker *speaker, unsigned sequence, uint32_t timestamp, char key,
           uint16_t duration, bool end);
