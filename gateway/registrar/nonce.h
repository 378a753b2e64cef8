/* Nonces that cost no memory until a console has proved itself with one. Each says when it was
 * issued, and is signed together with the IP that it went to. */
#pragma once

#include "sip/syntax.h"

enum {
    NONCE_LIFE_MS = 60000,
};

struct nonce_issuer {
    uint8_t key[32];
    uint64_t last_serial;
};

/* Empty if it could not be signed. */
struct nonce {
    char text[65];
};

/* Of all uses by one console, each must come after the last: so none can be replayed. */
struct nonce_use {
    uint64_t serial;
    uint32_t count;
};

void nonce_issuer_init(struct nonce_issuer *issuer);
struct nonce nonce_issue(struct nonce_issuer *issuer, uint32_t ip);
/* Its serial if it is ours, went to this IP and is still fresh; else 0. */
uint64_t nonce_check(const struct nonce_issuer *issuer, struct pl nonce, uint32_t ip);

bool nonce_use_follows(struct nonce_use use, struct nonce_use last);
