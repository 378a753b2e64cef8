#include "eirene/uui_explain.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

#include "base/array.h"
#include "eirene/confirmation.h"
#include "eirene/role.h"
#include "eirene/uui_elements.h"

enum {
    POSITION_OCTETS = 14,
    HEIGHT_OFFSET_M = 100,
    SPEED_UNIT_KM_H = 10,
    HEADING_UNIT_DEGREES = 10,
    CENTISECONDS_IN_MINUTE = 6000,
    CENTISECONDS_IN_DEGREE = 60 * CENTISECONDS_IN_MINUTE,
};

_Static_assert((int)CONFIRMATION_END_REASON_SIZE <= (int)UUI_FIELD_SIZE &&
                   (int)NUMBER_SIZE <= (int)UUI_FIELD_SIZE,
               "every value fits in a field");

/* Adds the fields, or returns what is wrong. */
typedef const char *explainer(const struct uui_raw_element *raw, struct uui_element *element);

static struct text add_field(struct uui_element *element, const char *name, bool is_number)
{
    assert(element->field_count < UUI_MAX_FIELDS);

    struct uui_field *field = &element->fields[element->field_count++];

    field->name = name;
    field->is_number = is_number;
    return text_in(field->value, sizeof field->value);
}

static void add_words(struct uui_element *element, const char *name, const char *words)
{
    struct text value = add_field(element, name, false);

    text_add(&value, words);
}

static void add_whole(struct uui_element *element, const char *name, int amount)
{
    struct text value = add_field(element, name, true);

    text_format(&value, "%d", amount);
}

static void add_tenths(struct uui_element *element, const char *name, uint64_t tenths)
{
    struct text value = add_field(element, name, true);

    text_format(&value, "%" PRIu64 ".%" PRIu64, tenths / 10, tenths % 10);
}

static void add_hex(const struct uui_raw_element *raw, struct uui_element *element)
{
    struct uui value = {.length = (uint8_t)raw->length};

    memcpy(value.octets, raw->value, raw->length);
    add_words(element, "hex", uui_to_hex(&value).text);
}

static const char *add_digits(const struct uui_raw_element *raw, struct uui_element *element,
                              const char *name)
{
    struct number number;

    if (!uui_decode_digits(raw->value, raw->length, &number))
        return "a number is not digits";
    add_words(element, name, number.text);
    return NULL;
}

static const char *explain_functional_number(const struct uui_raw_element *raw,
                                             struct uui_element *element)
{
    struct number number;
    TEXT_ON_STACK(role, NUMBER_SIZE);
    const char *fault = add_digits(raw, element, "number");

    if (fault)
        return fault;
    text_copy(number.text, sizeof number.text, element->fields[0].value);
    role_describe(&number, &role);
    if (strcmp(role.start, number.text) != 0)
        add_words(element, "role", role.start);
    return NULL;
}

static const char *explain_alarm(const struct uui_raw_element *raw, struct uui_element *element)
{
    return add_digits(raw, element, "engine_number");
}

static const char *explain_alert(const struct uui_raw_element *raw, struct uui_element *element)
{
    return add_digits(raw, element, "group_call_reference");
}

static void explain_answer(const struct uui_raw_element *raw, struct uui_element *element)
{
    element->name = "confirmation answer";
    if (raw->value[0] == UUI_ANSWER_ACCEPTED)
        add_words(element, "verdict", "accepted");
    else if (raw->value[0] == UUI_ANSWER_RETRY)
        add_words(element, "verdict", "retry");
    else if (raw->value[0] == UUI_ANSWER_REJECTED)
        add_words(element, "verdict", "rejected");
    else
        add_hex(raw, element);
}

static const char *explain_confirmation(const struct uui_raw_element *raw,
                                        struct uui_element *element)
{
    struct confirmation report;
    TEXT_ON_STACK(end_reason, CONFIRMATION_END_REASON_SIZE);

    if (raw->form == UUI_FORM_ANSWER) {
        explain_answer(raw, element);
        return NULL;
    }

    const char *fault = confirmation_decode_element(raw, &report);

    if (fault)
        return fault;
    confirmation_describe_end(report.end_reason, &end_reason);
    add_words(element, "role", confirmation_role_name(report.role));
    add_tenths(element, "duration_s", report.duration_ms / 100);
    add_tenths(element, "since_end_s", report.since_end_ms / 100);
    if (report.priority != CONFIRMATION_NO_PRIORITY)
        add_whole(element, "priority", report.priority);
    add_words(element, "end_reason", end_reason.start);
    add_words(element, "group_call_reference", report.group_call_reference.text);
    return NULL;
}

