/* Functional numbers in words. */
#include "eirene/role.h"
#include "vectors.h"

static void assert_described(const char *digits, const char *words)
{
    struct number number;
    TEXT_ON_STACK(text, NUMBER_SIZE);

    text_copy(number.text, sizeof number.text, digits);
    role_describe(&number, &text);
    assert_string_equal(text.start, words);
}

static void test_each_call_type_has_its_words(void **state)
{
    (void)state;
    assert_described("04921234501", "Train 12345 driver");
    assert_described("04921234567810", "Train 12345678 chief conductor");
    assert_described("03239123456702", "Engine 91234567 driver 2");
    assert_described("049412345678908", "Coach 123456789 public address");
    assert_described("0496123455001", "Team 12345 function 5001");
    assert_described("04971234503", "Controller 12345 power supply");
    assert_described("04921234577", "Train 12345 function 77");
}

static void test_what_fits_no_layout_stays_as_it_is(void **state)
{
    static const char *const numbers[] = {
        "",
        "04",
        "049",
        "1200",
        "0492123401",
        "049212345678901",
        "0497123450",
        "049501234529",
        "0498123456789",
        "+4921234501",
        "049212345ab",
        "21234501",
    };

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(numbers); i++)
        assert_described(numbers[i], numbers[i]);
}

static void test_digits_that_also_read_as_a_national_number_claim_no_role(void **state)
{
    (void)state;
    assert_described(NUMBER, NUMBER);
    assert_described("21221234501", "21221234501");
    assert_described("370212345601", "Train 123456 driver");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_each_call_type_has_its_words),
        cmocka_unit_test(test_what_fits_no_layout_stays_as_it_is),
        cmocka_unit_test(test_digits_that_also_read_as_a_national_number_claim_no_role),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
