/* The invariants that concern calls: records, pools and precedence. What a call asked for is taken
 * from the wire, and the limits from the site, not from the gateway. */
#pragma once

#include "site.h"

struct call_record;
struct gateway;

void audit_begin(void);
/* After the site's limits have changed. */
void audit_new_limits(void);

/* This datagram is about to reach the gateway. */
void audit_delivery(const struct neighbour *from, const char *text);
/* A leg has just been given media at this peer. */
void audit_lines(const struct neighbour *neighbour);
void audit_record(const struct call_record *record);
/* Between events. */
void audit_calls(const struct gateway *gateway);
/* The gateway has died. */
void audit_kill(void);
/* Once all is quiet. */
void audit_end(void);
