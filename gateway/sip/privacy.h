/* A withheld number in SIP's terms (RFC 3323, RFC 3325). Who may see one is the call's decision. */
#pragma once

#include "call/leg.h"
#include "sip/peer.h"

/* Whether the Privacy header has this value. */
bool privacy_lists(const struct message *message, const char *value);
/* Whether the sender's number is to be withheld, by Privacy or by an initial INVITE's From. */
bool asks_for_privacy(const struct message *message);

/* These two are for an initial INVITE. */
void write_caller_uri(struct text *text, const struct sip_peer *peer,
                      const struct party_state *caller);
void write_privacy(struct text *headers, const struct sip_peer *peer,
                   const struct party_state *caller);
