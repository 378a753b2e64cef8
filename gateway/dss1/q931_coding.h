/* The bits of Q.931 clause 4 that reading and writing share, and the readers of the elements. */
#pragma once

#include "dss1/octets.h"
#include "dss1/q931.h"

#define Q931_DIGITS "0123456789*#"

enum {
    Q931_DISCRIMINATOR = 0x08,
    Q931_REFERENCE_OCTETS = 2,
    Q931_REFERENCE_FLAG = 0x80,

    Q931_LAST_OCTET = 0x80, /* of its group: the extension bit */

    Q931_CIRCUIT_64K = 0x10,
    Q931_LAYER1_IDENTIFIER = 0x20,

    Q931_PRIMARY_RATE = 0x20,
    Q931_EXCLUSIVE = 0x08,
    Q931_SELECT_NONE = 0x00,
    Q931_SELECT_INDICATED = 0x01,
    Q931_SELECT_ANY = 0x03,
    Q931_B_CHANNELS_BY_NUMBER = 0x03,
    Q931_LAST_TIMESLOT = 31,

    Q931_PROFILE_ROSE = 0x91, /* Q.932 8.2.3 */
};

/* Stores an element's contents, or returns false and stores nothing. */
typedef bool q931_element_reader(struct octets contents, struct q931_message *message);

struct q931_element_type {
    q931_element_reader *read; /* NULL for an element that we know and have no use for */
    uint8_t identifier;
    bool repeats;
};

/* Of variable length, in codeset 0. NULL when unknown. */
const struct q931_element_type *q931_element_type(uint8_t identifier);
