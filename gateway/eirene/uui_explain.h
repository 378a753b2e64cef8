/* User-user information taken apart for people to read, as plain data that can be printed or turned
 * into JSON. Every string is printable ASCII, and every pointer is to a static string. */
#pragma once

#include "eirene/uui.h"

enum {
    UUI_MAX_ELEMENTS = UUI_MAX_OCTETS / 2,
    UUI_MAX_FIELDS = 8,
    UUI_FIELD_SIZE = 2 * UUI_MAX_OCTETS + 1,
};

struct uui_field {
    const char *name; /* fit for a JSON key, and ends with any unit: "duration_s" */
    char value[UUI_FIELD_SIZE];
    bool is_number; /* the value is a decimal amount, as JSON writes one; dialled digits are not */
};

/* An element that is unknown or damaged has the one field "hex". */
struct uui_element {
    uint8_t tag;
    const char *name;  /* "functional number"; "unknown" for a tag that has none */
    const char *fault; /* NULL, or how it is damaged */
    struct uui_field fields[UUI_MAX_FIELDS];
    size_t field_count;
};

struct uui_explanation {
    struct uui_element elements[UUI_MAX_ELEMENTS];
    size_t element_count;
};

/* Returns NULL, or the first thing that is wrong. What could be read is explained either way. */
const char *uui_explain(const struct uui *uui, struct uui_explanation *explanation);
