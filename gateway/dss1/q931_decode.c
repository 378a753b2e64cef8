/* Splits a message into its elements, and judges it by Q.931 5.8. Elements may come in any order,
 * and in any message (5.8.5.1, 5.8.7.3). */
#include "base/array.h"
#include "dss1/q931_coding.h"

enum {
    SINGLE_OCTET = 0x80,
    IDENTIFIER_HALF = 0xF0, /* of a single octet; all 0 if an element demands comprehension */
    SHIFT = 0x90,
    NON_LOCKING = 0x08,
    CODESET = 0x07,
    REPEAT_INDICATOR = 0xD0,
};

/* Clause 3. The mandatory elements are those of both directions and all states. */
static const struct message_type {
    const char *name;
    enum q931_type type;
    uint8_t mandatory[2];
} message_types[] = {
    {"ALERTING", Q931_ALERTING},
    {"CALL PROCEEDING", Q931_CALL_PROCEEDING},
    {"PROGRESS", Q931_PROGRESS, {Q931_IE_PROGRESS}},
    {"SETUP", Q931_SETUP, {Q931_IE_BEARER}},
    {"CONNECT", Q931_CONNECT},
    {"SETUP ACKNOWLEDGE", Q931_SETUP_ACKNOWLEDGE},
    {"CONNECT ACKNOWLEDGE", Q931_CONNECT_ACKNOWLEDGE},
    {"HOLD", Q931_HOLD},
    {"HOLD ACKNOWLEDGE", Q931_HOLD_ACKNOWLEDGE},
    {"HOLD REJECT", Q931_HOLD_REJECT, {Q931_IE_CAUSE}},
    {"RETRIEVE", Q931_RETRIEVE},
    {"RETRIEVE ACKNOWLEDGE", Q931_RETRIEVE_ACKNOWLEDGE},
    {"RETRIEVE REJECT", Q931_RETRIEVE_REJECT, {Q931_IE_CAUSE}},
    {"DISCONNECT", Q931_DISCONNECT, {Q931_IE_CAUSE}},
    {"RESTART", Q931_RESTART, {Q931_IE_RESTART}},
    {"RELEASE", Q931_RELEASE},
    {"RESTART ACKNOWLEDGE", Q931_RESTART_ACKNOWLEDGE, {Q931_IE_RESTART}},
    {"RELEASE COMPLETE", Q931_RELEASE_COMPLETE},
    {"FACILITY", Q931_FACILITY, {Q931_IE_FACILITY}},
    {"NOTIFY", Q931_NOTIFY, {Q931_IE_NOTIFICATION}},
    {"STATUS ENQUIRY", Q931_STATUS_ENQUIRY},
    {"INFORMATION", Q931_INFORMATION},
    {"STATUS", Q931_STATUS, {Q931_IE_CAUSE, Q931_IE_CALL_STATE}},
};

static const unsigned causes[] = {
    [Q931_OPTIONAL_UNKNOWN] = Q931_CAUSE_UNKNOWN_ELEMENT,
    [Q931_OPTIONAL_INVALID] = Q931_CAUSE_INVALID_ELEMENT,
    [Q931_MANDATORY_INVALID] = Q931_CAUSE_INVALID_ELEMENT,
    [Q931_MANDATORY_MISSING] = Q931_CAUSE_ELEMENT_MISSING,
    [Q931_UNKNOWN_TYPE] = Q931_CAUSE_UNKNOWN_MESSAGE,
};

enum presence {
    ABSENT,
    EMPTY, /* 4.5.1: as good as absent, if it is optional */
    INVALID,
    VALID,
};

struct decoder {
    struct q931_message *message;
    struct q931_report report;
    enum presence presence[SINGLE_OCTET]; /* by identifier; the best of an element's repeats */
};

static const struct message_type *find_type(enum q931_type type)
{
    for (size_t i = 0; i < LENGTH_OF(message_types); i++) {
        if (message_types[i].type == type)
            return &message_types[i];
    }
    return NULL;
}

const char *q931_type_name(enum q931_type type)
{
    const struct message_type *known = find_type(type);

    return known ? known->name : "unknown message";
}

bool q931_has_progress(const struct q931_message *message,
                       enum q931_progress_description description)
{
    for (size_t i = 0; i < message->progress_count; i++) {
        if (message->progress[i].description == description)
            return true;
    }
    return false;
}

static void find_fault(struct decoder *decoder, enum q931_verdict verdict, uint8_t diagnostic)
{
    if (verdict <= decoder->report.verdict)
        return;
    decoder->report.verdict = verdict;
    decoder->report.cause = (struct q931_cause){
        .present = true,
        .value = causes[verdict],
        .diagnostic = {diagnostic},
        .diagnostic_length = 1,
    };
}

