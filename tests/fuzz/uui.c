/* Any octets as user-user information, and as its hex. */
#include <string.h>
#include <strings.h>

#include "eirene/confirmation.h"
#include "eirene/uui_elements.h"
#include "eirene/uui_explain.h"
#include "fuzz.h"

static void check_explanation(const struct uui *uui)
{
    struct uui_explanation explanation;

    uui_explain(uui, &explanation);
    CHECK(explanation.element_count <= UUI_MAX_ELEMENTS);
    for (size_t i = 0; i < explanation.element_count; i++) {
        const struct uui_element *element = &explanation.elements[i];

        CHECK(element->field_count <= UUI_MAX_FIELDS);
        for (size_t j = 0; j < element->field_count; j++) {
            const char *value = element->fields[j].value;

            CHECK(is_printable(value));
            if (element->fields[j].is_number)
                CHECK(value[0] && strspn(value, "-.0123456789") == strlen(value));
        }
    }
}

static void check_report(const struct uui *uui)
{
    struct confirmation report;
    TEXT_ON_STACK(reason, CONFIRMATION_END_REASON_SIZE);

    if (confirmation_decode(uui, &report))
        return;
    CHECK(report.priority >= CONFIRMATION_NO_PRIORITY && report.priority <= 4);
    CHECK(strlen(report.group_call_reference.text) <= 8);
    confirmation_describe_end(report.end_reason, &reason);
    CHECK(!reason.overflowed);
}

static void check(const struct uui *uui)
{
    struct uui_hex hex = uui_to_hex(uui);
    struct uui_walk walk = {.uui = uui};
    struct uui_raw_element element;
    struct number number;
    struct uui again;

    CHECK(!uui_from_hex(&again, hex.text, strlen(hex.text)) && uui_equal(&again, uui));
    while (!uui_check_discriminator(uui) && uui_next_element(&walk, &element))
        CHECK(lies_within(element.value, element.length, uui->octets, uui->length));
    if (uui_functional_number(uui, &number))
        CHECK(number_kind(&number) == NUMBER_EIRENE);
    check_explanation(uui);
    check_report(uui);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct uui uui;

    if (!uui_from_hex(&uui, (const char *)data, size))
        CHECK(strncasecmp(uui_to_hex(&uui).text, (const char *)data, size) == 0);
    else
        CHECK(uui.length == 0);
    if (size > 0 && size <= UUI_MAX_OCTETS) {
        uui = (struct uui){.length = (uint8_t)size};
        memcpy(uui.octets, data, size);
        check(&uui);
    }
    return 0;
}
