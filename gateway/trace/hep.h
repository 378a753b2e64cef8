/* Sends copies of SIP messages to a collector, by version 3 of the Homer Encapsulation Protocol. */
#pragma once

#include "trace/trace.h"

struct hep;

/* Freed by mem_deref(). Returns 0 or an errno value. */
int hep_open(struct hep **opened, const struct trace_config *config, uint8_t dscp);
/* Never waits. What cannot be sent is counted. */
void hep_send(struct hep *hep, const struct trace_record *record);
