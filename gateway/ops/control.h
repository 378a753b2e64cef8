/* The control socket. A client sends one line and gets one line; nothing it does or fails to do
 * makes the loop wait. */
#pragma once

#include "gateway.h"

enum {
    CONTROL_MAX_CLIENTS = 32,
    CONTROL_MAX_REQUEST = 4096, /* bytes, with the newline */
    CONTROL_PATIENCE_MS = 5000, /* for the whole request, and for each piece of the reply */
};

struct control;

/* Borrows `path` and `gateway`. It replaces any socket at `path`, so the caller must hold the state
 * directory's lock. Returns 0 or an errno value. */
int control_open(struct control **control, const char *path, struct gateway *gateway);
/* Until it has one, it answers as a standby. */
void control_set_gateway(struct control *control, struct gateway *gateway);
/* Drops the clients and removes the socket. NULL is allowed. */
void control_close(struct control *control);
