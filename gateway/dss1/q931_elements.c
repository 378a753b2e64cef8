/* Reads the contents of each information element (Q.931 4.5). Spare bits, and octets after those
 * that we need, are not judged. */
#include <string.h>

#include "base/array.h"
#include "dss1/q931_coding.h"

enum {
    CODING_STANDARD = 0x60, /* 0 is ITU-T's */
    LOCATION = 0x0F,
    LAYER_IDENTIFIER = 0x60,
    INTERFACE_IS_NAMED = 0x40,
    D_CHANNEL = 0x04,
    SELECTION = 0x03,
    SELECT_RESERVED = 0x02,
};

/* An octet and its extensions, such as 3, 3a and 3b, without their extension bits. One that is
 * absent is 0. */
struct group {
    uint8_t octets[3];
};

static bool take_group(struct octets *contents, struct group *group)
{
    uint8_t octet = 0;

    *group = (struct group){0};
    for (size_t i = 0; !(octet & Q931_LAST_OCTET); i++) {
        if (!octets_take_one(contents, &octet))
            return false;
        if (i < LENGTH_OF(group->octets))
            group->octets[i] = octet & ~Q931_LAST_OCTET;
    }
    return true;
}

static bool read_bearer(struct octets contents, struct q931_message *message)
{
    struct group capability;
    struct group rate;
    struct group layer;

    if (!take_group(&contents, &capability) || !take_group(&contents, &rate))
        return false;

    struct q931_bearer *bearer = &message->bearer;

    bearer->present = true;
    bearer->capability = capability.octets[0] & ~CODING_STANDARD;
    bearer->exotic = (capability.octets[0] & CODING_STANDARD) || rate.octets[0] != Q931_CIRCUIT_64K;
    if (!bearer->exotic && take_group(&contents, &layer) &&
        (layer.octets[0] & LAYER_IDENTIFIER) == Q931_LAYER1_IDENTIFIER)
        bearer->layer1 = layer.octets[0] & ~LAYER_IDENTIFIER;
    return true;
}

/* Q.850 clause 2 */
static bool read_cause(struct octets contents, struct q931_message *message)
{
    struct q931_cause *cause = &message->cause;
    struct group origin;
    uint8_t value;

    if (!take_group(&contents, &origin) || !octets_take_one(&contents, &value))
        return false;
    cause->present = true;
    cause->location = origin.octets[0] & LOCATION;
    cause->value = value & ~Q931_LAST_OCTET;
    cause->diagnostic_length =
        contents.length < Q931_MAX_DIAGNOSTIC ? contents.length : Q931_MAX_DIAGNOSTIC;
    memcpy(cause->diagnostic, contents.start, cause->diagnostic_length);
    return true;
}

static bool read_call_state(struct octets contents, struct q931_message *message)
{
    static const uint8_t states[] = {0,  1,  2,  3,  4,  6,  7,  8,  9, 10,
                                     11, 12, 15, 17, 19, 22, 25, 61, 62};
    uint8_t value;

    if (!octets_take_one(&contents, &value) || !memchr(states, value, sizeof states))
        return false;
    message->call_state = (struct q931_call_state){.present = true, .value = value};
    return true;
}

/* In ETS 300 403-1 a channel's number is its timeslot, and there is no slot map. */
static bool read_timeslots(struct octets contents, struct q931_channel *channel)
{
    struct group units;
    uint8_t octet = 0;

    if (!take_group(&contents, &units) || contents.length == 0)
        return false;
    if (units.octets[0] != Q931_B_CHANNELS_BY_NUMBER)
        return true;

    unsigned first = contents.start[0] & ~Q931_LAST_OCTET;
    uint32_t listed = 0;

    while (!(octet & Q931_LAST_OCTET) && octets_take_one(&contents, &octet)) {
        unsigned timeslot = octet & ~Q931_LAST_OCTET;

        if (timeslot == 0 || timeslot > Q931_LAST_TIMESLOT)
            return true;
        if (timeslot != first)
            listed |= UINT32_C(1) << timeslot;
    }
    channel->selection = Q931_THIS_CHANNEL;
    channel->timeslot = first;
    channel->further = listed;
    return true;
}

static bool read_channel(struct octets contents, struct q931_message *message)
{
    struct q931_channel channel = {.present = true, .selection = Q931_FOREIGN_CHANNEL};
    struct group head;

    if (!take_group(&contents, &head))
        return false;

    unsigned interface = head.octets[0] & (INTERFACE_IS_NAMED | Q931_PRIMARY_RATE | D_CHANNEL);
    unsigned selection = head.octets[0] & SELECTION;

    channel.exclusive = head.octets[0] & Q931_EXCLUSIVE;
    if (interface == Q931_PRIMARY_RATE) {
        if (selection == Q931_SELECT_NONE)
            channel.selection = Q931_NO_CHANNEL;
        else if (selection == Q931_SELECT_ANY)
            channel.selection = Q931_ANY_CHANNEL;
        else if (selection == SELECT_RESERVED || !read_timeslots(contents, &channel))
            return false;
    }
    message->channel = channel;
    return true;
}

