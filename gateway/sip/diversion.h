/* A call's history as the Diversion header of RFC 5806, mapped as in RFC 7544. */
#pragma once

#include "sip/peer.h"

/* Leaves `history` alone when the INVITE has no Diversion that can be read. */
void read_diversion(const struct message *invite, const struct number *called,
                    struct history *history);
void write_diversion(struct text *headers, const struct sip_peer *peer,
                     const struct history *history);
