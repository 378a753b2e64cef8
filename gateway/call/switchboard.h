/* The switchboard owns every call, and the pools that no single peer owns. Protocols bring it their
 * incoming legs. */
#pragma once

#include "call/overload.h"
#include "call/record.h"
#include "call/recording.h"

struct call_view;
struct journal;

enum service {
    SERVICE_NORMAL,
    SERVICE_MAINTENANCE, /* only emergency calls pass */
    SERVICE_STOPPING,
};

struct switchboard {
    const struct config *config; /* these four are borrowed */
    struct media_engine *media;
    struct journal *journal;                   /* may be NULL */
    struct peer **peers;                       /* by peer_config.index */
    const struct recording_ops *recording_ops; /* needed only if a route records */
    void *recorder;
    call_record_handler *keep_record; /* may be NULL */
    void *record_keeper;
    enum service service;
    struct overload overload;
    struct mlpp_pool call_pool;
    struct mlpp_pool port_pool;
    struct list calls;   /* oldest first */
    size_t calls_listed; /* libre would walk the list to count them */
    uint64_t last_serial;
};

#define CALL_PAGES "call" /* their kind in the journal */

/* Takes up the calls in the journal, or clears them. For the start, once the peers are there. */
void switchboard_resume(struct switchboard *board);

/* As much of a claimed priority as the peer may have, or PRIORITY_NOT_GIVEN. */
int offer_granted_claim(const struct peer_config *from, int claimed);
/* The priority that a new call gets. `claimed` may be PRIORITY_NOT_GIVEN, and `route`, which
 * `called` takes, NULL. The own route of a number behind a service code counts if more urgent. */
unsigned offer_priority(const struct config *config, const struct peer_config *from,
                        const struct route_config *route, const struct number *called, int claimed);

/* For a protocol that does not queue its calls. If this one is to give way to overload, it is
 * counted, and the protocol refuses it with CAUSE_CONGESTION. */
bool switchboard_sheds(struct switchboard *board, struct peer *from, const struct setup *setup);

/* Makes a call of an incoming leg, or releases the leg. Takes over the reference to it. */
void switchboard_offer(struct switchboard *board, struct leg *leg, const struct setup *setup);

/* Whether the call that `leg` belongs to can go on over another leg. */
bool switchboard_can_replace(const struct leg *leg);
/* Puts an incoming leg of the same peer in the place of `old`, with its line and its ports. Takes
 * over the reference to it. Its `priority` can make the call more urgent, and never less. */
void switchboard_replace(struct leg *old, struct leg *replacement, int priority);

/* For a resource that only the protocol knows to be full: ends the call of `victim` at once, in
 * favour of that of `newcomer`. Neither leg may have been released. */
void switchboard_preempt(struct leg *victim, const struct leg *newcomer);

/* Ends one call for the operator. False if there is no such call. */
bool switchboard_release(struct switchboard *board, const char *call_id, unsigned cause);

/* Ends every call at once, and refuses new ones from now on. */
void switchboard_stop(struct switchboard *board);

void switchboard_visit(const struct switchboard *board,
                       void (*visit)(const struct call_view *call, void *context), void *context);
