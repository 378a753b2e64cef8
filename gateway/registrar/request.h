/* One REGISTER on its way through the registrar. All that it points to is borrowed. */
#pragma once

#include "registrar/account.h"

struct registrar {
    struct sip_stack *stack; /* these two are borrowed */
    struct store *store;
    struct list accounts;
    struct nonce_issuer nonces;
    struct throttle throttle;
};

struct register_request {
    struct registrar *registrar;
    struct listener *listener;
    struct message *message;

    unsigned status; /* these two are the answer */
    struct content content;
};

void request_refuse(struct register_request *request, unsigned status, const char *why);
/* By user, host and port (RFC 3261 19.1.4). */
bool uris_match(struct pl one, struct pl other);

/* login.c: RFC 3261 10.3, step 3. */
enum login {
    LOGIN_REFUSED, /* the request has its answer */
    LOGIN_ACCEPTED,
    LOGIN_REPEATED, /* a retransmission of the account's last request */
};

enum login request_log_in(struct register_request *request, struct account **account);

/* update.c: steps 4 to 8. It gives the request its answer. */
void request_update(struct register_request *request, struct account *account);
