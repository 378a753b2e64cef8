/* The syntax of Q.931 on a primary rate, as ETS 300 403-1 has it: a message as plain data, to and
 * from octets. All zeroes is a message with no elements. Nothing here keeps a pointer. */
#pragma once

#include "dss1/rose.h"

enum {
    Q931_MAX_MESSAGE = 260,
    Q931_MAX_CALL_REFERENCE = 0x7FFF,
    Q931_GLOBAL_CALL_REFERENCE = 0,
    Q931_MAX_DIGITS = 63,
    Q931_MAX_DIAGNOSTIC = 28,
    Q931_MAX_PROGRESS = 2,
    Q931_MAX_NOTIFICATIONS = 4,
    Q931_MAX_TEXT = 82,
    Q931_MAX_CONTENTS = 255, /* of any element */
};

enum q931_type {
    Q931_ALERTING = 0x01,
    Q931_CALL_PROCEEDING = 0x02,
    Q931_PROGRESS = 0x03,
    Q931_SETUP = 0x05,
    Q931_CONNECT = 0x07,
    Q931_SETUP_ACKNOWLEDGE = 0x0D,
    Q931_CONNECT_ACKNOWLEDGE = 0x0F,
    Q931_HOLD = 0x24,
    Q931_HOLD_ACKNOWLEDGE = 0x28,
    Q931_HOLD_REJECT = 0x30,
    Q931_RETRIEVE = 0x31,
    Q931_RETRIEVE_ACKNOWLEDGE = 0x33,
    Q931_RETRIEVE_REJECT = 0x37,
    Q931_DISCONNECT = 0x45,
    Q931_RESTART = 0x46,
    Q931_RELEASE = 0x4D,
    Q931_RESTART_ACKNOWLEDGE = 0x4E,
    Q931_RELEASE_COMPLETE = 0x5A,
    Q931_FACILITY = 0x62,
    Q931_NOTIFY = 0x6E,
    Q931_STATUS_ENQUIRY = 0x75,
    Q931_INFORMATION = 0x7B,
    Q931_STATUS = 0x7D,
};

/* The identifiers of codeset 0. */
enum q931_element {
    Q931_IE_BEARER = 0x04,
    Q931_IE_CAUSE = 0x08,
    Q931_IE_CALL_STATE = 0x14,
    Q931_IE_CHANNEL = 0x18,
    Q931_IE_FACILITY = 0x1C,
    Q931_IE_PROGRESS = 0x1E,
    Q931_IE_NOTIFICATION = 0x27,
    Q931_IE_DISPLAY = 0x28,
    Q931_IE_KEYPAD = 0x2C,
    Q931_IE_CONNECTED = 0x4C,
    Q931_IE_CALLING = 0x6C,
    Q931_IE_CALLED = 0x70,
    Q931_IE_REDIRECTING = 0x74,
    Q931_IE_REDIRECTION = 0x76,
    Q931_IE_RESTART = 0x79,
    Q931_IE_USER_USER = 0x7E,
    Q931_IE_SENDING_COMPLETE = 0xA1,
};

struct q931_call_reference {
    bool dummy;         /* it has no value and no flag */
    bool to_originator; /* the flag: the sender is not the side that chose the value */
    uint16_t value;
};

enum q931_capability {
    Q931_SPEECH = 0x00,
    Q931_UNRESTRICTED_DIGITAL = 0x08,
    Q931_AUDIO_3K1 = 0x10,
};

enum q931_layer1 {
    Q931_LAYER1_NOT_GIVEN = 0,
    Q931_MU_LAW = 2,
    Q931_A_LAW = 3,
};

struct q931_bearer {
    bool present;
    bool exotic; /* read only: not a 64 kbit/s circuit in ITU-T's coding */
    enum q931_capability capability;
    enum q931_layer1 layer1;
};

