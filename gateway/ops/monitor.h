/* Looks the gateway over four times a second. It raises the alarms that no one part can see for
 * itself, and publishes the snapshot that SNMP and the metrics page read. */
#pragma once

#include "gateway.h"

struct monitor;

/* Borrows `gateway`, and copies what it needs of `config`. Returns 0 or an errno value. */
int monitor_start(struct monitor **started, const struct gateway *gateway,
                  const struct config *config);
/* NULL is allowed. */
void monitor_stop(struct monitor *monitor);
