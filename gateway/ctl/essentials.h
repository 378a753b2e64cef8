/* What people want to read of a SIP or Q.931 message, in text that is safe on a terminal. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct essentials {
    char name[48]; /* these two are printable ASCII */
    char details[160];
    char *text; /* the whole message in lines; the caller frees it with free() */
};

/* False without memory. */
bool essentials_read(struct essentials *read, bool is_sip, const char *octets, size_t length);