enum q931_location {
    Q931_LOCATION_USER = 0,
    Q931_LOCATION_LOCAL_PRIVATE = 1,
    Q931_LOCATION_LOCAL_PUBLIC = 2,
    Q931_LOCATION_TRANSIT = 3,
    Q931_LOCATION_REMOTE_PUBLIC = 4,
    Q931_LOCATION_REMOTE_PRIVATE = 5,
    Q931_LOCATION_INTERNATIONAL = 7,
    Q931_LOCATION_BEYOND_INTERWORKING = 10,
};

/* The causes with which decoding reports a fault. */
enum {
    Q931_CAUSE_ELEMENT_MISSING = 96,
    Q931_CAUSE_UNKNOWN_MESSAGE = 97,
    Q931_CAUSE_UNKNOWN_ELEMENT = 99,
    Q931_CAUSE_INVALID_ELEMENT = 100,
};

struct q931_cause {
    bool present;
    enum q931_location location;
    unsigned value;
    uint8_t diagnostic[Q931_MAX_DIAGNOSTIC];
    uint8_t diagnostic_length;
};

struct q931_call_state {
    bool present;
    unsigned value; /* the number of the state, as in U10; 0, 61 or 62 for the global reference */
};

enum q931_selection {
    Q931_NO_CHANNEL,
    Q931_THIS_CHANNEL,
    Q931_ANY_CHANNEL,
    Q931_FOREIGN_CHANNEL, /* read only: of another interface, or no B channel of an E1 */
};

struct q931_channel {
    bool present;
    bool exclusive; /* and not only preferred */
    enum q931_selection selection;
    unsigned timeslot; /* 1 to 31, with Q931_THIS_CHANNEL */
    uint32_t further;  /* bit n for each other timeslot n, as a RESTART may list */
};

enum q931_progress_description {
    Q931_NOT_END_TO_END_ISDN = 1,
    Q931_DESTINATION_NOT_ISDN = 2,
    Q931_ORIGIN_NOT_ISDN = 3,
    Q931_RETURNED_TO_ISDN = 4,
    Q931_INBAND_AVAILABLE = 8,
};

struct q931_progress {
    enum q931_location location;
    enum q931_progress_description description;
};

enum q931_notification {
    Q931_USER_SUSPENDED = 0x00,
    Q931_USER_RESUMED = 0x01,
    Q931_CONFERENCE_ESTABLISHED = 0x42,
    Q931_CONFERENCE_DISCONNECTED = 0x43,
    Q931_CALL_IS_WAITING = 0x60,
    Q931_DIVERSION_ACTIVATED = 0x68,
    Q931_TRANSFERRED_ALERTING = 0x69,
    Q931_TRANSFERRED_ACTIVE = 0x6A,
    Q931_REMOTE_HOLD = 0x79,
    Q931_REMOTE_RETRIEVAL = 0x7A,
    Q931_CALL_IS_DIVERTING = 0x7B,
};

enum q931_number_type {
    Q931_NUMBER_UNKNOWN = 0,
    Q931_NUMBER_INTERNATIONAL = 1,
    Q931_NUMBER_NATIONAL = 2,
    Q931_NUMBER_NETWORK_SPECIFIC = 3,
    Q931_NUMBER_SUBSCRIBER = 4,
    Q931_NUMBER_ABBREVIATED = 6,
};

enum q931_plan {
    Q931_PLAN_UNKNOWN = 0,
    Q931_PLAN_E164 = 1,
    Q931_PLAN_NATIONAL = 8,
    Q931_PLAN_PRIVATE = 9,
};

enum q931_presentation {
    Q931_PRESENTATION_ALLOWED,
    Q931_PRESENTATION_RESTRICTED,
    Q931_NUMBER_NOT_AVAILABLE,
};

enum q931_screening {
    Q931_NOT_SCREENED,
    Q931_VERIFIED_AND_PASSED,
    Q931_VERIFIED_AND_FAILED,
    Q931_NETWORK_PROVIDED,
};

