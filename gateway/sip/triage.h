/* Tells from a glance at a message's text how urgent it is. A wrong guess about an odd message
 * costs it no more than its place: a call is parsed before it is refused. */
#pragma once

#include "sip/peer.h"

/* LANE_KINDS for the ACK of a call that was shed, which needs nothing more. */
enum lane_kind triage(const struct sip_peer *peer, struct pl text);
