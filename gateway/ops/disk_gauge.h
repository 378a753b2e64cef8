/* How full a disk is. Asking a sick disk can take for ever, so a thread of its own asks, once a
 * second. There is one gauge in a process. */
#pragma once

/* Copies `path`. Returns 0 or an errno value. */
int disk_gauge_start(const char *path);
/* Does not wait long for a disk that hangs. Allowed when it has not started. */
void disk_gauge_stop(void);

/* As df(1) reckons it; 0 until it is known. */
unsigned disk_gauge_percent(void);
