/* What the acceptors need of the streams. */
#pragma once

#include "base/host.h"

/* A TCP socket with our options, which accepted ones inherit; or -1, with errno set. */
int stream_descriptor(uint8_t dscp);
/* Takes over `descriptor`, and closes it on failure. `tls` is NULL for plain TCP. */
struct host_stream *stream_accepted(int descriptor, struct host_tls *tls);
