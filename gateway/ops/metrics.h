/* The counters and the latest snapshot, in Prometheus's text format. For any thread. */
#pragma once

#define METRICS_CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* Returns 0 with text for free(), or an errno value. */
int metrics_page(char **page);
