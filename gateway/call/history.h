/* The numbers that a call has been sent to, first to last (TS 103 389 6.4.14). */
#pragma once

#include "eirene/number.h"

/* Why the call left the number before. */
enum diversion {
    DIVERSION_NONE,
    DIVERSION_UNKNOWN,
    DIVERSION_UNCONDITIONAL,
    DIVERSION_BUSY,
    DIVERSION_NO_REPLY,
    DIVERSION_DEFLECTED_AT_ONCE,
    DIVERSION_DEFLECTED_WHILE_ALERTING,
    DIVERSION_UNREACHABLE,
};

enum {
    HISTORY_MAX_ENTRIES = 8,
};

struct history_entry {
    struct number number;
    enum diversion diversion;
    bool withheld;
};

struct history {
    struct history_entry entries[HISTORY_MAX_ENTRIES];
    size_t length;
};

/* A full history gives up its second entry: the first and the latest matter most. */
void history_add(struct history *history, const struct history_entry *entry);
/* Takes on what a peer further down reports, if that knows more. */
void history_extend(struct history *history, const struct history *reported);
size_t history_diversions(const struct history *history);
void history_withhold(struct history *history, const struct number *number);
