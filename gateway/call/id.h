/* The name by which the log and the CLI know a call. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct call_id {
    char text[13];
};

/* Whether random_token() could have made this id, of a call or its recording, in `size` bytes. */
bool id_is_well_formed(const char *id, size_t size);
