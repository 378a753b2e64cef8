/* Messages to and from octets, and the faults that Q.931 5.8 tells apart. */
#include "dss1/q931.h"
#include "hex.h"
#include "vectors.h"

#define SETUP   "08020001 05 04038090A3"
#define CONNECT "08028001 07"

static const char *const vectors[] = {
    SETUP_WITH_PRECEDENCE, ALERTING_WITH_RESULT, PREEMPTING_DISCONNECT, REFUSAL_WITH_ERROR,
    FORWARDED_SETUP,       CONNECT_WITH_NUMBER,  TRANSFER_NOTIFY,       STATUS_OF_ACTIVE,
    RESTART_OF_CHANNELS,   DUMMY_WITH_REJECT,
};

static struct q931_message message;

static struct q931_report decode_bytes(const uint8_t *octets, size_t length)
{
    uint8_t *copy = exact_copy(octets, length);
    struct q931_report report = q931_decode(copy, length, &message);

    free(copy);
    return report;
}

static struct q931_report decode(const char *hex)
{
    struct bytes bytes = from_hex(hex);

    return decode_bytes(bytes.octets, bytes.length);
}

static void is_sound(const char *hex)
{
    struct q931_report report = decode(hex);

    assert_int_equal(report.verdict, Q931_SOUND);
    assert_false(report.cause.present);
}

static void has_fault(const char *hex, enum q931_verdict verdict, unsigned cause, unsigned element)
{
    struct q931_report report = decode(hex);

    assert_int_equal(report.verdict, verdict);
    assert_int_equal(report.cause.value, cause);
    assert_int_equal(report.cause.diagnostic_length, 1);
    assert_int_equal(report.cause.diagnostic[0], element);
}

static void test_each_vector_is_written_as_it_was_read(void **state)
{
    uint8_t octets[Q931_MAX_MESSAGE];

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(vectors); i++) {
        is_sound(vectors[i]);
        assert_hex(octets, q931_encode(&message, octets), vectors[i]);
    }
}

static void test_setup_gives_its_bearer_channel_number_and_binary_user_user(void **state)
{
    (void)state;
    is_sound(SETUP_WITH_PRECEDENCE);
    assert_string_equal(q931_type_name(message.type), "SETUP");
    assert_int_equal(message.reference.value, 1);
    assert_false(message.reference.to_originator || message.sending_complete);
    assert_int_equal(message.bearer.capability, Q931_SPEECH);
    assert_int_equal(message.bearer.layer1, Q931_A_LAW);
    assert_true(message.channel.exclusive);
    assert_int_equal(message.channel.timeslot, 1);
    assert_int_equal(message.called.plan, Q931_PLAN_E164);
    assert_string_equal(message.called.digits, "1200");
    assert_int_equal(message.facility.list[0].precedence.level, 2);
    assert_hex(message.user_user.octets, message.user_user.length, "0005067370050005F1");
}

static void test_each_number_has_its_own_indicators(void **state)
{
    (void)state;
    is_sound(FORWARDED_SETUP);
    assert_int_equal(message.calling.type, Q931_NUMBER_INTERNATIONAL);
    assert_int_equal(message.calling.presentation, Q931_PRESENTATION_RESTRICTED);
    assert_int_equal(message.calling.screening, Q931_NETWORK_PROVIDED);
    assert_int_equal(message.called.plan, Q931_PLAN_PRIVATE);
    assert_string_equal(message.called.digits, "*#");
    assert_int_equal(message.redirecting.type, Q931_NUMBER_NATIONAL);
    assert_int_equal(message.redirecting.reason, Q931_FORWARDED_UNCONDITIONAL);
    is_sound(CONNECT_WITH_NUMBER);
    assert_string_equal(message.connected.digits, "12");
    is_sound(TRANSFER_NOTIFY);
    assert_string_equal(message.redirection.digits, "5");
    is_sound(SETUP "6C028137");
    assert_int_equal(message.calling.presentation, Q931_PRESENTATION_ALLOWED);
    is_sound(SETUP "6C0301E037");
    assert_int_equal(message.calling.presentation, Q931_PRESENTATION_RESTRICTED);
}

static void test_indicators_causes_and_states_are_read(void **state)
{
    (void)state;
    is_sound(FORWARDED_SETUP);
    assert_true(message.sending_complete && q931_has_progress(&message, Q931_NOT_END_TO_END_ISDN));
    assert_false(q931_has_progress(&message, Q931_INBAND_AVAILABLE));
    is_sound(TRANSFER_NOTIFY);
    assert_int_equal(message.notifications[0], Q931_TRANSFERRED_ACTIVE);
    assert_int_equal(message.notifications[1], Q931_REMOTE_RETRIEVAL);
    is_sound(STATUS_OF_ACTIVE);
    assert_int_equal(message.call_state.value, 10);
    assert_hex(message.cause.diagnostic, message.cause.diagnostic_length, "7F");
    is_sound("08028001 45 0803 02 80 91"); /* with a recommendation in octet 3a */
    assert_int_equal(message.cause.location, Q931_LOCATION_LOCAL_PUBLIC);
    assert_int_equal(message.cause.value, 17);
}

