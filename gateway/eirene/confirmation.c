#include "eirene/confirmation.h"

#include "base/array.h"
#include "eirene/uui_elements.h"

/* Where each field of a report starts. */
enum {
    DURATION_AT = 0,
    SINCE_END_AT = 3,
    PRIORITY_AT = 7,
    END_REASON_AT = 8,
    REFERENCE_AT = 9,
};

enum {
    TIME_UNIT_MS = 100,
    CODE_OF_PRIORITY_0 = 5, /* the codes fall to 1, which is priority 4 */
};

static uint64_t read_time_ms(const uint8_t *value, size_t start, size_t end)
{
    uint64_t units = 0;

    for (size_t i = end; i > start; i--)
        units = units << 8 | value[i - 1];
    return units * TIME_UNIT_MS;
}

static int priority_of(uint8_t code)
{
    return code >= 1 && code <= CODE_OF_PRIORITY_0 ? CODE_OF_PRIORITY_0 - code
                                                   : CONFIRMATION_NO_PRIORITY;
}

const char *confirmation_decode_element(const struct uui_raw_element *element,
                                        struct confirmation *report)
{
    const uint8_t *value = element->value;
    struct number reference;

    if (element->form == UUI_FORM_CUT_SHORT)
        return "the report is cut short";
    if (element->length != UUI_REPORT_OCTETS)
        return "the report is not 13 octets long";
    if (!uui_decode_digits(value + REFERENCE_AT, UUI_REPORT_OCTETS - REFERENCE_AT, &reference))
        return "the group call reference is not digits";
    *report = (struct confirmation){
        .role = element->tag == UUI_TAG_INITIATOR_REPORT ? CONFIRMATION_INITIATOR
                                                         : CONFIRMATION_RECEIVER,
        .duration_ms = read_time_ms(value, DURATION_AT, SINCE_END_AT),
        .since_end_ms = read_time_ms(value, SINCE_END_AT, PRIORITY_AT),
        .priority = priority_of(value[PRIORITY_AT]),
        .end_reason = value[END_REASON_AT],
        .group_call_reference = reference,
    };
    return NULL;
}

const char *confirmation_decode(const struct uui *uui, struct confirmation *report)
{
    struct uui_walk walk = {.uui = uui};
    struct uui_raw_element element;
    const char *fault = uui_check_discriminator(uui);

    while (uui_next_element(&walk, &element)) {
        if (element.tag != UUI_TAG_RECEIVER_REPORT && element.tag != UUI_TAG_INITIATOR_REPORT)
            continue;
        fault = confirmation_decode_element(&element, report);
        if (!fault)
            uui_functional_number(uui, &report->functional_number);
        return fault;
    }
    return fault ? fault : "there is no report (tag 2 or 3)";
}

struct uui confirmation_answer(enum confirmation_verdict verdict)
{
    static const uint8_t codes[] = {
        [CONFIRMATION_ACCEPTED] = UUI_ANSWER_ACCEPTED,
        [CONFIRMATION_RETRY] = UUI_ANSWER_RETRY,
        [CONFIRMATION_REJECTED] = UUI_ANSWER_REJECTED,
    };

    return (struct uui){3, {UUI_USER_SPECIFIC_PROTOCOL, UUI_TAG_RECEIVER_REPORT, codes[verdict]}};
}

const char *confirmation_role_name(enum confirmation_role role)
{
    return role == CONFIRMATION_INITIATOR ? "initiator" : "receiver";
}

void confirmation_describe_end(uint8_t end_reason, struct text *text)
{
    static const struct {
        unsigned bit;
        const char *words;
    } reasons[] = {
        {CONFIRMATION_POWER_LOST, "power lost"},
        {CONFIRMATION_RADIO_LINK_FAILED, "radio link failed"},
        {CONFIRMATION_LEFT_BY_USER, "left by user"},
    };
    unsigned left = end_reason;

    if (end_reason == 0)
        text_add(text, "normal");
    for (size_t i = 0; i < LENGTH_OF(reasons); i++) {
        if (left & reasons[i].bit) {
            left &= ~reasons[i].bit;
            text_format(text, "%s%s", reasons[i].words, left ? ", " : "");
        }
    }
    if (left)
        text_format(text, "bits 0x%02X", left);
}
