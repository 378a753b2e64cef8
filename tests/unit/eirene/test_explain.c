/* User-user information, taken apart for people to read. */
#include "base/text.h"
#include "eirene/uui_explain.h"
#include "vectors.h"

/* As "[tag name: field=1 field='text']", with "!" after a damaged element and at the end. */
static const char *explained(const char *hex)
{
    static char buffer[4096];
    struct text text = text_in(buffer, sizeof buffer);
    struct uui uui = uui_of(hex);
    struct uui_explanation explanation;
    const char *fault = uui_explain(&uui, &explanation);

    for (size_t i = 0; i < explanation.element_count; i++) {
        const struct uui_element *element = &explanation.elements[i];

        text_format(&text, "[%u %s:", element->tag, element->name);
        for (size_t j = 0; j < element->field_count; j++) {
            const struct uui_field *field = &element->fields[j];
            const char *quote = field->is_number ? "" : "'";

            text_format(&text, " %s=%s%s%s", field->name, quote, field->value, quote);
        }
        text_add(&text, element->fault ? "!]" : "]");
    }
    text_add(&text, fault ? "!" : "");
    return buffer;
}

static void test_reports_and_answers_are_explained(void **state)
{
    (void)state;
    assert_string_equal(explained("00" RECEIVER_REPORT),
                        "[2 confirmation report: role='receiver' duration_s=30.0 since_end_s=5.0 "
                        "priority=0 end_reason='left by user' group_call_reference='12345299']");
    assert_string_equal(explained("00030D5902000B000000000021432599" TAG_5),
                        "[3 confirmation report: role='initiator' duration_s=60.1 since_end_s=1.1 "
                        "end_reason='normal' group_call_reference='12345299']"
                        "[5 functional number: number='" NUMBER "']");
    assert_string_equal(explained("000200"), "[2 confirmation answer: verdict='accepted']");
    assert_string_equal(explained("000201"), "[2 confirmation answer: verdict='retry']");
    assert_string_equal(explained("000280"), "[2 confirmation answer: verdict='rejected']");
    assert_string_equal(explained("000281"), "[2 confirmation answer: hex='81']");
}

static void test_numbers_are_explained(void **state)
{
    (void)state;
    assert_string_equal(explained("0005064029214305F1"),
                        "[5 functional number: number='04921234501' role='Train 12345 driver']");
    assert_string_equal(explained("000500"), "[5 functional number: number='']");
    assert_string_equal(explained("000B0419325476"),
                        "[11 driver safety device alarm: engine_number='91234567']");
    assert_string_equal(explained("000C0421432599"),
                        "[12 alert to a controller: group_call_reference='12345299']");
}

static void test_a_position_is_explained_in_decimal_degrees(void **state)
{
    (void)state;
    assert_string_equal(explained("00" POSITION),
                        "[6 position (eLDA): latitude_deg=48.209600 longitude_deg=16.370094 "
                        "height_m=171 speed_km_h=120 heading_deg=270 elapsed_s=5 "
                        "distance_m=1500.0]");
    assert_string_equal(explained("00060E606360020B134A00031B00A2EE60"),
                        "[6 position (eLDA): latitude_deg=-48.209600 longitude_deg=-16.370094 "
                        "height_m=-100 speed_km_h=120 heading_deg=270 elapsed_s=5]");
}

static void test_an_unknown_element_is_hex_and_hides_none_after_it(void **state)
{
    (void)state;
    assert_string_equal(explained("0009020102FF00" TAG_5),
                        "[9 unknown: hex='0102'][255 unknown: hex='']"
                        "[5 functional number: number='" NUMBER "']");
}

static void test_a_damaged_element_is_hex_with_its_fault(void **state)
{
    (void)state;
    assert_string_equal(explained("0005011A0200"), "[5 functional number: hex='1A'!]"
                                                   "[2 confirmation answer: verdict='accepted']!");
    assert_string_equal(explained("00060160"), "[6 position (eLDA): hex='60'!]!");
    assert_string_equal(explained("00060EB66360220B134810F31B00A2EE20"),
                        "[6 position (eLDA): hex='B66360220B134810F31B00A2EE20'!]!");
    assert_string_equal(explained("0005067370"), "[5 functional number: hex='7370'!]!");
    assert_string_equal(explained("04" TAG_5), "!");
    assert_string_equal(explained(""), "!");
    assert_string_equal(explained("00"), "");
}

static void test_every_cut_inside_an_element_is_a_fault(void **state)
{
    static const char *const vectors[] = {
        "00" RECEIVER_REPORT, "00" INITIATOR_REPORT, "00" POSITION, "00" TAG_5, "000200",
        "0009020102"};
    struct uui_explanation explanation;

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(vectors); i++) {
        for (struct uui uui = uui_of(vectors[i]); --uui.length > 1;) {
            assert_non_null(uui_explain(&uui, &explanation));
            assert_int_equal(explanation.element_count, 1);
            assert_string_equal(explanation.elements[0].fields[0].name, "hex");
        }
    }
}

static void assert_well_formed(const struct uui_element *element)
{
    assert_in_range(element->field_count, 1, UUI_MAX_FIELDS);
    for (size_t i = 0; i < element->field_count; i++) {
        const char *value = element->fields[i].value;

        if (element->fields[i].is_number)
            assert_true(value[0] && strspn(value, "-.0123456789") == strlen(value));
    }
}

static void test_any_changed_octet_still_gives_well_formed_elements(void **state)
{
    const struct uui vectors[] = {uui_of("00" POSITION INITIATOR_REPORT "05"),
                                  {.length = UUI_MAX_OCTETS}};
    struct uui_explanation explanation;

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(vectors); i++) {
        for (size_t change = UINT8_MAX + 1; change >> 8 < vectors[i].length; change++) {
            struct uui uui = vectors[i];

            uui.octets[change >> 8] = (uint8_t)change;
            uui_explain(&uui, &explanation);
            assert_in_range(explanation.element_count, 1, UUI_MAX_ELEMENTS);
            for (size_t j = 0; j < explanation.element_count; j++)
                assert_well_formed(&explanation.elements[j]);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_reports_and_answers_are_explained),
        cmocka_unit_test(test_numbers_are_explained),
        cmocka_unit_test(test_a_position_is_explained_in_decimal_degrees),
        cmocka_unit_test(test_an_unknown_element_is_hex_and_hides_none_after_it),
        cmocka_unit_test(test_a_damaged_element_is_hex_with_its_fault),
        cmocka_unit_test(test_every_cut_inside_an_element_is_a_fault),
        cmocka_unit_test(test_any_changed_octet_still_gives_well_formed_elements),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
