#include "record_keeper.h"

#include "call/switchboard.h"
#include "journal/journal.h"
#include "store/store.h"

struct awaited {
    struct le in_keeper;
    struct journal *journal;
    struct store_receipt receipt;
    struct call_id id;
};

static void destroy(void *data)
{
    struct awaited *awaited = data;

    store_receipt_cancel(&awaited->receipt);
    list_unlink(&awaited->in_keeper);
}

/* The store has counted a record that it cannot take, and the journal must not fill with those. */
static void on_receipt(void *owner, bool stored)
{
    struct awaited *awaited = owner;

    (void)stored;
    journal_remove(awaited->journal, CALL_PAGES, awaited->id.text);
    mem_deref(awaited);
}

void record_keeper_take(void *owner, const struct call_record *record)
{
    struct record_keeper *keeper = owner;
    struct awaited *awaited = record->is_in_journal ? mem_zalloc(sizeof *awaited, destroy) : NULL;

    if (!awaited) {
        store_save_record(keeper->store, record, NULL);
        if (record->is_in_journal)
            journal_remove(keeper->journal, CALL_PAGES, record->id);
        return;
    }
    awaited->journal = keeper->journal;
    awaited->receipt = (struct store_receipt){on_receipt, awaited};
    text_copy(awaited->id.text, sizeof awaited->id.text, record->id);
    list_append(&keeper->on_their_way, &awaited->in_keeper, awaited);
    if (!store_save_record(keeper->store, record, &awaited->receipt))
        on_receipt(awaited, false);
}

bool record_keeper_is_waiting(const struct record_keeper *keeper)
{
    return !list_isempty(&keeper->on_their_way) && store_is_working(keeper->store);
}

void record_keeper_note_all_stored(struct record_keeper *keeper)
{
    while (!list_isempty(&keeper->on_their_way))
        on_receipt(list_ledata(list_head(&keeper->on_their_way)), true);
}

void record_keeper_stop(struct record_keeper *keeper)
{
    list_flush(&keeper->on_their_way);
}
