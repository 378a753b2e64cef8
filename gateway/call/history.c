#include "call/history.h"

#include <string.h>

void history_add(struct history *history, const struct history_entry *entry)
{
    if (history->length == HISTORY_MAX_ENTRIES) {
        history->length--;
        memmove(&history->entries[1], &history->entries[2], (history->length - 1) * sizeof *entry);
    }
    history->entries[history->length++] = *entry;
}

void history_extend(struct history *history, const struct history *reported)
{
    if (reported->length > history->length)
        *history = *reported;
}

size_t history_diversions(const struct history *history)
{
    size_t diversions = 0;

    for (size_t i = 1; i < history->length; i++)
        diversions += history->entries[i].diversion != DIVERSION_NONE;
    return diversions;
}

void history_withhold(struct history *history, const struct number *number)
{
    for (size_t i = 0; i < history->length; i++)
        history->entries[i].withheld |= number_equal(&history->entries[i].number, number);
}
