/* Writes a message, with its elements in the rising order of Q.931 4.5.1. */
#include <string.h>

#include "dss1/q931_coding.h"

/* A value that must fit so many bits. */
static unsigned field(struct octet_writer *writer, unsigned value, unsigned bits)
{
    if (value >> bits)
        writer->failed = true;
    return value;
}

static void add_last(struct octet_writer *writer, unsigned octet)
{
    octets_add_one(writer, Q931_LAST_OCTET | field(writer, octet, 7));
}

static void add_element(struct octet_writer *writer, enum q931_element element,
                        const uint8_t *contents, size_t length)
{
    size_t start = octets_open(writer, element);

    octets_add(writer, contents, length);
    octets_close(writer, start);
}

static void add_header(struct octet_writer *writer, const struct q931_message *message)
{
    const struct q931_call_reference *reference = &message->reference;
    size_t start = octets_open(writer, Q931_DISCRIMINATOR);

    if (!reference->dummy) {
        octets_add_one(writer, (reference->to_originator ? Q931_REFERENCE_FLAG : 0) |
                                   field(writer, reference->value >> 8, 7));
        octets_add_one(writer, reference->value & UINT8_MAX);
    }
    octets_close(writer, start);
    octets_add_one(writer, field(writer, message->type, 7));
}

static void add_bearer(struct octet_writer *writer, const struct q931_bearer *bearer)
{
    size_t start = octets_open(writer, Q931_IE_BEARER);

    add_last(writer, field(writer, bearer->capability, 5));
    add_last(writer, Q931_CIRCUIT_64K);
    if (bearer->layer1 != Q931_LAYER1_NOT_GIVEN)
        add_last(writer, Q931_LAYER1_IDENTIFIER | field(writer, bearer->layer1, 5));
    octets_close(writer, start);
}

static void add_cause(struct octet_writer *writer, const struct q931_cause *cause)
{
    size_t start = octets_open(writer, Q931_IE_CAUSE);

    add_last(writer, field(writer, cause->location, 4));
    add_last(writer, cause->value);
    if (cause->diagnostic_length > Q931_MAX_DIAGNOSTIC)
        writer->failed = true;
    else
        octets_add(writer, cause->diagnostic, cause->diagnostic_length);
    octets_close(writer, start);
}

static void add_timeslots(struct octet_writer *writer, const struct q931_channel *channel)
{
    unsigned previous = field(writer, channel->timeslot, 5);

    if (channel->timeslot == 0)
        writer->failed = true;
    add_last(writer, Q931_B_CHANNELS_BY_NUMBER);
    for (unsigned timeslot = 1; timeslot <= Q931_LAST_TIMESLOT; timeslot++) {
        if (channel->further >> timeslot & 1) {
            octets_add_one(writer, previous);
            previous = timeslot;
        }
    }
    add_last(writer, previous);
}

static void add_channel(struct octet_writer *writer, const struct q931_channel *channel)
{
    size_t start = octets_open(writer, Q931_IE_CHANNEL);
    unsigned head = Q931_PRIMARY_RATE | (channel->exclusive ? Q931_EXCLUSIVE : 0);

    if (channel->selection == Q931_THIS_CHANNEL) {
        add_last(writer, head | Q931_SELECT_INDICATED);
        add_timeslots(writer, channel);
    } else if (channel->selection == Q931_ANY_CHANNEL) {
        add_last(writer, head | Q931_SELECT_ANY);
    } else if (channel->selection == Q931_NO_CHANNEL) {
        add_last(writer, head | Q931_SELECT_NONE);
    } else {
        writer->failed = true;
    }
    octets_close(writer, start);
}

static void add_facility(struct octet_writer *writer, const struct rose_components *components)
{
    size_t start = octets_open(writer, Q931_IE_FACILITY);

    octets_add_one(writer, Q931_PROFILE_ROSE);
    for (size_t i = 0; i < components->count; i++) {
        size_t length = rose_encode(&components->list[i], writer->start + writer->length,
                                    writer->capacity - writer->length);

        if (length == 0)
            writer->failed = true;
        writer->length += length;
    }
    octets_close(writer, start);
}

