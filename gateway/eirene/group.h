/* Commands that control a group or broadcast call, and their INFO body (TS 103 389 6.4.11). */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/text.h"

#define GROUP_INFO_PACKAGE "etsi.groupcall.control"

enum group_action {
    GROUP_KILL,
    GROUP_MUTE,
    GROUP_UNMUTE,
};

enum {
    GROUP_ACTIONS = 3,
    GROUP_SEQUENCE_MAX_DIGITS = 8,
    GROUP_TONE_MIN_MS = 40, /* these two bound the length and the pause alike */
    GROUP_TONE_MAX_MS = 500,
    EIRENE_TONE_LENGTH_MS = 70,
    EIRENE_TONE_PAUSE_MS = 65,
};

struct group_sequence {
    char digits[GROUP_SEQUENCE_MAX_DIGITS + 1]; /* of 0-9, *, #, A-D */
};

/* What the sender left out is empty or 0, and the receiving peer's settings apply. */
struct group_command {
    enum group_action action;
    struct group_sequence sequence;
    uint16_t tone_length_ms;
    uint16_t tone_pause_ms;
};

const char *group_action_name(enum group_action action);

/* These return NULL, or what is wrong with the text. */
const char *group_sequence_parse(struct group_sequence *sequence, const char *text, size_t length);
const char *group_command_parse(struct group_command *command, const char *body, size_t length);

/* TS 103 389 6.4.11: a parameter need be sent only if it differs from EIRENE's. Those that `given`
 * has are kept in any case. */
void group_command_drop_defaults(struct group_command *command, const struct group_command *given);

void group_command_write(const struct group_command *command, struct text *body);
