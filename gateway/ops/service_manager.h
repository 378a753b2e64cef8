/* Tells systemd that we are ready or stopping, and feeds its watchdog for as long as the signalling
 * thread and every media thread turn (sd_notify(3)). Without NOTIFY_SOCKET it does nothing.
 * For the signalling thread. */
#pragma once

#include "gateway.h"
#include "media/media.h"

/* Borrows both until it is stopped. Without a gateway it reports a standby. Returns 0 or an errno
 * value. */
int service_manager_start(struct media_engine *media);
void service_manager_set_gateway(struct gateway *gateway);
void service_manager_announce_stop(void);
/* Allowed when it has not started. */
void service_manager_stop(void);
