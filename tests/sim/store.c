/* store/store.h, for a gateway at which nobody registers, forwards or confirms. A record takes its
 * time to reach the disk, and a kill loses those that have not. */
#include "store/store.h"

#include "audit.h"
#include "call/record.h"
#include "machine.h"

struct store_change {
    const char *id;
    bool may_be_stored;
    uint64_t saved_at;
    struct store_receipt *receipt;
};

static void on_written(void *owner)
{
    const struct store_change *change = owner;
    struct store_receipt *receipt = change->receipt;

    if (world.last_kill >= change->saved_at)
        return;
    audit_record_written(change->id, change->may_be_stored);
    if (receipt) {
        receipt->change = NULL;
        receipt->handler(receipt->owner, true);
    }
}

bool store_save_record(struct store *store, const struct call_record *record,
                       struct store_receipt *receipt)
{
    struct store_change *change = keep(sizeof *change);

    (void)store;
    *change =
        (struct store_change){printed("%s", record->id), record->may_be_stored, world.now, receipt};
    if (receipt)
        receipt->change = change;
    if (!gateway_is_dead) {
        audit_record(record);
        after(between(1, STORED_WITHIN_MS), on_written, change);
    }
    return true;
}

void store_receipt_cancel(struct store_receipt *receipt)
{
    if (receipt->change)
        receipt->change->receipt = NULL;
    receipt->change = NULL;
}

void store_load_registrations(struct store *store, store_registration_visitor *visit, void *context)
{
    (void)store;
    (void)visit;
    (void)context;
}

void store_load_forwardings(struct store *store, store_forwarding_visitor *visit, void *context)
{
    (void)store;
    (void)visit;
    (void)context;
}