enum q931_redirection_reason {
    Q931_REDIRECTED_UNKNOWN = 0,
    Q931_FORWARDED_BUSY = 1,
    Q931_FORWARDED_NO_REPLY = 2,
    Q931_DEFLECTED = 4, /* as Wireshark reads it; libpri has 3 */
    Q931_CALLED_OUT_OF_ORDER = 9,
    Q931_FORWARDED_BY_CALLED = 10,
    Q931_FORWARDED_UNCONDITIONAL = 15,
};

struct q931_number {
    bool present;
    enum q931_number_type type;
    enum q931_plan plan;
    enum q931_presentation presentation; /* of all but the called number */
    enum q931_screening screening;       /* of the calling and the connected number */
    enum q931_redirection_reason reason; /* of the redirecting number */
    char digits[Q931_MAX_DIGITS + 1];    /* 0 to 9, * and #; may be empty */
};

enum q931_restart_class {
    Q931_RESTART_CHANNELS = 0,
    Q931_RESTART_INTERFACE = 6,
    Q931_RESTART_ALL_INTERFACES = 7,
};

struct q931_restart {
    bool present;
    enum q931_restart_class class;
};

/* The octets start with the protocol discriminator. `length` is 0 when there are none. */
struct q931_user_user {
    uint8_t length;
    uint8_t octets[Q931_MAX_CONTENTS];
};

/* Of an element that is repeated more often than there is room for, the first count (5.8.5.2). */
struct q931_message {
    struct q931_call_reference reference;
    enum q931_type type;

    struct q931_bearer bearer;
    struct q931_cause cause;
    struct q931_call_state call_state;
    struct q931_channel channel;
    struct rose_components facility;
    struct q931_progress progress[Q931_MAX_PROGRESS];
    size_t progress_count;
    enum q931_notification notifications[Q931_MAX_NOTIFICATIONS];
    size_t notification_count;
    bool sending_complete;
    char display[Q931_MAX_TEXT + 1]; /* these two are read only, and printable ASCII */
    char keypad[Q931_MAX_TEXT + 1];
    struct q931_number connected;
    struct q931_number calling;
    struct q931_number called;
    struct q931_number redirecting;
    struct q931_number redirection;
    struct q931_restart restart;
    struct q931_user_user user_user;
};

/* From the least to the most grave. Decoding reports the gravest, and the first among equals. */
enum q931_verdict {
    Q931_SOUND,
    /* Act on the message, which lacks the element. A STATUS may say so (5.8.7). */
    Q931_OPTIONAL_UNKNOWN, /* cause 99 */
    Q931_OPTIONAL_INVALID, /* cause 100 */
    /* Do not act on it, unless it clears the call (5.8.6). */
    Q931_MANDATORY_INVALID, /* cause 100 */
    Q931_MANDATORY_MISSING, /* cause 96; also an unknown element that demands comprehension */
    /* Only its call reference and type are read (5.8.4). */
    Q931_UNKNOWN_TYPE, /* cause 97 */
    /* Ignore it: the discriminator, length or call reference is wrong (5.8.1 to 5.8.3.1). */
    Q931_NO_MESSAGE,
};

struct q931_report {
    enum q931_verdict verdict;
    /* Ready to send but for its location, with the element or message type as its diagnostic. Not
     * present with Q931_SOUND and Q931_NO_MESSAGE. */
    struct q931_cause cause;
    /* Whether these are mandatory depends on the side and the state, so they count as optional
     * wherever they may be: the channel always, and the cause in RELEASE and RELEASE COMPLETE. */
    bool channel_is_invalid;
    bool cause_is_invalid;
};

/* Fills `message` with all that is valid, whatever the verdict. */
struct q931_report q931_decode(const uint8_t *octets, size_t length, struct q931_message *message);
/* Returns the length, or 0 when the message is too long or a field is out of its range. */
size_t q931_encode(const struct q931_message *message, uint8_t octets[Q931_MAX_MESSAGE]);

/* As in "CALL PROCEEDING"; "unknown message" for a type that is not above. */
const char *q931_type_name(enum q931_type type);
bool q931_has_progress(const struct q931_message *message,
                       enum q931_progress_description description);
