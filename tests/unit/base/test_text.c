/* Building text in a fixed buffer. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "text.h"

static void test_pieces_are_joined_in_order(void **state)
{
    (void)state;
    TEXT_ON_STACK(text, 32);

    assert_string_equal(text.start, "");
    text_add(&text, "q735");
    text_add_bytes(&text, ".x", 1);
    text_add_bytes(&text, NULL, 0);
    text_format(&text, "%d%s", 0, "%s");
    assert_string_equal(text.start, "q735.0%s");
    assert_int_equal(text.length, 8);
    assert_false(text.overflowed);
}

static void test_text_that_just_fits_is_no_overflow(void **state)
{
    (void)state;
    TEXT_ON_STACK(added, 4);
    TEXT_ON_STACK(formatted, 4);

    text_add(&added, "486");
    text_format(&formatted, "%d", 486);
    assert_string_equal(added.start, "486");
    assert_string_equal(formatted.start, "486");
    assert_false(added.overflowed || formatted.overflowed);
}

static void assert_cut_to_bye(const struct text *text)
{
    assert_string_equal(text->start, "BYE");
    assert_int_equal(text->length, 3);
    assert_true(text->overflowed);
}

static void test_overflow_keeps_what_fits_and_is_remembered(void **state)
{
    (void)state;
    TEXT_ON_STACK(added, 4);
    TEXT_ON_STACK(formatted, 4);

    text_add(&added, "BYE!");
    assert_cut_to_bye(&added);
    text_format(&added, "%s", "");
    assert_cut_to_bye(&added);

    text_format(&formatted, "%s", "BYE!");
    assert_cut_to_bye(&formatted);
    text_add(&formatted, "more");
    assert_cut_to_bye(&formatted);
}

static void test_copy_tells_whether_all_fitted(void **state)
{
    (void)state;
    char copy[4];

    assert_true(text_copy(copy, sizeof copy, "ACK"));
    assert_string_equal(copy, "ACK");
    assert_false(text_copy(copy, sizeof copy, "PRACK"));
    assert_string_equal(copy, "PRA");
    assert_false(text_copy(copy, 1, "ACK"));
    assert_string_equal(copy, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_pieces_are_joined_in_order),
        cmocka_unit_test(test_text_that_just_fits_is_no_overflow),
        cmocka_unit_test(test_overflow_keeps_what_fits_and_is_remembered),
        cmocka_unit_test(test_copy_tells_whether_all_fitted),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