static bool read_facility(struct octets contents, struct q931_message *message)
{
    uint8_t profile;

    if (!octets_take_one(&contents, &profile) || profile != Q931_PROFILE_ROSE ||
        contents.length == 0)
        return false;
    rose_decode(contents.start, contents.length, &message->facility);
    return true;
}

static bool read_progress(struct octets contents, struct q931_message *message)
{
    struct group origin;
    struct group description;

    if (!take_group(&contents, &origin) || !take_group(&contents, &description))
        return false;
    if (message->progress_count < Q931_MAX_PROGRESS)
        message->progress[message->progress_count++] =
            (struct q931_progress){origin.octets[0] & LOCATION, description.octets[0]};
    return true;
}

static bool read_notification(struct octets contents, struct q931_message *message)
{
    struct group description;

    if (!take_group(&contents, &description))
        return false;
    if (message->notification_count < Q931_MAX_NOTIFICATIONS)
        message->notifications[message->notification_count++] = description.octets[0];
    return true;
}

static bool read_text(struct octets contents, char text[Q931_MAX_TEXT + 1])
{
    uint8_t octet;

    for (size_t i = 0; i < Q931_MAX_TEXT && octets_take_one(&contents, &octet); i++)
        text[i] = (char)(octet >= ' ' && octet <= '~' ? octet : '?');
    return true;
}

static bool read_display(struct octets contents, struct q931_message *message)
{
    return read_text(contents, message->display);
}

static bool read_keypad(struct octets contents, struct q931_message *message)
{
    return read_text(contents, message->keypad);
}

static bool read_number(struct octets contents, struct q931_number *stored)
{
    struct group head;

    if (!take_group(&contents, &head) || contents.length > Q931_MAX_DIGITS)
        return false;

    struct q931_number number = {
        .present = true,
        .type = head.octets[0] >> 4,
        .plan = head.octets[0] & 0x0F,
        .presentation = head.octets[1] >> 5,
        .screening = head.octets[1] & 0x03,
        .reason = head.octets[2] & 0x0F,
    };

    /* The reserved value must not give a number away. */
    if (number.presentation > Q931_NUMBER_NOT_AVAILABLE)
        number.presentation = Q931_PRESENTATION_RESTRICTED;
    memcpy(number.digits, contents.start, contents.length);
    if (strspn(number.digits, Q931_DIGITS) != contents.length)
        return false;
    *stored = number;
    return true;
}

static bool read_connected(struct octets contents, struct q931_message *message)
{
    return read_number(contents, &message->connected);
}

static bool read_calling(struct octets contents, struct q931_message *message)
{
    return read_number(contents, &message->calling);
}

static bool read_called(struct octets contents, struct q931_message *message)
{
    return read_number(contents, &message->called);
}

static bool read_redirecting(struct octets contents, struct q931_message *message)
{
    return read_number(contents, &message->redirecting);
}

static bool read_redirection(struct octets contents, struct q931_message *message)
{
    return read_number(contents, &message->redirection);
}

static bool read_restart(struct octets contents, struct q931_message *message)
{
    struct group head;

    if (!take_group(&contents, &head))
        return false;

    enum q931_restart_class class = head.octets[0] & 0x07;

    if (class != Q931_RESTART_CHANNELS && class < Q931_RESTART_INTERFACE)
        return false;
    message->restart = (struct q931_restart){.present = true, .class = class};
    return true;
}

static bool read_user_user(struct octets contents, struct q931_message *message)
{
    message->user_user.length = contents.length;
    memcpy(message->user_user.octets, contents.start, contents.length);
    return true;
}

static const struct q931_element_type types[] = {
    {read_bearer, Q931_IE_BEARER},
    {read_cause, Q931_IE_CAUSE},
    {read_call_state, Q931_IE_CALL_STATE},
    {read_channel, Q931_IE_CHANNEL},
    {read_facility, Q931_IE_FACILITY, .repeats = true},
    {read_progress, Q931_IE_PROGRESS, .repeats = true},
    {read_notification, Q931_IE_NOTIFICATION, .repeats = true},
    {read_display, Q931_IE_DISPLAY},
    {read_keypad, Q931_IE_KEYPAD},
    {read_connected, Q931_IE_CONNECTED},
    {read_calling, Q931_IE_CALLING},
    {read_called, Q931_IE_CALLED},
    {read_redirecting, Q931_IE_REDIRECTING},
    {read_redirection, Q931_IE_REDIRECTION},
    {read_restart, Q931_IE_RESTART},
    {read_user_user, Q931_IE_USER_USER},
    {NULL, 0x20}, /* network-specific facilities */
    {NULL, 0x29}, /* date and time */
    {NULL, 0x34}, /* signal */
    {NULL, 0x4D}, /* connected subaddress */
    {NULL, 0x6D}, /* calling party subaddress */
    {NULL, 0x71}, /* called party subaddress */
    {NULL, 0x78}, /* transit network selection */
    {NULL, 0x7C}, /* low layer compatibility */
    {NULL, 0x7D}, /* high layer compatibility */
};

const struct q931_element_type *q931_element_type(uint8_t identifier)
{
    for (size_t i = 0; i < LENGTH_OF(types); i++) {
        if (types[i].identifier == identifier)
            return &types[i];
    }
    return NULL;
}
