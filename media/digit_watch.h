/* Finds command sequences among the peer's digits. It holds back the digits that may yet become
 * one, and lets the others go in order. All zeroes is a watch for nothing. */
#pragma once

#include "clock.h"
#include "frame.h"

/* The longest time from the end of one digit of a sequence to the start of the next. */
#define SEQUENCE_TIMEOUT (1500 * MILLISECOND)

struct sequence_list {
    struct media_digits sequences[MEDIA_MAX_SEQUENCES];
    size_t count;
};

struct digit_watch {
    struct sequence_list list;
    struct digit held[MEDIA_MAX_DIGITS];
    size_t held_count;
    bool broken; /* no later digit can join those that are held */
    uint64_t deadline;
};

enum watch_result {
    WATCH_WAITS,
    WATCH_RELEASES_DIGIT,
    WATCH_FINDS_SEQUENCE,
};

bool sequence_list_equal(const struct sequence_list *a, const struct sequence_list *b);

/* Whether a digit that starts now must be held back, and added once it is complete. */
bool digit_watch_wants(const struct digit_watch *watch, uint8_t code);

/* After each of these two, call digit_watch_next() until it waits. */
void digit_watch_add(struct digit_watch *watch, const struct digit *digit, uint64_t now);
void digit_watch_break(struct digit_watch *watch);
enum watch_result digit_watch_next(struct digit_watch *watch, struct digit *digit,
                                   unsigned *sequence);

/* When to break, unless another digit has begun. */
uint64_t digit_watch_deadline(const struct digit_watch *watch);
