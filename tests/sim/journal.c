/* journal/journal.h on a disk that takes its time. Changes reach it in order, and a kill loses
 * those that have not. */
#include "journal/journal.h"

#include <stdlib.h>
#include <string.h>

#include "journal/entry.h"
#include "machine.h"

struct change {
    struct change *next;
    char kind[16];
    char id[64];
    size_t length; /* 0 for a removal */
    char text[];
};

static struct change *disk;
static struct change *queue;
static struct change **queue_end = &queue;

static void write_change(struct change *change)
{
    struct change **link = &disk;

    while (*link && !(same((*link)->id, change->id) && same((*link)->kind, change->kind)))
        link = &(*link)->next;

    struct change *former = *link;

    change->next = former ? former->next : NULL;
    *link = change->length ? change : change->next;
    free(former);
    if (!change->length)
        free(change);
}

static void empty_queue(bool writes)
{
    while (queue) {
        struct change *change = queue;

        queue = change->next;
        if (writes)
            write_change(change);
        else
            free(change);
    }
    queue_end = &queue;
}

static void on_written(void *unused)
{
    (void)unused;
    empty_queue(true);
}

void journal_lose_queue(void)
{
    empty_queue(false);
}

bool journal_is_empty(void)
{
    empty_queue(true);
    return !disk;
}

void journal_put(struct journal *journal, const char *kind, const char *id, const char *page,
                 size_t length)
{
    (void)journal;
    if (gateway_is_dead)
        return;

    struct change *change = malloc(sizeof *change + length);

    if (!change)
        breach("simulator", "no memory");
    *change = (struct change){.length = length};
    text_copy(change->kind, sizeof change->kind, kind);
    text_copy(change->id, sizeof change->id, id);
    memcpy(change->text, page, length);
    if (!queue)
        after(between(1, JOURNALLED_WITHIN_MS - ENTRY_GATHERING_MS - 1), on_written, NULL);
    *queue_end = change;
    queue_end = &change->next;
}

void journal_remove(struct journal *journal, const char *kind, const char *id)
{
    journal_put(journal, kind, id, "", 0);
}

void journal_on_late_pages(struct journal *journal, journal_late_handler *handler, void *owner)
{
    (void)journal;
    (void)handler;
    (void)owner;
}

void journal_load(struct journal *journal, const char *kind, journal_visitor *visit, void *context)
{
    (void)journal;
    for (const struct change *page = disk; page; page = page->next) {
        if (!same(page->kind, kind))
            continue;
        say("the journal has %s %s: %.*s", kind, page->id, (int)page->length, page->text);
        visit(page->id, page->text, page->length, context);
    }
}