static void test_channel_that_an_e1_cannot_have_is_foreign(void **state)
{
    static const char *const foreign[] = {
        CONNECT "180189",           CONNECT "1804E9818381", CONNECT "1801AC",
        CONNECT "1803A98380",       CONNECT "1803A983A0",   CONNECT "1803A98681",
        CONNECT "1806A99300000002",
    };

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(foreign); i++) {
        is_sound(foreign[i]);
        assert_int_equal(message.channel.selection, Q931_FOREIGN_CHANNEL);
    }
    is_sound(FORWARDED_SETUP);
    assert_int_equal(message.channel.selection, Q931_ANY_CHANNEL);
    is_sound(RESTART_OF_CHANNELS);
    assert_int_equal(message.channel.timeslot, 1);
    assert_int_equal(message.channel.further, 0x80000004);
}

static void test_bearer_other_than_a_64k_circuit_is_exotic(void **state)
{
    (void)state;
    is_sound("08020001 05 04028890");
    assert_false(message.bearer.exotic);
    assert_int_equal(message.bearer.capability, Q931_UNRESTRICTED_DIGITAL);
    assert_int_equal(message.bearer.layer1, Q931_LAYER1_NOT_GIVEN);
    is_sound("08020001 05 0403889886");
    assert_true(message.bearer.exotic);
    is_sound("08020001 05 0403C090A3");
    assert_true(message.bearer.exotic);
}

static void test_display_and_keypad_stay_printable(void **state)
{
    (void)state;
    is_sound(SETUP "2805 41 00 1B FF 42 2C02 2A31");
    assert_string_equal(message.display, "A???B");
    assert_string_equal(message.keypad, "*1");
}

static void test_what_has_no_sound_header_is_no_message(void **state)
{
    static const char *const wrong[] = {"", "08020001", "09020001 05", "0803000001 05",
                                        "08120001 05"};

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(wrong); i++)
        assert_int_equal(decode(wrong[i]).verdict, Q931_NO_MESSAGE);
    has_fault("080185 20 7E0100", Q931_UNKNOWN_TYPE, 97, 0x20);
    assert_true(message.reference.to_originator);
    assert_int_equal(message.reference.value, 5);
}

static void test_mandatory_element_is_missing_or_invalid(void **state)
{
    (void)state;
    has_fault("08020001 05 70028131", Q931_MANDATORY_MISSING, 96, Q931_IE_BEARER);
    has_fault("08020001 45", Q931_MANDATORY_MISSING, 96, Q931_IE_CAUSE);
    has_fault("08020001 03", Q931_MANDATORY_MISSING, 96, Q931_IE_PROGRESS);
    has_fault("08020001 6E", Q931_MANDATORY_MISSING, 96, Q931_IE_NOTIFICATION);
    has_fault("08020001 7D 08028090", Q931_MANDATORY_MISSING, 96, Q931_IE_CALL_STATE);
    has_fault("08020001 05 040180", Q931_MANDATORY_INVALID, 100, Q931_IE_BEARER);
    has_fault("08020001 45 0800", Q931_MANDATORY_INVALID, 100, Q931_IE_CAUSE);
    has_fault("08020001 45 08058090", Q931_MANDATORY_INVALID, 100, Q931_IE_CAUSE);
    has_fault("08020001 7D 08028090 140105", Q931_MANDATORY_INVALID, 100, Q931_IE_CALL_STATE);
    has_fault("08020000 46 790181", Q931_MANDATORY_INVALID, 100, Q931_IE_RESTART);
    has_fault(SETUP "5501FF 0A0100", Q931_MANDATORY_MISSING, 96, 0x0A);
}

static void test_faulty_optional_element_costs_only_itself(void **state)
{
    (void)state;
    has_fault(SETUP "5501FF 5601FF 70028131", Q931_OPTIONAL_UNKNOWN, 99, 0x55);
    assert_string_equal(message.called.digits, "1");
    has_fault(SETUP "6C03813100 70028131", Q931_OPTIONAL_INVALID, 100, Q931_IE_CALLING);
    assert_true(message.called.present && !message.calling.present);
    has_fault(SETUP "1C029F00", Q931_OPTIONAL_INVALID, 100, Q931_IE_FACILITY);
    assert_true(decode(CONNECT "1802A983").channel_is_invalid);
    assert_true(decode("08020001 4D 080180").cause_is_invalid);
    is_sound(SETUP "6C00 7D029181 290518010C0000");
    assert_false(message.calling.present);
}

static void test_first_of_a_repeated_element_counts_in_any_order(void **state)
{
    (void)state;
    is_sound("08020001 05 70028131 70028132 1E028181 1E028182 1E028183 04038090A3");
    assert_string_equal(message.called.digits, "1");
    assert_int_equal(message.progress_count, 2);
}

