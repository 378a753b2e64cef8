/* Keeps one thing's page in the journal up to date: soon after each change, and now and then
 * without one, so that its age tells how long ago the thing was last known to be so. */
#pragma once

#include <re.h>

#include "base/timer.h"
#include "journal/journal.h"
#include "journal/page.h"

enum {
    ENTRY_GATHERING_MS = 30,
    ENTRY_RENEWAL_MS = 5000,
};

/* It lives inside its owner, who sets the first five, zeroes the rest, and closes it before going.
 */
struct entry {
    struct journal *journal; /* NULL keeps nothing */
    const char *kind;
    const char *id;
    page_handler *describe;
    void *owner;

    struct le in_entries;
    struct timer timer;
    bool has_changed;
    bool is_in_journal;
};

void entry_touch(struct entry *entry);
void entry_write(struct entry *entry);
/* Leaves the page in the journal as it is. */
void entry_stop(struct entry *entry);
/* Removes the page. */
void entry_close(struct entry *entry);

/* Writes every entry now, ahead of a restart. */
void entries_write_all(void);

/* Returns whether the page has a new owner, who is to write or remove it. */
typedef bool entry_reader(void *context, const char *id, struct page *page);

/* Reads each page of a kind. Removes those that find no owner, and counts the damaged ones. */
void entries_load(struct journal *journal, const char *kind, entry_reader *read, void *context);
