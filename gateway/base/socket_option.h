/* Socket options that are one number. */
#pragma once

#include <stdbool.h>
#include <sys/socket.h>

static inline bool set_option(int descriptor, int level, int option, int value)
{
    return setsockopt(descriptor, level, option, &value, sizeof value) == 0;
}