struct bits {
    const uint8_t *octets;
    size_t taken;
};

static int take(struct bits *bits, size_t width)
{
    int value = 0;

    for (; width > 0; width--, bits->taken++)
        value = value << 1 | (bits->octets[bits->taken / 8] >> (7 - bits->taken % 8) & 1);
    return value;
}

struct axis {
    const char *name;
    size_t degree_bits;
    int most_degrees;
    int negative_flag;
};

/* In decimal degrees, north and east positive, as maps take them. False when out of range. */
static bool add_angle(struct bits *bits, const struct axis *axis, struct uui_element *element)
{
    int degrees = take(bits, axis->degree_bits);
    int minutes = take(bits, 6);
    int centiseconds = take(bits, 13);
    bool negative = take(bits, 1) == axis->negative_flag;
    int angle = degrees * CENTISECONDS_IN_DEGREE + minutes * CENTISECONDS_IN_MINUTE + centiseconds;
    struct text value = add_field(element, axis->name, true);

    text_format(&value, "%.6f", (negative ? -angle : angle) / (double)CENTISECONDS_IN_DEGREE);
    return minutes < 60 && centiseconds < CENTISECONDS_IN_MINUTE &&
           angle <= axis->most_degrees * CENTISECONDS_IN_DEGREE;
}

static const char *explain_position(const struct uui_raw_element *raw, struct uui_element *element)
{
    static const struct axis latitude = {"latitude_deg", 7, 90, .negative_flag = 0};
    static const struct axis longitude = {"longitude_deg", 8, 180, .negative_flag = 1};
    static const uint64_t decimetres_by_scale[] = {1, 10, 100}; /* the fourth scale is "invalid" */
    struct bits bits = {.octets = raw->value};

    if (raw->length != POSITION_OCTETS)
        return "the position is not 14 octets long";
    if (!add_angle(&bits, &latitude, element) || !add_angle(&bits, &longitude, element))
        return "the latitude or longitude is out of range";
    add_whole(element, "height_m", take(&bits, 13) - HEIGHT_OFFSET_M);
    add_whole(element, "speed_km_h", take(&bits, 6) * SPEED_UNIT_KM_H);
    add_whole(element, "heading_deg", take(&bits, 6) * HEADING_UNIT_DEGREES);
    add_whole(element, "elapsed_s", take(&bits, 11));

    uint64_t distance = (uint64_t)take(&bits, 14);
    size_t scale = (size_t)take(&bits, 2);

    if (scale < LENGTH_OF(decimetres_by_scale))
        add_tenths(element, "distance_m", distance * decimetres_by_scale[scale]);
    return NULL;
}

static const struct element_kind {
    const char *name;
    explainer *explain;
} kinds[] = {
    [UUI_TAG_RECEIVER_REPORT] = {"confirmation report", explain_confirmation},
    [UUI_TAG_INITIATOR_REPORT] = {"confirmation report", explain_confirmation},
    [UUI_TAG_FUNCTIONAL_NUMBER] = {"functional number", explain_functional_number},
    [UUI_TAG_POSITION] = {"position (eLDA)", explain_position},
    [UUI_TAG_DRIVER_SAFETY_ALARM] = {"driver safety device alarm", explain_alarm},
    [UUI_TAG_CONTROLLER_ALERT] = {"alert to a controller", explain_alert},
};

static void explain_element(const struct uui_raw_element *raw, struct uui_element *element)
{
    const struct element_kind *kind =
        raw->tag < LENGTH_OF(kinds) && kinds[raw->tag].name ? &kinds[raw->tag] : NULL;

    *element = (struct uui_element){.tag = raw->tag, .name = kind ? kind->name : "unknown"};
    if (raw->form == UUI_FORM_CUT_SHORT)
        element->fault = "the last element is cut short";
    else if (kind)
        element->fault = kind->explain(raw, element);
    if (element->fault || !kind) {
        element->field_count = 0;
        add_hex(raw, element);
    }
}

const char *uui_explain(const struct uui *uui, struct uui_explanation *explanation)
{
    struct uui_walk walk = {.uui = uui};
    struct uui_raw_element raw;
    const char *fault = uui_check_discriminator(uui);

    explanation->element_count = 0;
    while (uui_next_element(&walk, &raw)) {
        struct uui_element *element = &explanation->elements[explanation->element_count++];

        explain_element(&raw, element);
        if (!fault)
            fault = element->fault;
    }
    return fault;
}
