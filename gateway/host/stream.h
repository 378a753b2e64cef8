/* What the acceptors and serial lines need of the streams. */
#pragma once

#include "base/host.h"

/* A TCP socket with our options, which accepted ones inherit; or -1, with errno set. */
int stream_descriptor(uint8_t dscp);
/* Takes over `descriptor`, and closes it on failure. `tls` is NULL for plain TCP. */
struct host_stream *stream_accepted(int descriptor, struct host_tls *tls);
/* The same for a terminal device that has been set up. */
struct host_stream *stream_of_serial_line(int descriptor);
