/* The reports that confirm a high priority call, and the centre's answers. */
#include "eirene/confirmation.h"
#include "vectors.h"

static struct confirmation report_in(const char *hex)
{
    struct uui uui = uui_of(hex);
    struct confirmation report;

    assert_null(confirmation_decode(&uui, &report));
    return report;
}

static void assert_no_report(struct uui uui)
{
    struct confirmation report = {.duration_ms = 7};

    assert_non_null(confirmation_decode(&uui, &report));
    assert_int_equal(report.duration_ms, 7);
}

static void assert_end_described(uint8_t end_reason, const char *words)
{
    TEXT_ON_STACK(text, CONFIRMATION_END_REASON_SIZE);

    confirmation_describe_end(end_reason, &text);
    assert_string_equal(text.start, words);
}

static void test_a_receiver_reports_the_call(void **state)
{
    struct confirmation report = report_in("00" RECEIVER_REPORT);

    (void)state;
    assert_int_equal(report.role, CONFIRMATION_RECEIVER);
    assert_int_equal(report.duration_ms, 30000);
    assert_int_equal(report.since_end_ms, 5000);
    assert_int_equal(report.priority, 0);
    assert_int_equal(report.end_reason, CONFIRMATION_LEFT_BY_USER);
    assert_string_equal(report.group_call_reference.text, "12345299");
    assert_string_equal(report.functional_number.text, "");
}

static void test_the_functional_number_may_come_before_or_after_the_report(void **state)
{
    struct confirmation report = report_in("00" INITIATOR_REPORT TAG_5);

    (void)state;
    assert_int_equal(report.role, CONFIRMATION_INITIATOR);
    assert_int_equal(report.duration_ms, 60000);
    assert_int_equal(report.since_end_ms, 1000);
    assert_string_equal(report.functional_number.text, NUMBER);
    assert_string_equal(report_in("00" TAG_5 "6301AA" RECEIVER_REPORT).functional_number.text,
                        NUMBER);
}

static void test_the_longest_times_do_not_overflow(void **state)
{
    struct confirmation report = report_in("00020DFFFFFFFFFFFFFF05002143F5FF");

    (void)state;
    assert_int_equal(report.duration_ms, 1677721500);
    assert_int_equal(report.since_end_ms, 429496729500);
    assert_string_equal(report.group_call_reference.text, "12345");
}

static void test_each_priority_code_has_its_level(void **state)
{
    static const int levels[] = {
        CONFIRMATION_NO_PRIORITY, 4, 3, 2, 1, 0, CONFIRMATION_NO_PRIORITY,
    };
    struct uui uui = uui_of("00" RECEIVER_REPORT);

    (void)state;
    for (size_t code = 0; code < LENGTH_OF(levels); code++) {
        uui.octets[10] = (uint8_t)code;
        assert_int_equal(report_in(uui_to_hex(&uui).text).priority, levels[code]);
    }
}

static void test_a_cut_costs_the_report_or_only_the_number_after_it(void **state)
{
    struct uui uui = uui_of("00" INITIATOR_REPORT TAG_5);

    (void)state;
    while (--uui.length >= uui_of("00" INITIATOR_REPORT).length)
        assert_string_equal(report_in(uui_to_hex(&uui).text).functional_number.text, "");
    for (; uui.length > 0; uui.length--)
        assert_no_report(uui);
    assert_no_report(uui);
}

static void test_what_is_no_report_is_refused(void **state)
{
    (void)state;
    assert_no_report(uui_of("00" TAG_5));
    assert_no_report(uui_of("000200"));
    assert_no_report(uui_of("04" RECEIVER_REPORT));
    assert_no_report(uui_of("00030C5802000A0000000500214325"));
    assert_no_report(uui_of("00030E5802000A00000005002143259900"));
    assert_no_report(uui_of("00030D5802000A00000005002143259A"));
}

static void test_an_answer_has_no_length_octet(void **state)
{
    struct uui accepted = confirmation_answer(CONFIRMATION_ACCEPTED);
    struct uui retry = confirmation_answer(CONFIRMATION_RETRY);
    struct uui rejected = confirmation_answer(CONFIRMATION_REJECTED);

    (void)state;
    assert_string_equal(uui_to_hex(&accepted).text, "000200");
    assert_string_equal(uui_to_hex(&retry).text, "000201");
    assert_string_equal(uui_to_hex(&rejected).text, "000280");
}

static void test_every_bit_of_the_end_reason_is_told(void **state)
{
    (void)state;
    assert_end_described(0x00, "normal");
    assert_end_described(0x02, "radio link failed");
    assert_end_described(0xff, "power lost, radio link failed, left by user, bits 0xEC");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_receiver_reports_the_call),
        cmocka_unit_test(test_the_functional_number_may_come_before_or_after_the_report),
        cmocka_unit_test(test_the_longest_times_do_not_overflow),
        cmocka_unit_test(test_each_priority_code_has_its_level),
        cmocka_unit_test(test_a_cut_costs_the_report_or_only_the_number_after_it),
        cmocka_unit_test(test_what_is_no_report_is_refused),
        cmocka_unit_test(test_an_answer_has_no_length_octet),
        cmocka_unit_test(test_every_bit_of_the_end_reason_is_told),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
