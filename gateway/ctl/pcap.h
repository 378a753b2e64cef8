/* Writes a call's messages as a capture file, with IP, UDP and TCP headers made up around them. */
#pragma once

#include "ctl/traced.h"

/* Only its owner can read the file. Returns 0 or an errno value. */
int pcap_write(const char *path, const struct traced *messages, size_t count);
