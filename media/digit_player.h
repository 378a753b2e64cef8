/* Plays whole digits to the peer, one after another in real time: as telephone-events (RFC 4733
 * 2.5.1) or as tones. They are a command from signalling, or relayed digits that had to wait.
 * All zeroes is an idle player that can send nothing. */
#pragma once

#include "output.h"

enum {
    DIGIT_QUEUE_SIZE = 64
};

enum digit_form {
    DIGITS_IMPOSSIBLE,
    DIGITS_AS_EVENTS,
    DIGITS_AS_TONES,
};

enum player_state {
    PLAYER_WAITING,
    PLAYER_SOUNDING,
    PLAYER_REPEATING_END,
    PLAYER_PAUSING,
};

enum command_state {
    COMMAND_NONE,
    COMMAND_QUEUED,
    COMMAND_PLAYED,
    COMMAND_FAILED,
};

struct queued_digit {
    uint8_t code;
    uint8_t volume;
    uint16_t duration; /* both in samples */
    uint16_t pause;
    bool relayed;
};

struct digit_player {
    enum digit_form form;
    /* For a peer that keeps all that it gets, early or late, until its turn: the samples from the
     * sending of a tone until it is on the line. 0 for any other peer. */
    uint16_t tone_delay;
    struct queued_digit queue[DIGIT_QUEUE_SIZE];
    uint32_t added; /* these two only grow; the queue lies between them */
    uint32_t finished;
    enum command_state command; /* the owner sets COMMAND_NONE when it has seen the outcome */
    uint32_t command_end;

    enum player_state state;
    uint64_t due;
    uint64_t started;
    uint64_t pause_over;
    uint32_t timestamp;
    uint32_t position; /* samples sent of the present digit */
    unsigned ends_sent;
};

/* A change of form gives up what is queued. */
void digit_player_set_form(struct digit_player *player, enum digit_form form);

void digit_player_add_command(struct digit_player *player, const struct media_digits *digits,
                              unsigned tone_ms, unsigned pause_ms);
void digit_player_add_relayed(struct digit_player *player, const struct digit *digit);
/* The next digit starts no sooner than this. */
void digit_player_wait_until(struct digit_player *player, uint64_t time);

bool digit_player_is_idle(const struct digit_player *player);
/* Whether other sound would spoil the digit that is playing. */
bool digit_player_holds_line(const struct digit_player *player);

uint64_t digit_player_deadline(const struct digit_player *player);
/* Takes the one step that is due. */
void digit_player_step(struct digit_player *player, struct output *output, uint64_t now);
