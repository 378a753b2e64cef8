/* User-user information: hex, and the functional number among its elements. */
#include "vectors.h"

static struct number functional_number_in(const char *hex)
{
    struct uui uui = uui_of(hex);
    struct number number = {"none"};
    bool found = uui_functional_number(&uui, &number);

    assert_int_equal(found, strcmp(number.text, "none") != 0);
    return number;
}

static void test_every_octet_survives_hex_and_back(void **state)
{
    (void)state;
    for (unsigned value = 0; value <= UINT8_MAX; value++) {
        struct uui sent = {.length = UUI_MAX_OCTETS};

        memset(sent.octets, (int)value, sizeof sent.octets);
        struct uui received = uui_of(uui_to_hex(&sent).text);

        assert_memory_equal(&received, &sent, sizeof sent);
    }
}

static void test_hex_is_read_in_either_case_and_written_in_upper(void **state)
{
    (void)state;
    struct uui uui = uui_of("00aBcDeF");

    assert_int_equal(uui.length, 4);
    assert_memory_equal(uui.octets, "\x00\xab\xcd\xef", 4);
    assert_string_equal(uui_to_hex(&uui).text, "00ABCDEF");
    assert_int_equal(uui_of("").length, 0);
}

static void test_bad_hex_is_refused_and_leaves_no_octets(void **state)
{
    (void)state;
    static const char *const bad[] = {"0", "000", "0G", "00 5", "0x05", "-1", "\xc3\xa9"};

    for (size_t i = 0; i < LENGTH_OF(bad); i++) {
        struct uui uui = uui_of("0005");

        assert_non_null(uui_from_hex(&uui, bad[i], strlen(bad[i])));
        assert_int_equal(uui.length, 0);
    }
}

static void test_uui_is_limited_to_33_octets(void **state)
{
    (void)state;
    char hex[68];
    struct uui uui;

    memset(hex, '7', sizeof hex);
    assert_null(uui_from_hex(&uui, hex, 66));
    assert_int_equal(uui.length, 33);
    assert_non_null(uui_from_hex(&uui, hex, 68));
    assert_int_equal(uui.length, 0);
}

static void test_tag_5_gives_the_functional_number(void **state)
{
    (void)state;
    assert_string_equal(functional_number_in("00" TAG_5).text, NUMBER);
    assert_string_equal(functional_number_in("0005022143").text, "1234");
    assert_string_equal(functional_number_in("00050321F3FF").text, "123");
}

static void test_longest_functional_number_is_decoded_in_full(void **state)
{
    (void)state;
    const char *hex = "00051E103254769810325476981032547698103254769810325476981032547698";

    assert_string_equal(functional_number_in(hex).text,
                        "012345678901234567890123456789012345678901234567890123456789");
}

static void test_tag_5_is_found_among_other_elements(void **state)
{
    (void)state;
    static const char *const contents[] = {
        "00020D2C010032000000051021432599" TAG_5,   /* a receiver's confirmation */
        "00030D5802000A000000050021432599" TAG_5,   /* the initiator's */
        "00060E606360220B134810F31B00A2EE20" TAG_5, /* a position */
        "00C803050121" TAG_5, /* an unknown tag whose value looks like tag 5 */
        "00" TAG_5 "0C0421432599",
    };

    for (size_t i = 0; i < LENGTH_OF(contents); i++)
        assert_string_equal(functional_number_in(contents[i]).text, NUMBER);
}

static void test_confirmation_answer_has_no_length_octet(void **state)
{
    (void)state;
    assert_string_equal(functional_number_in("000200" TAG_5).text, NUMBER);
    assert_string_equal(functional_number_in("000201" TAG_5).text, NUMBER);
    assert_string_equal(functional_number_in("000280" TAG_5).text, NUMBER);
    assert_string_equal(functional_number_in("000280").text, "none");
}

static void test_absent_or_damaged_tag_5_gives_no_number(void **state)
{
    (void)state;
    static const char *const contents[] = {
        "",
        "00",
        "0005",
        "000500",           /* no number is available */
        "000501FF",         /* only filler */
        "0005067370050005", /* cut short */
        "0005FF21",
        "0005022A43", /* no decimal digit */
        "000502F143", /* filler between digits */
        ("04" TAG_5), /* IA5 text, not elements */
        ("0006FF" TAG_5),
    };

    for (size_t i = 0; i < LENGTH_OF(contents); i++)
        assert_string_equal(functional_number_in(contents[i]).text, "none");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_octet_survives_hex_and_back),
        cmocka_unit_test(test_hex_is_read_in_either_case_and_written_in_upper),
        cmocka_unit_test(test_bad_hex_is_refused_and_leaves_no_octets),
        cmocka_unit_test(test_uui_is_limited_to_33_octets),
        cmocka_unit_test(test_tag_5_gives_the_functional_number),
        cmocka_unit_test(test_longest_functional_number_is_decoded_in_full),
        cmocka_unit_test(test_tag_5_is_found_among_other_elements),
        cmocka_unit_test(test_confirmation_answer_has_no_length_octet),
        cmocka_unit_test(test_absent_or_damaged_tag_5_gives_no_number),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
