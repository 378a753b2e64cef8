/* The elements inside user-user information, for the decoders in this folder. An element borrows
 * its value from the `struct uui`. */
#pragma once

#include "eirene/uui.h"

enum {
    UUI_USER_SPECIFIC_PROTOCOL = 0x00, /* under any other discriminator there are no elements */
    UUI_REPORT_OCTETS = 13,
};

enum uui_tag {
    UUI_TAG_RECEIVER_REPORT = 2, /* and the centre's answer */
    UUI_TAG_INITIATOR_REPORT = 3,
    UUI_TAG_FUNCTIONAL_NUMBER = 5,
    UUI_TAG_POSITION = 6,
    UUI_TAG_DRIVER_SAFETY_ALARM = 11,
    UUI_TAG_CONTROLLER_ALERT = 12,
};

enum {
    UUI_ANSWER_ACCEPTED = 0x00,
    UUI_ANSWER_RETRY = 0x01,
    UUI_ANSWER_REJECTED = 0x80,
};

enum uui_form {
    UUI_FORM_WHOLE,
    UUI_FORM_CUT_SHORT, /* the value is what there is of it */
    UUI_FORM_ANSWER,    /* the centre's: it has no length, and the value is its one octet */
};

struct uui_raw_element {
    uint8_t tag;
    enum uui_form form;
    const uint8_t *value;
    size_t length;
};

/* Start with `{.uui = uui}`. */
struct uui_walk {
    const struct uui *uui;
    size_t consumed; /* octets after the discriminator */
};

/* NULL if there can be elements, or else why not. */
const char *uui_check_discriminator(const struct uui *uui);
/* False after the last. */
bool uui_next_element(struct uui_walk *walk, struct uui_raw_element *element);

/* Filler alone gives an empty number. False, with `number` untouched, when it is not digits. */
bool uui_decode_digits(const uint8_t *octets, size_t length, struct number *number);

struct confirmation;

/* Reads one element of tag 2 or 3, as confirmation_decode() does. */
const char *confirmation_decode_element(const struct uui_raw_element *element,
                                        struct confirmation *report);
