/* store/store.h, for a gateway at which nobody registers, forwards or confirms. */
#include "store/store.h"

#include "audit.h"
#include "machine.h"

bool store_save_record(struct store *store, const struct call_record *record,
                       struct store_receipt *receipt)
{
    (void)store, (void)receipt;
    if (!gateway_is_dead)
        audit_record(record);
    return true;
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