static void test_element_of_another_codeset_is_not_taken_for_ours(void **state)
{
    (void)state;
    has_fault(SETUP "9E 70028139 70028131", Q931_OPTIONAL_UNKNOWN, 99, 0x70);
    assert_string_equal(message.called.digits, "1");
    has_fault(SETUP "96 010100 70028139 A1 98 6C028137 7E0100", Q931_OPTIONAL_UNKNOWN, 99, 0x01);
    assert_false(message.called.present || message.sending_complete || message.user_user.length);
    assert_string_equal(message.calling.digits, "7");
    has_fault(SETUP "96 90 70028139", Q931_OPTIONAL_INVALID, 100, 0x90);
    assert_false(message.called.present);
}

static void test_longest_contents_stay_within_their_fields(void **state)
{
    (void)state;
    for (unsigned identifier = 0; identifier < 0x80; identifier++) {
        uint8_t octets[7 + Q931_MAX_CONTENTS] = {8, 2, 0, 1, Q931_CONNECT, identifier, 255, 0x81};

        memset(octets + 8, '1', sizeof octets - 8);
        decode_bytes(octets, sizeof octets);
        assert_int_equal(message.cause.diagnostic_length,
                         identifier == Q931_IE_CAUSE ? Q931_MAX_DIAGNOSTIC : 0);
        assert_int_equal(strlen(message.display),
                         identifier == Q931_IE_DISPLAY ? Q931_MAX_TEXT : 0);
        assert_int_equal(message.user_user.length, identifier == Q931_IE_USER_USER ? 255 : 0);
        assert_false(message.called.present);
    }
}

static void test_message_that_cannot_be_written_gives_no_octets(void **state)
{
    static const struct q931_message wrong[] = {
        {.reference.value = Q931_MAX_CALL_REFERENCE + 1},
        {.cause = {true, .value = 128}},
        {.cause = {true, .diagnostic_length = Q931_MAX_DIAGNOSTIC + 1}},
        {.channel = {true, .selection = Q931_THIS_CHANNEL, .timeslot = 0}},
        {.channel = {true, .selection = Q931_THIS_CHANNEL, .timeslot = 32}},
        {.called = {true, .digits = "+49"}},
        {.facility = {{{ROSE_UNUSABLE}}, 1}},
        {.progress_count = Q931_MAX_PROGRESS + 1},
        {.user_user.length = 254},
    };
    uint8_t octets[Q931_MAX_MESSAGE];

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(wrong); i++)
        assert_int_equal(q931_encode(&wrong[i], octets), 0);
    assert_int_equal(q931_encode(&(struct q931_message){.user_user.length = 253}, octets), 260);
}

/* What is left of a damaged message can be written, and that reads back the same. */
static void assert_survives(const uint8_t *octets, size_t length)
{
    uint8_t first[Q931_MAX_MESSAGE];
    uint8_t second[Q931_MAX_MESSAGE];

    if (decode_bytes(octets, length).verdict >= Q931_UNKNOWN_TYPE)
        return;
    if (message.channel.selection == Q931_FOREIGN_CHANNEL)
        message.channel.present = false;
    for (size_t i = 0; i < message.facility.count; i++) {
        if (message.facility.list[i].kind == ROSE_UNUSABLE)
            message.facility.list[i] = rose_reject(&message.facility.list[i]);
    }
    length = q931_encode(&message, first);
    assert_int_not_equal(length, 0);
    assert_false(decode_bytes(first, length).cause_is_invalid);
    assert_int_equal(q931_encode(&message, second), length);
    assert_memory_equal(first, second, length);
}

static void test_every_truncation_and_bit_flip_is_survived(void **state)
{
    (void)state;
    for (size_t i = 0; i < LENGTH_OF(vectors); i++) {
        struct bytes bytes = from_hex(vectors[i]);

        for (size_t length = 0; length < bytes.length; length++)
            assert_survives(bytes.octets, length);
        for (size_t bit = 0; bit < 8 * bytes.length; bit++) {
            bytes.octets[bit / 8] ^= 1U << bit % 8;
            for (size_t length = bit / 8 + 1; length <= bytes.length; length++)
                assert_survives(bytes.octets, length);
            bytes.octets[bit / 8] ^= 1U << bit % 8;
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_each_vector_is_written_as_it_was_read),
        cmocka_unit_test(test_setup_gives_its_bearer_channel_number_and_binary_user_user),
        cmocka_unit_test(test_each_number_has_its_own_indicators),
        cmocka_unit_test(test_indicators_causes_and_states_are_read),
        cmocka_unit_test(test_channel_that_an_e1_cannot_have_is_foreign),
        cmocka_unit_test(test_bearer_other_than_a_64k_circuit_is_exotic),
        cmocka_unit_test(test_display_and_keypad_stay_printable),
        cmocka_unit_test(test_what_has_no_sound_header_is_no_message),
        cmocka_unit_test(test_mandatory_element_is_missing_or_invalid),
        cmocka_unit_test(test_faulty_optional_element_costs_only_itself),
        cmocka_unit_test(test_first_of_a_repeated_element_counts_in_any_order),
        cmocka_unit_test(test_element_of_another_codeset_is_not_taken_for_ours),
        cmocka_unit_test(test_longest_contents_stay_within_their_fields),
        cmocka_unit_test(test_message_that_cannot_be_written_gives_no_octets),
        cmocka_unit_test(test_every_truncation_and_bit_flip_is_survived),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
