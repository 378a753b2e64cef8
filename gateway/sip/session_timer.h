/* What the two ends of a dialog have agreed about refreshing it (RFC 4028, TS 103 389 6.4.9).
 * Plain data; the leg runs the clocks. Times are seconds, as on the wire. */
#pragma once

#include "sip/peer.h"

struct session_timer {
    uint32_t interval; /* 0 while the session has no timer */
    uint32_t min_se;
    bool we_refresh;
    bool is_required; /* even if the peer shows no support */
};

void session_timer_init(struct session_timer *timer, const struct sip_peer *peer);

/* As the receiver of an INVITE or UPDATE. False, with Min-SE in `headers`, if it calls for 422. */
bool session_timer_check(const struct sip_peer *peer, const struct message *request,
                         struct text *headers);
/* Takes on what the request asks for, and writes the headers of the 2xx. */
void session_timer_accept(struct session_timer *timer, const struct sip_peer *peer,
                          const struct message *request, struct text *headers);

/* As the sender of an INVITE or UPDATE. */
void session_timer_request(const struct session_timer *timer, const struct sip_peer *peer,
                           bool initial, struct text *headers);
void session_timer_take_response(struct session_timer *timer, const struct sip_peer *peer,
                                 const struct message *response);
/* Learns from a 422. False if it teaches nothing, so that a retry would fail again. */
bool session_timer_raise(struct session_timer *timer, struct sip_peer *peer,
                         const struct message *response);

/* Milliseconds from the last refresh until the session is to be ended. */
uint64_t session_timer_lifetime(const struct session_timer *timer);
