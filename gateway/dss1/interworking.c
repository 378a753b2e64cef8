#include "dss1/interworking.h"

#include <string.h>

#include "base/array.h"
#include "base/counters.h"
#include "base/text.h"

enum {
    /* A SETUP has room for three such numbers beside all else. */
    MOST_DIGITS_SENT = 48,
};

/* Either is mapped by the first row that has it. */
static const struct {
    enum diversion diversion;
    enum q931_redirection_reason reason;
} reasons[] = {
    {DIVERSION_UNCONDITIONAL, Q931_FORWARDED_UNCONDITIONAL},
    {DIVERSION_BUSY, Q931_FORWARDED_BUSY},
    {DIVERSION_NO_REPLY, Q931_FORWARDED_NO_REPLY},
    {DIVERSION_UNREACHABLE, Q931_CALLED_OUT_OF_ORDER},
    {DIVERSION_DEFLECTED_AT_ONCE, Q931_DEFLECTED},
    {DIVERSION_DEFLECTED_WHILE_ALERTING, Q931_DEFLECTED},
    {DIVERSION_DEFLECTED_AT_ONCE, Q931_FORWARDED_BY_CALLED},
};

enum q931_location dss1_location(const struct dss1_peer *peer)
{
    return dss1_settings(peer)->network_side ? Q931_LOCATION_LOCAL_PUBLIC
                                             : Q931_LOCATION_LOCAL_PRIVATE;
}

struct q931_cause dss1_cause(const struct dss1_peer *peer, unsigned value)
{
    return (struct q931_cause){true, dss1_location(peer), value};
}

struct q931_channel dss1_channel(unsigned timeslot, bool exclusive)
{
    return (struct q931_channel){
        .present = true,
        .exclusive = exclusive,
        .selection = timeslot == NO_TIMESLOT ? Q931_ANY_CHANNEL : Q931_THIS_CHANNEL,
        .timeslot = timeslot,
    };
}

bool dss1_is_speech(const struct q931_bearer *bearer)
{
    return !bearer->exotic &&
           (bearer->capability == Q931_SPEECH || bearer->capability == Q931_AUDIO_3K1) &&
           (bearer->layer1 == Q931_A_LAW || bearer->layer1 == Q931_LAYER1_NOT_GIVEN);
}

bool dss1_notifies(const struct q931_message *message, enum q931_notification notification)
{
    for (size_t i = 0; i < message->notification_count; i++) {
        if (message->notifications[i] == notification)
            return true;
    }
    return false;
}

struct number dss1_read_number(const struct dss1_peer *peer, const struct q931_number *element)
{
    const char *code = dss1_settings(peer)->international_code.text;
    struct number number;
    struct text text = text_in(number.text, sizeof number.text);

    if (!element->digits[0] || element->presentation != Q931_PRESENTATION_ALLOWED)
        return (struct number){""};
    if (element->type == Q931_NUMBER_INTERNATIONAL)
        text_add(&text, "+");
    else if (element->type == Q931_NUMBER_NATIONAL)
        text_add(&text, code);
    text_add(&text, element->digits);
    return text.overflowed ? (struct number){""} : number;
}

struct q931_number dss1_write_number(const struct number *number)
{
    enum number_kind kind = number_kind(number);
    const char *digits = kind == NUMBER_E164 ? number->text + 1 : number->text;
    struct q931_number element = {
        .present = true,
        .type = kind == NUMBER_E164 ? Q931_NUMBER_INTERNATIONAL : Q931_NUMBER_UNKNOWN,
        .plan = Q931_PLAN_E164,
    };

    if (kind == NUMBER_OTHER || strlen(digits) > MOST_DIGITS_SENT)
        return (struct q931_number){0};
    text_copy(element.digits, sizeof element.digits, digits);
    return element;
}

struct q931_number dss1_write_party(const struct dss1_peer *peer, const struct party_state *party)
{
    struct q931_number element = party->withheld
                                     ? dss1_write_entry(&(struct history_entry){.withheld = true})
                                     : dss1_write_number(&party->number);

    if (dss1_settings(peer)->network_side)
        element.screening = Q931_NETWORK_PROVIDED;
    return element;
}

struct history_entry dss1_read_entry(const struct dss1_peer *peer,
                                     const struct q931_number *element)
{
    return (struct history_entry){
        .number = dss1_read_number(peer, element),
        .withheld = element->presentation == Q931_PRESENTATION_RESTRICTED,
    };
}

struct q931_number dss1_write_entry(const struct history_entry *entry)
{
    struct q931_number element = dss1_write_number(&entry->number);

    if (element.present && !entry->withheld)
        return element;
    return (struct q931_number){
        .present = true,
        .presentation = entry->withheld ? Q931_PRESENTATION_RESTRICTED : Q931_NUMBER_NOT_AVAILABLE,
    };
}

static enum diversion diversion_of(enum q931_redirection_reason reason)
{
    for (size_t i = 0; i < LENGTH_OF(reasons); i++) {
        if (reasons[i].reason == reason)
            return reasons[i].diversion;
    }
    return DIVERSION_UNKNOWN;
}

static enum q931_redirection_reason reason_of(enum diversion diversion)
{
    for (size_t i = 0; i < LENGTH_OF(reasons); i++) {
        if (reasons[i].diversion == diversion)
            return reasons[i].reason;
    }
    return Q931_REDIRECTED_UNKNOWN;
}

struct history dss1_read_redirecting(const struct dss1_peer *peer,
                                     const struct q931_number *redirecting)
{
    if (!redirecting->present)
        return (struct history){0};
    return (struct history){
        {dss1_read_entry(peer, redirecting), {.diversion = diversion_of(redirecting->reason)}},
        2,
    };
}

/* Whoever diverted the call last. */
struct q931_number dss1_write_redirecting(const struct history *history)
{
    for (size_t i = history->length; i-- > 1;) {
        if (history->entries[i].diversion == DIVERSION_NONE)
            continue;

        struct q931_number element = dss1_write_entry(&history->entries[i - 1]);

        element.reason = reason_of(history->entries[i].diversion);
        return element;
    }
    return (struct q931_number){0};
}

struct uui dss1_read_uui(const struct q931_message *message, const char *call_id)
{
    const struct q931_user_user *element = &message->user_user;
    struct uui uui = {0};

    if (element->length > UUI_MAX_OCTETS) {
        count(COUNT_DSS1_UUI_DROPPED);
        log_warning(call_id, "user-user information of %u octets in %s is dropped", element->length,
                    q931_type_name(message->type));
        return uui;
    }
    uui.length = element->length;
    memcpy(uui.octets, element->octets, element->length);
    return uui;
}

void dss1_write_uui(const struct uui *uui, struct q931_message *message)
{
    message->user_user.length = uui->length;
    memcpy(message->user_user.octets, uui->octets, uui->length);
}
