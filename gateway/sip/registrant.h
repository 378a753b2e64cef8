/* Our registration at a peer that needs one (RFC 3261 10.2, TS 102 744-4-1 5.3.2.1). It is held at
 * one of the peer's addresses at a time. For any other peer these functions do nothing. */
#pragma once

#include "base/timer.h"
#include "config/config.h"
#include "sip/compose.h"

struct sip_peer;

struct registrant {
    bool is_barred;
    bool is_registered;
    bool is_retrying;      /* the last REGISTER failed, so the next is already planned */
    struct address server; /* where the registration is held */
    struct address asked;  /* where the last REGISTER went */
    size_t failures;       /* since the last success or pause */
    char call_id[2 * TAG_SIZE];
    uint32_t cseq;
    struct client_transaction *transaction; /* NULL while none is out */
    struct timer next;
    struct timer expiry;
};

/* Whether a new call may go to this address of the peer. */
bool registrant_admits(const struct sip_peer *peer, struct address address);
/* Whether the peer needs a registration that we do not have. */
bool registrant_is_missing(const struct sip_peer *peer);

/* While it is not allowed, as when there is no bearer, we are not registered and do not try. */
void registrant_allow(struct sip_peer *peer, bool allowed);
/* The peer has gained or lost an address. */
void registrant_note_addresses(struct sip_peer *peer);
/* The server may have forgotten us, so a registration that we hold is refreshed now. */
void registrant_doubt(struct sip_peer *peer);
/* Before the peer takes `next` as its configuration. */
void registrant_reconfigure(struct sip_peer *peer, const struct peer_config *next);
void registrant_stop(struct sip_peer *peer);
