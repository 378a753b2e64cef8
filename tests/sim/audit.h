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
void audit_record_written(const char *id, bool unless_stored);
bool audit_records_are_written(void);
/* Between events. */
void audit_calls(const struct gateway *gateway);
/* Just before a kill, and just after the next start. */
void audit_kill(const struct gateway *gateway);
void audit_start(const struct gateway *gateway);
/* Once all is quiet. */
void audit_end(void);
