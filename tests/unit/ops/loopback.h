/* A plain UDP socket on loopback, to play the far end. */
#pragma once

#include <sys/socket.h>

#include "base/address.h"
#include "testing.h"

/* Returns its descriptor, and sets `address` to where the kernel bound it. */
static inline int open_loopback(struct address *address)
{
    struct sockaddr_in name = address_to_socket((struct address){INADDR_LOOPBACK, 0});
    socklen_t size = sizeof name;
    int descriptor = socket(AF_INET, SOCK_DGRAM, 0);

    assert_int_equal(bind(descriptor, (struct sockaddr *)&name, size), 0);
    assert_int_equal(getsockname(descriptor, (struct sockaddr *)&name, &size), 0);
    *address = address_from_socket(&name);
    return descriptor;
}
