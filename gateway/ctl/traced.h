/* One message of the daemon's trace, read back from JSON, with what matters in it. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/address.h"
#include "ctl/essentials.h"

struct traced {
    json_t *fields; /* borrowed */
    bool is_sip;    /* or else Q.931 */
    bool is_sent;
    struct address local;
    struct address remote;
    char *octets;
    size_t length;
    struct essentials essentials;
};

/* False without memory. Either way traced_free() follows. */
bool traced_read(struct traced *message, json_t *fields);
void traced_free(struct traced *message);
