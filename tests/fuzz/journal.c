/* Any octets as a call's page in the journal of a gateway that starts. By the input's length, the
 * neighbours answer or are silent, and the page is there once or under two ids. */
#include <string.h>

#include "bare_host.h"
#include "fuzz.h"
#include "journal/journal.h"
#include "journal/page.h"
#include "rig.h"

enum {
    MOST_PAGES = 2,
    PAST_THE_REFRESH_MS = 12000,
};

static const char *const ids[MOST_PAGES] = {"00000000000a", "00000000000b"};

struct journal {
    const char *text;
    size_t length;
    size_t page_count;
    bool holds[MOST_PAGES];
};

static bool *holding(struct journal *journal, const char *id)
{
    CHECK(strcmp(id, ids[0]) == 0 || strcmp(id, ids[1]) == 0);
    return &journal->holds[strcmp(id, ids[0]) != 0];
}

void journal_on_late_pages(struct journal *journal, journal_late_handler *handler, void *owner)
{
    (void)journal;
    (void)handler;
    (void)owner;
}

void journal_load(struct journal *journal, const char *kind, journal_visitor *visit, void *context)
{
    for (size_t i = 0; i < MOST_PAGES && i < journal->page_count && !strcmp(kind, "call"); i++) {
        journal->holds[i] = true;
        visit(ids[i], journal->text, journal->length, context);
    }
}

/* Whatever was read, what is written from it must be a page for the next start. */
void journal_put(struct journal *journal, const char *kind, const char *id, const char *page,
                 size_t length)
{
    struct page *again = page_read(page, length);

    CHECK(again);
    page_free(again);
    if (strcmp(kind, "call") == 0)
        *holding(journal, id) = true;
}

void journal_remove(struct journal *journal, const char *kind, const char *id)
{
    if (strcmp(kind, "call") == 0)
        *holding(journal, id) = false;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct journal journal = {(const char *)data, size, size % 8 == 7 ? 2 : 1};
    struct gateway *gateway = rig_start(&journal, size % 3 != 0);
    size_t calls = gateway_status(gateway).calls;

    clock_advance(PAST_THE_REFRESH_MS);
    rig_stop(gateway);
    CHECK(rig_records >= calls && rig_records <= journal.page_count);
    CHECK(!journal.holds[0] && !journal.holds[1]);
    return 0;
}
