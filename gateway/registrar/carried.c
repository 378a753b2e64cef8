#include "registrar/carried.h"

#include "journal/entry.h"

enum {
    LARGEST_PAGE = 128 * 1024, /* a whole REGISTER, with every byte escaped */
};

static const char kind[] = "registration";

static void describe(void *owner, struct page *page)
{
    struct stored_registration *registration = owner;

    page_string(page, "contact", &registration->contact);
    page_address(page, "source", &registration->source);
    page_string(page, "call_id", &registration->call_id);
    PAGE_FIELD(page, "cseq", registration->cseq, UINT32_MAX);
    PAGE_FIELD(page, "expires_at", registration->expires_at, INT64_MAX);
    page_string(page, "user_agent", &registration->user_agent);
    page_string(page, "seal", &registration->seal);
}

void carried_save(struct journal *journal, const struct stored_registration *registration)
{
    static char buffer[LARGEST_PAGE];
    struct text text = text_in(buffer, sizeof buffer);
    struct stored_registration described = *registration;

    if (journal && page_write(&text, describe, &described))
        journal_put(journal, kind, registration->console, text.start, text.length);
}

void carried_remove(struct journal *journal, const char *console)
{
    carried_save(journal, &(struct stored_registration){.console = console});
}

struct loading {
    carried_visitor *visit;
    void *context;
};

static bool read_page(void *context, const char *console, struct page *page)
{
    const struct loading *loading = context;
    struct stored_registration registration = {.console = console};

    describe(&registration, page);
    return !page_is_damaged(page) && loading->visit(&registration, loading->context);
}

void carried_load(struct journal *journal, carried_visitor *visit, void *context)
{
    entries_load(journal, kind, read_page, &(struct loading){visit, context});
}
