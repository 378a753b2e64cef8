/* What we tell a peer that we can do, and the check of a request against it (RFC 3261 8.2). */
#pragma once

#include "sip/server.h"

/* Each adds whole header lines. */
void write_allow(struct text *headers, const struct sip_peer *peer);
void write_accept(struct text *headers, const struct sip_peer *peer);
void write_supported(struct text *headers, const struct sip_peer *peer);
void write_recv_info(struct text *headers);
void write_requirements(struct text *headers, const struct sip_peer *peer, enum method method);

/* Refuses a request that asks for what we cannot do, and returns whether it passed. */
bool screen_request(struct sip_peer *peer, struct server_transaction *transaction);
void refuse_body_type(struct server_transaction *transaction, const char *accepted);
void answer_options(struct sip_peer *peer, struct server_transaction *transaction, unsigned status);