static void add_progress(struct octet_writer *writer, const struct q931_progress *progress)
{
    size_t start = octets_open(writer, Q931_IE_PROGRESS);

    add_last(writer, field(writer, progress->location, 4));
    add_last(writer, progress->description);
    octets_close(writer, start);
}

static void add_short(struct octet_writer *writer, enum q931_element element, unsigned octet)
{
    size_t start = octets_open(writer, element);

    octets_add_one(writer, octet);
    octets_close(writer, start);
}

static void add_number(struct octet_writer *writer, enum q931_element element,
                       const struct q931_number *number)
{
    if (!number->present)
        return;

    size_t start = octets_open(writer, element);
    size_t length = strnlen(number->digits, sizeof number->digits);
    unsigned kind = field(writer, number->type, 3) << 4 | field(writer, number->plan, 4);
    unsigned presentation = field(writer, number->presentation, 2) << 5;

    if (element == Q931_IE_CALLED) {
        add_last(writer, kind);
    } else if (element == Q931_IE_REDIRECTING) {
        octets_add_one(writer, kind);
        octets_add_one(writer, presentation);
        add_last(writer, field(writer, number->reason, 4));
    } else {
        unsigned screening = element == Q931_IE_REDIRECTION ? 0 : number->screening;

        octets_add_one(writer, kind);
        add_last(writer, presentation | field(writer, screening, 2));
    }
    if (length > Q931_MAX_DIGITS || strspn(number->digits, Q931_DIGITS) != length)
        writer->failed = true;
    octets_add(writer, number->digits, length);
    octets_close(writer, start);
}

size_t q931_encode(const struct q931_message *message, uint8_t octets[Q931_MAX_MESSAGE])
{
    struct octet_writer writer = octets_writer_in(octets, Q931_MAX_MESSAGE);

    if (message->facility.count > ROSE_MAX_COMPONENTS ||
        message->progress_count > Q931_MAX_PROGRESS ||
        message->notification_count > Q931_MAX_NOTIFICATIONS)
        return 0;
    add_header(&writer, message);
    if (message->sending_complete)
        octets_add_one(&writer, Q931_IE_SENDING_COMPLETE);
    if (message->bearer.present)
        add_bearer(&writer, &message->bearer);
    if (message->cause.present)
        add_cause(&writer, &message->cause);
    if (message->call_state.present)
        add_short(&writer, Q931_IE_CALL_STATE, field(&writer, message->call_state.value, 6));
    if (message->channel.present)
        add_channel(&writer, &message->channel);
    if (message->facility.count > 0)
        add_facility(&writer, &message->facility);
    for (size_t i = 0; i < message->progress_count; i++)
        add_progress(&writer, &message->progress[i]);
    for (size_t i = 0; i < message->notification_count; i++)
        add_short(&writer, Q931_IE_NOTIFICATION,
                  Q931_LAST_OCTET | field(&writer, message->notifications[i], 7));
    add_number(&writer, Q931_IE_CONNECTED, &message->connected);
    add_number(&writer, Q931_IE_CALLING, &message->calling);
    add_number(&writer, Q931_IE_CALLED, &message->called);
    add_number(&writer, Q931_IE_REDIRECTING, &message->redirecting);
    add_number(&writer, Q931_IE_REDIRECTION, &message->redirection);
    if (message->restart.present)
        add_short(&writer, Q931_IE_RESTART,
                  Q931_LAST_OCTET | field(&writer, message->restart.class, 3));
    if (message->user_user.length > 0)
        add_element(&writer, Q931_IE_USER_USER, message->user_user.octets,
                    message->user_user.length);
    return octets_written(&writer);
}
