/* The notifications that snmpd has yet to confirm. Signalling adds them, and the subagent's thread
 * takes them in order. When the queue is full the oldest is dropped and counted, so that what
 * arrives in the end tells how things stand now. */
#pragma once

#include "base/notice.h"
#include "snmp/values.h"

enum {
    NOTIFICATIONS_CAPACITY = 1024,
};

void notifications_add_start(void);
/* False for a kind of notice that the MIB has no notification for. */
bool notifications_add(const struct notice *notice);

/* The oldest as an AgentX PDU, which the caller owns, and its number. It stays in the queue. NULL
 * if there is none, or no memory. */
netsnmp_pdu *notifications_oldest(uint32_t *sequence);
/* Removes it, unless it has been dropped meanwhile. */
void notifications_confirm(uint32_t sequence);
