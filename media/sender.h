/* The send stage: decides what one peer hears. Our own digits come first, then the source's frames,
 * and the filler while there is neither. */
#pragma once

#include "audio_relay.h"
#include "digit_player.h"
#include "event_relay.h"

/* All zeroes but for the output's identity and line is a sender without a link. */
struct sender {
    bool sends;
    struct output output;
    struct audio_relay audio;
    struct event_relay events;
    struct digit_player player;

    bool has_source;
    enum media_filler filler;
    uint64_t filler_position; /* 0 while the filler is not running */
    uint64_t quiet_at;        /* when the source counts as quiet, then when filler is next due */
};

void sender_set_link(struct sender *sender, const struct media_link *link, uint64_t now);
void sender_change_source(struct sender *sender, bool has_source, uint64_t now);
void sender_set_filler(struct sender *sender, enum media_filler filler, uint64_t now);
void sender_close(struct sender *sender);

void sender_frame(struct sender *sender, struct frame *frame, uint64_t now);
/* The source's digit is over. If it went out live and its end did not, the end goes now. */
void sender_end_digit(struct sender *sender, uint32_t digit_id, uint64_t now);
/* Plays the source's digit, unless it went out live. */
void sender_digit(struct sender *sender, const struct digit *digit);

/* Whether audio waits for more to fill its packet. */
bool sender_has_remainder(const struct sender *sender);

uint64_t sender_deadline(const struct sender *sender);
void sender_run(struct sender *sender, uint64_t now);
