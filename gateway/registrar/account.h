/* A console that registers: who may speak for it, and its one binding. The registrar owns it. */
#pragma once

#include "registrar/carried.h"
#include "registrar/digest.h"
#include "registrar/nonce.h"
#include "registrar/throttle.h"
#include "sip/peer.h"
#include "store/store.h"

/* What a REGISTER leaves behind. An account's own spans are terminated. */
struct binding {
    struct address source;
    struct pl contact;
    struct pl call_id;
    uint32_t cseq;
    struct pl user_agent;
};

struct account {
    struct le in_registrar;
    struct sip_peer *peer; /* these three are borrowed */
    struct store *store;
    struct journal *journal; /* NULL unless this machine is one of a pair */
    bool was_carried;        /* the journal told of it at the start */

    struct binding *binding; /* the last that it made, until that runs out */
    struct digest seal;      /* of the credentials that made it */
    struct timer expiry;

    struct nonce_use last_use;
    struct allowance refreshes; /* apart from its IP's, which others can spend */

    /* The last request that proved itself, and our answer, in case it comes again. */
    struct message *request;
    struct packet *response;
    uint64_t answered_at;
};

static inline const struct peer_config *account_config(const struct account *account)
{
    return account->peer->base.config;
}

/* Freed by mem_deref(), which leaves its registration in the store. NULL without memory. */
struct account *account_new(struct sip_peer *peer, struct store *store);

/* Whether `ip` is in its networks, and `listener` is where it registers. */
bool account_is_near(const struct account *account, const struct listener *listener, uint32_t ip);
/* H(username:realm:password), or NULL if the configuration lacks this one. */
const char *account_secret(const struct account *account, enum digest_algorithm algorithm);

/* NULL unless calls can reach it: a binding is of no use once its connection has closed. */
const struct binding *account_live_binding(const struct account *account);
/* Replaces the binding by a copy of this one. False without memory, and then nothing changes. */
bool account_bind(struct account *account, const struct binding *binding, uint64_t duration_ms);
/* `why` is for the log. */
void account_unbind(struct account *account, const char *why);
/* Takes up a registration from before a restart, if the console could still make it. */
bool account_restore(struct account *account, const struct stored_registration *stored);
/* After a reload: whether the console could still make the binding that it has. */
bool account_binding_holds(const struct account *account);
/* Rounded up, since 0 would mean that the binding is gone. */
uint32_t account_seconds_left(const struct account *account);
