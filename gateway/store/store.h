/* What signalling keeps across a restart. This header is all that signalling knows of the store,
 * so a simulation can link another in its place.
 *
 * For the signalling thread only. Saving and removing copy their arguments, queue the change and
 * return at once; changes reach the disk in order. They return false if the queue has no room. The
 * store logs and counts every failure itself.
 *
 * Loading reads the disk, so it is for the start, before any call. What a visit is given is lent
 * for that visit. A database that cannot be read yields nothing. */
#pragma once

#include "config/config.h"
#include "eirene/uui.h"

struct call_record;
struct store;

/* False while changes are failing or held up. */
bool store_is_working(const struct store *store);

typedef void store_handler(void *owner, bool stored);

/* Asks to be told when a change is safe on the disk, or has failed for good. While the database is
 * locked or full that can take any time. The handler runs from the loop, and only if the change was
 * queued. A receipt lives inside its owner, who cancels it before going. */
struct store_receipt {
    store_handler *handler; /* the owner sets these two */
    void *owner;
    struct store_change *change; /* NULL unless it is waiting */
};

/* The handler will not run. The change is made all the same. */
void store_receipt_cancel(struct store_receipt *receipt);

struct stored_registration {
    const char *console;
    const char *contact;
    struct address source; /* with its transport */
    const char *call_id;
    uint32_t cseq;
    int64_t expires_at;     /* milliseconds since 1970 */
    const char *user_agent; /* either of these two may be NULL, and is then loaded as empty */
    const char *seal;       /* the registrar's mark of the credentials; never shown */
};

typedef void store_registration_visitor(const struct stored_registration *registration,
                                        void *context);

/* A console has one registration, which this replaces. */
bool store_save_registration(struct store *store, const struct stored_registration *registration);
bool store_remove_registration(struct store *store, const char *console);
/* Expired ones too, and those of consoles that have left the configuration. */
void store_load_registrations(struct store *store, store_registration_visitor *visit,
                              void *context);

/* What the operator has set in place of the file's. */
struct stored_forwarding {
    const char *console;
    enum forwarding_kind kind;
    struct number to; /* empty for off */
};

typedef void store_forwarding_visitor(const struct stored_forwarding *forwarding, void *context);

bool store_save_forwarding(struct store *store, const struct stored_forwarding *forwarding);
bool store_remove_forwarding(struct store *store, const char *console, enum forwarding_kind kind);
void store_load_forwardings(struct store *store, store_forwarding_visitor *visit, void *context);

/* The last ptime from a satellite peer. Loading leaves `ptime_ms` as it is if there is none. */
bool store_save_ptime(struct store *store, const char *peer, unsigned ptime_ms);
void store_load_ptime(struct store *store, const char *peer, unsigned *ptime_ms);

/* One mobile's report of a high-priority call. Times are milliseconds since 1970. */
struct stored_confirmation {
    int64_t received_at;
    const char *call_id; /* of the call that brought the report */
    const char *caller;  /* these two are empty when unknown */
    const char *functional_number;
    struct uui uui; /* as it came */

    const char *group_call_reference;
    bool initiator;
    int64_t ended_at;
    int64_t duration_ms;
};

/* Every report is kept. One that repeats an earlier one is marked so. */
bool store_save_confirmation(struct store *store, const struct stored_confirmation *confirmation,
                             struct store_receipt *receipt);

/* Records have a queue of their own, which the other changes overtake. `receipt` may be NULL. */
bool store_save_record(struct store *store, const struct call_record *record,
                       struct store_receipt *receipt);
