/* Any octets as a page of each kind in the journal of a gateway that starts. By the input's length,
 * the neighbours answer or are silent, and the page is there once or under two ids. */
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

enum kind {
    CALL,
    RECORDING,
    REGISTRATION,
    FORWARDINGS,
    KINDS
};

static const struct {
    const char *name;
    const char *ids[MOST_PAGES];
} kinds[KINDS] = {
    [CALL] = {"call", {"00000000000a", "00000000000b"}},
    [RECORDING] = {"recording",
                   {"0000000000000000000000000000000a", "0000000000000000000000000000000b"}},
    [REGISTRATION] = {"registration", {"south", "SOUTH"}},
    [FORWARDINGS] = {"forwardings", {"all", "other"}},
};

/* Only one of a pair reads registrations and forwardings. */
static const char pair[] =
    "[journal]\nredis = 127.0.0.9\npassword = a-long-enough-password\nvirtual_address = 127.0.0.1\n"
    "[console south]\nnumbers = 301\nlisten = 127.0.0.1\nheartbeat = off\nusername = south\n"
    "realm = fts.example\npassword = a-long-enough-password\nnetworks = 127.0.0.0/24\n";

struct journal {
    const char *text;
    size_t length;
    size_t page_count;
    bool holds[KINDS][MOST_PAGES];
    bool was_loaded[KINDS];
};

static enum kind kind_named(const char *name)
{
    enum kind kind = CALL;

    while (kind < KINDS && strcmp(kinds[kind].name, name) != 0)
        kind++;
    CHECK(kind < KINDS);
    return kind;
}

static bool *holding(struct journal *journal, const char *name, const char *id)
{
    enum kind kind = kind_named(name);
    size_t page = strcmp(id, kinds[kind].ids[0]) != 0;

    CHECK(strcmp(id, kinds[kind].ids[page]) == 0);
    return &journal->holds[kind][page];
}

void journal_on_late_pages(struct journal *journal, journal_late_handler *handler, void *owner)
{
    (void)journal;
    (void)handler;
    (void)owner;
}

void journal_load(struct journal *journal, const char *kind, journal_visitor *visit, void *context)
{
    enum kind known = kind_named(kind);

    journal->was_loaded[known] = true;
    for (size_t i = 0; i < MOST_PAGES && i < journal->page_count; i++) {
        journal->holds[known][i] = true;
        visit(kinds[known].ids[i], journal->text, journal->length, context);
    }
}

/* Whatever was read, what is written from it must be a page for the next start. */
void journal_put(struct journal *journal, const char *kind, const char *id, const char *page,
                 size_t length)
{
    struct page *again = page_read(page, length);

    CHECK(again);
    page_free(again);
    *holding(journal, kind, id) = true;
}

void journal_remove(struct journal *journal, const char *kind, const char *id)
{
    *holding(journal, kind, id) = false;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    rig_further_sections = pair;

    struct journal journal = {(const char *)data, size, size % 8 == 7 ? 2 : 1};
    struct gateway *gateway = rig_start(&journal, size % 3 != 0);
    size_t calls = gateway_status(gateway).calls;

    clock_advance(PAST_THE_REFRESH_MS);
    rig_stop(gateway);
    CHECK(rig_records >= calls && rig_records <= journal.page_count);
    CHECK(!journal.holds[CALL][0] && !journal.holds[RECORDING][0]);
    for (size_t kind = 0; kind < KINDS; kind++)
        CHECK(journal.was_loaded[kind] && !journal.holds[kind][1]);
    return 0;
}
