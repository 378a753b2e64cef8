/* The registrar (RFC 3261 10.3): it learns where each console without a fixed address is, and
 * tells the SIP stack. */
#pragma once

#include "base/address.h"

struct journal;
struct peer_config;
struct registrar;
struct sip_stack;
struct store;
struct switchboard;

/* Its strings are lent until the signalling thread next returns to its loop. */
struct registration_view {
    bool registered; /* without it, the rest is zero and NULL */
    const char *contact;
    struct address source;
    uint32_t seconds_left;
    const char *user_agent; /* outside text; empty if the console gave none */
};

/* To be called once the stack has all its peers; it takes up the stored registrations. The three
 * are borrowed, so the registrar is freed first, by mem_deref(). NULL without memory. */
struct registrar *registrar_new(struct sip_stack *stack, struct switchboard *board,
                                struct store *store);

/* From the journal's late pages, for the consoles that are not registered. */
void registrar_take_up(struct registrar *registrar, struct journal *journal);

/* Follows a reload: ends the registrations that no longer hold, and takes on new consoles. */
void registrar_reload(struct registrar *registrar, const struct switchboard *board);

/* A peer that does not register is never registered. */
struct registration_view registrar_view(const struct registrar *registrar,
                                        const struct peer_config *console);
