/* The bearer of a satellite link (TS 102 744-4-1 5.3.1): a primary context for signalling, and a
 * secondary one as large as its calls need. After each change it compares what the calls want with
 * what the terminal has granted, and runs one procedure for the difference. Knows no SIP.
 * Handlers run from the loop, never from inside these calls. */
#pragma once

#include <re.h>

#include "config/config.h"

struct bearer;
struct store;

enum bearer_verdict {
    BEARER_GRANTED,
    /* After each of these the share is no longer held. */
    BEARER_FULL,        /* it cannot be enlarged, but it carries the other calls */
    BEARER_REFUSED,     /* the network would not activate it */
    BEARER_UNAVAILABLE, /* there is no terminal, or no primary context */
    BEARER_LOST,        /* it had been granted */
};

/* One call's part. It lives inside its owner, who sets the first four, and gives it back before
 * going. */
struct bearer_share {
    void (*handler)(void *owner, enum bearer_verdict verdict);
    void *owner;
    const unsigned *priority; /* the most urgent is served first; it may change meanwhile */
    unsigned ptime_ms;
    struct le in_bearer;
};

/* The primary context has gone, or there is a new one. */
typedef void bearer_state_handler(void *owner, const struct bearer *bearer);

/* Borrows `config` and `store`, which it reads, so it belongs to the start. Freed by mem_deref()
 * once no share is held. NULL without memory. */
struct bearer *bearer_new(const struct terminal_config *config, struct store *store,
                          bearer_state_handler *on_state, void *owner);

/* False at first. A terminal that is out of reach is taken to keep what it had. */
bool bearer_has_primary(const struct bearer *bearer);
/* Whether nothing is left to give back, as far as the terminal lets us. */
bool bearer_is_quiet(const struct bearer *bearer);
/* The address of the primary context, or 0. */
uint32_t bearer_ip(const struct bearer *bearer);

/* 5.3.3.2: the last that the server has given, even before a restart. */
unsigned bearer_ptime(const struct bearer *bearer);
void bearer_note_ptime(struct bearer *bearer, unsigned ptime_ms);

/* For a new call. A verdict follows. */
void bearer_ask(struct bearer *bearer, struct bearer_share *share);
/* For a call that is up already. */
void bearer_keep(struct bearer *bearer, struct bearer_share *share);
void bearer_resize(struct bearer *bearer, struct bearer_share *share, unsigned ptime_ms);
/* Harmless if it is not held. */
void bearer_give_back(struct bearer *bearer, struct bearer_share *share);

/* The shares that have been granted, oldest first. */
const struct list *bearer_carried(const struct bearer *bearer);
/* In kbit/s, as is the next. */
unsigned bearer_rate_of(const struct bearer_share *share);
/* How much the carried shares would have to give back for `share` to fit what has been granted. */
unsigned bearer_shortfall(const struct bearer *bearer, const struct bearer_share *share);
