#include "digit_watch.h"

#include <string.h>

bool sequence_list_equal(const struct sequence_list *a, const struct sequence_list *b)
{
    if (a->count != b->count)
        return false;
    for (size_t i = 0; i < a->count; i++) {
        if (strncmp(a->sequences[i].digits, b->sequences[i].digits, MEDIA_MAX_DIGITS) != 0)
            return false;
    }
    return true;
}

bool digit_watch_wants(const struct digit_watch *watch, uint8_t code)
{
    for (size_t i = 0; i < watch->list.count; i++) {
        if (dtmf_code(watch->list.sequences[i].digits[0]) == code)
            return true;
    }
    return watch->held_count > 0;
}

/* There is room: only a sequence that lacks a digit is left waiting. */
void digit_watch_add(struct digit_watch *watch, const struct digit *digit, uint64_t now)
{
    watch->held[watch->held_count++] = *digit;
    watch->broken = false;
    watch->deadline = now + SEQUENCE_TIMEOUT;
}

void digit_watch_break(struct digit_watch *watch)
{
    watch->broken = true;
}

/* How many of the held digits, from the oldest, spell the start of this sequence. Digits on either
 * side of a possible loss spell nothing together: `*1**` without its `1` is no kill. */
static size_t agreement(const struct digit_watch *watch, const char *keys)
{
    size_t length = 0;

    while (length < watch->held_count && dtmf_code(keys[length]) == watch->held[length].code &&
           (length == 0 || !watch->held[length].after_loss))
        length++;
    return length;
}

static void remove_oldest(struct digit_watch *watch, size_t digit_count)
{
    watch->held_count -= digit_count;
    memmove(watch->held, watch->held + digit_count, watch->held_count * sizeof *watch->held);
}

enum watch_result digit_watch_next(struct digit_watch *watch, struct digit *digit,
                                   unsigned *sequence)
{
    bool may_grow = false;

    if (watch->held_count == 0)
        return WATCH_WAITS;
    for (unsigned i = 0; i < watch->list.count; i++) {
        const char *keys = watch->list.sequences[i].digits;
        size_t length = agreement(watch, keys);

        if (length > 0 && length == strnlen(keys, MEDIA_MAX_DIGITS)) {
            remove_oldest(watch, length);
            *sequence = i;
            return WATCH_FINDS_SEQUENCE;
        }
        may_grow = may_grow || length == watch->held_count;
    }
    if (may_grow && !watch->broken)
        return WATCH_WAITS;
    *digit = watch->held[0];
    remove_oldest(watch, 1);
    return WATCH_RELEASES_DIGIT;
}

uint64_t digit_watch_deadline(const struct digit_watch *watch)
{
    return watch->held_count > 0 ? watch->deadline : NEVER;
}
