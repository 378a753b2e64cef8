/* Defines a function that the gateway links against, whatever its arguments. */
#pragma once

#include <errno.h>

#include "fuzz.h"

#define RETURNS(value, name)                                                                       \
    long name(void);                                                                               \
    long name(void)                                                                                \
    {                                                                                              \
        return value;                                                                              \
    }
#define IDLE(name)      RETURNS(0, name)
#define FAILS(name)     RETURNS(ENOSYS, name)
#define UNREACHED(name) RETURNS((CHECK(!#name), 0), name)
