/* spandsp with its states as complete types, so that they can live inside ours. */
#pragma once

#define SPANDSP_EXPOSE_INTERNAL_STRUCTURES
#include <spandsp.h>

enum {
    IDLE_OCTET = 0xd5 /* silence in A-law */
};