/* 4.3. A value of one octet is the same number as in two. */
static bool take_reference(struct octets *rest, struct q931_call_reference *reference)
{
    uint8_t length;
    struct octets value;

    if (!octets_take_one(rest, &length) || length > Q931_REFERENCE_OCTETS ||
        !octets_take(rest, length, &value))
        return false;
    reference->dummy = length == 0;
    if (length > 0) {
        reference->to_originator = value.start[0] & Q931_REFERENCE_FLAG;
        reference->value = value.start[0] & ~Q931_REFERENCE_FLAG;
    }
    if (length > 1)
        reference->value = reference->value << 8 | value.start[1];
    return true;
}

/* An element that is cut short takes the rest of the message with it. */
static bool take_contents(struct octets *rest, struct octets *contents)
{
    uint8_t length;

    if (octets_take_one(rest, &length) && octets_take(rest, length, contents))
        return true;
    rest->length = 0;
    return false;
}

/* `contents` is NULL when they are cut short. */
static void read_element(struct decoder *decoder, uint8_t identifier, const struct octets *contents)
{
    const struct q931_element_type *type = q931_element_type(identifier);
    enum presence *best = &decoder->presence[identifier];
    enum presence presence = INVALID;

    if (!type) {
        find_fault(decoder,
                   identifier & IDENTIFIER_HALF ? Q931_OPTIONAL_UNKNOWN : Q931_MANDATORY_MISSING,
                   identifier);
        return;
    }
    if (*best > EMPTY && !type->repeats)
        return;
    if (contents && contents->length == 0)
        presence = EMPTY;
    else if (contents && (!type->read || type->read(*contents, decoder->message)))
        presence = VALID;
    else
        find_fault(decoder, Q931_OPTIONAL_INVALID, identifier);
    if (presence > *best)
        *best = presence;
}

/* We know no element of another codeset than 0. */
static void take_element(struct decoder *decoder, uint8_t identifier, unsigned codeset,
                         struct octets *rest)
{
    struct octets contents;
    bool is_whole = !(identifier & SINGLE_OCTET) && take_contents(rest, &contents);

    if (codeset == 0 && !(identifier & SINGLE_OCTET))
        read_element(decoder, identifier, is_whole ? &contents : NULL);
    else if (codeset == 0 && identifier == Q931_IE_SENDING_COMPLETE)
        decoder->message->sending_complete = true;
    else if (codeset != 0 || (identifier & IDENTIFIER_HALF) != REPEAT_INDICATOR)
        find_fault(decoder, Q931_OPTIONAL_UNKNOWN, identifier);
}

/* 4.5.2 to 4.5.4. A locking shift leads only upwards. */
static void read_elements(struct decoder *decoder, struct octets rest)
{
    unsigned locked = 0;
    unsigned codeset = 0;
    uint8_t identifier;

    while (octets_take_one(&rest, &identifier)) {
        if ((identifier & IDENTIFIER_HALF) != SHIFT) {
            take_element(decoder, identifier, codeset, &rest);
            codeset = locked;
        } else if (identifier & NON_LOCKING) {
            codeset = identifier & CODESET;
        } else if ((identifier & CODESET) >= locked) {
            codeset = locked = identifier & CODESET;
        } else {
            find_fault(decoder, Q931_OPTIONAL_INVALID, identifier);
        }
    }
}

static void check_mandatory(struct decoder *decoder, const struct message_type *type)
{
    for (size_t i = 0; i < LENGTH_OF(type->mandatory) && type->mandatory[i]; i++) {
        enum presence presence = decoder->presence[type->mandatory[i]];

        if (presence != VALID)
            find_fault(decoder,
                       presence == ABSENT ? Q931_MANDATORY_MISSING : Q931_MANDATORY_INVALID,
                       type->mandatory[i]);
    }
    decoder->report.channel_is_invalid = decoder->presence[Q931_IE_CHANNEL] == INVALID;
    decoder->report.cause_is_invalid = decoder->presence[Q931_IE_CAUSE] == INVALID;
}

struct q931_report q931_decode(const uint8_t *octets, size_t length, struct q931_message *message)
{
    struct decoder decoder = {.message = message};
    struct octets rest = {octets, length};
    uint8_t discriminator;
    uint8_t type;

    *message = (struct q931_message){0};
    if (!octets_take_one(&rest, &discriminator) || discriminator != Q931_DISCRIMINATOR ||
        !take_reference(&rest, &message->reference) || !octets_take_one(&rest, &type))
        return (struct q931_report){.verdict = Q931_NO_MESSAGE};
    message->type = type;

    const struct message_type *known = find_type(type);

    if (known) {
        read_elements(&decoder, rest);
        check_mandatory(&decoder, known);
    } else {
        find_fault(&decoder, Q931_UNKNOWN_TYPE, type);
    }
    return decoder.report;
}
