/* Serves etc/RAILGATE-MIB.txt as an AgentX subagent of snmpd (RFC 2741). net-snmp blocks and keeps
 * its state in globals, so it has a thread of its own, and is started once in a process. These two
 * are for the signalling thread. */
#pragma once

/* Copies the path of snmpd's socket, which need not exist yet. Returns 0 or an errno value. */
int subagent_start(const char *socket_path);
/* Gives waiting notifications up to a second. Allowed when it has not started. */
void subagent_stop(void);
