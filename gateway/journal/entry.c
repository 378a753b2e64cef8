#include "journal/entry.h"

#include "base/counters.h"
#include "base/log.h"

enum {
    /* A call that rings a whole group has an INVITE for each desk. */
    LARGEST_PAGE = 512 * 1024,
};

static struct list entries;

static void on_due(void *entry)
{
    entry_write(entry);
}

static void write_after(struct entry *entry, uint64_t delay_ms)
{
    if (!entry->in_entries.list)
        list_append(&entries, &entry->in_entries, entry);
    timer_start(&entry->timer, delay_ms, on_due, entry);
}

void entry_touch(struct entry *entry)
{
    if (!entry->journal || entry->has_changed)
        return;
    entry->has_changed = true;
    write_after(entry, ENTRY_GATHERING_MS);
}

void entry_write(struct entry *entry)
{
    static char buffer[LARGEST_PAGE];
    struct text text = text_in(buffer, sizeof buffer);

    if (!entry->journal)
        return;
    if (page_write(&text, entry->describe, entry->owner)) {
        journal_put(entry->journal, entry->kind, entry->id, text.start, text.length);
        entry->is_in_journal = true;
    } else {
        log_error(NULL, "%s %s is too large for the journal", entry->kind, entry->id);
    }
    entry->has_changed = false;
    write_after(entry, ENTRY_RENEWAL_MS);
}

void entry_stop(struct entry *entry)
{
    timer_stop(&entry->timer);
    list_unlink(&entry->in_entries);
    entry->journal = NULL;
}

void entry_close(struct entry *entry)
{
    if (entry->journal && entry->is_in_journal)
        journal_remove(entry->journal, entry->kind, entry->id);
    entry_stop(entry);
}

void entries_write_all(void)
{
    struct le *element;

    LIST_FOREACH (&entries, element)
        entry_write(element->data);
}

struct loading {
    struct journal *journal;
    const char *kind;
    entry_reader *read;
    void *context;
};

static void load_page(const char *id, const char *text, size_t length, void *context)
{
    const struct loading *loading = context;
    struct page *page = page_read(text, length);
    bool has_owner = page && loading->read(loading->context, id, page);

    if (!page || page_is_damaged(page)) {
        count(COUNT_JOURNAL_PAGES_DAMAGED);
        log_error(NULL, "the journal's page of %s %s is damaged, or of a later release",
                  loading->kind, id);
    }
    if (!has_owner)
        journal_remove(loading->journal, loading->kind, id);
    page_free(page);
}

void entries_load(struct journal *journal, const char *kind, entry_reader *read, void *context)
{
    if (journal)
        journal_load(journal, kind, load_page, &(struct loading){journal, kind, read, context});
}
