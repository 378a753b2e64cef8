/* Any octets as a Q.931 message, and as the components of a Facility element. */
#include <string.h>

#include "dss1/q931.h"
#include "fuzz.h"

static void check_components(const struct rose_components *components)
{
    CHECK(components->count <= ROSE_MAX_COMPONENTS);
    for (size_t i = 0; i < components->count; i++) {
        struct rose_component component = components->list[i];
        struct rose_components again = {0};
        uint8_t octets[Q931_MAX_CONTENTS];
        bool is_unusable = component.kind == ROSE_UNUSABLE;

        if (is_unusable)
            component = rose_reject(&component);

        size_t length = rose_encode(&component, octets, sizeof octets);

        CHECK(length > 0 || !is_unusable);
        if (length == 0)
            continue;
        rose_decode(octets, length, &again);
        CHECK(again.count == 1 && again.list[0].kind == component.kind);
        CHECK(again.list[0].lacks_invoke_id == component.lacks_invoke_id);
        CHECK(component.lacks_invoke_id || again.list[0].invoke_id == component.invoke_id);
        CHECK(again.list[0].precedence.level == component.precedence.level);
        CHECK(component.precedence.level <= 4);
    }
}

static void check_number(const struct q931_number *number, const struct q931_number *again)
{
    CHECK(strspn(number->digits, "0123456789*#") == strlen(number->digits));
    CHECK(number->present == again->present && strcmp(number->digits, again->digits) == 0);
}

/* Writing drops what is read only, and after that nothing may change. */
static void check_round_trip(const struct q931_message *message)
{
    uint8_t first[Q931_MAX_MESSAGE];
    uint8_t second[Q931_MAX_MESSAGE];
    struct q931_message again;
    size_t length = q931_encode(message, first);

    if (length == 0)
        return;
    q931_decode(first, length, &again);
    CHECK(again.type == message->type && again.reference.value == message->reference.value);
    CHECK(again.cause.value == message->cause.value);
    CHECK(again.user_user.length == message->user_user.length);
    check_number(&message->called, &again.called);
    check_number(&message->calling, &again.calling);
    check_number(&message->connected, &again.connected);
    check_number(&message->redirecting, &again.redirecting);
    CHECK(q931_encode(&again, second) == length && memcmp(first, second, length) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct rose_components components = {0};
    struct q931_message message;
    struct q931_report report = q931_decode(data, size, &message);

    CHECK(report.cause.present ==
          (report.verdict != Q931_SOUND && report.verdict != Q931_NO_MESSAGE));
    CHECK(is_printable(message.display) && is_printable(message.keypad));
    if (message.channel.present && message.channel.selection == Q931_THIS_CHANNEL)
        CHECK(message.channel.timeslot >= 1 && message.channel.timeslot <= 31);
    check_components(&message.facility);
    if (report.verdict < Q931_UNKNOWN_TYPE)
        check_round_trip(&message);

    rose_decode(data, size, &components);
    check_components(&components);
    return 0;
}
