/* The NSS. Each call is INVITE, a reliable 180, PRACK, 200, ACK and BYE, as TS 103 389 has it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Calls to this number go to the second callee and do not talk. */
#define ROUTINE_NUMBER "04972000001"

void caller_open(const char *subnet);
/* Replaces what is left of the last order for that kind. A hold of 0 is for ever. False if there is
 * no such kind. */
bool caller_dial(const char *kind, unsigned rate, unsigned count, unsigned hold_ms);
void caller_run(void);
/* The callee has got this call's INVITE. */
void caller_note_arrival(unsigned serial, int64_t wall_clock_us);
/* As the members of a JSON object. */
void caller_report(void);
