/* Checks that the addresses of all peers and consoles can work together: each source belongs to
 * one of them, and nothing collides with our own sockets. */
#pragma once

#include "config/schema.h"

void peer_addresses_check(struct loader *loader);
