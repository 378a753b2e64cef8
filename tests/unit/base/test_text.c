/* Building text in a fixed buffer. */
#include <limits.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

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

/* In a buffer of each size up to what it needs. */
__attribute__((format(printf, 1, 2))) static void assert_as_the_library(const char *format, ...)
{
    char expected[256];
    char buffer[sizeof expected];
    size_t wanted = 0;

    for (size_t capacity = 1; capacity <= wanted + 2; capacity++) {
        struct text text = text_in(buffer, capacity);
        va_list arguments;

        va_start(arguments, format);
        wanted = (size_t)vsnprintf(expected, capacity, format, arguments);
        va_end(arguments);
        va_start(arguments, format);
        text_format_list(&text, format, arguments);
        va_end(arguments);
        assert_string_equal(text.start, expected);
        assert_int_equal(text.length, strlen(expected));
        assert_int_equal(text.overflowed, wanted >= capacity);
    }
}

static void test_a_format_gives_what_the_library_would(void **state)
{
    const char unterminated[] = {'B', 'Y', 'E'};

    (void)state;
    assert_as_the_library("no conversion");
    assert_as_the_library("%s%s, %s", "", "%d", "CSeq");
    assert_as_the_library("%d %d %d %d", 0, -1, INT_MIN, INT_MAX);
    assert_as_the_library("%u %us %zu%zu", 0U, UINT_MAX, (size_t)10, SIZE_MAX);
    assert_as_the_library("%.*s|%.*s|%.*s|%.*s", 3, unterminated, 0, "a", 9, "ACK", -1, "PRACK");
    assert_as_the_library("%s 100%% %u", "a", 1U);
    assert_as_the_library("%u %04x %s %.1f %d", 1U, 0xabU, "after", 0.25, -2);
    assert_as_the_library("%s %zx %.*d %.2s %-4s|", "a", (size_t)255, 3, 7, "abc", "b");
    assert_as_the_library("%s %.*d", "a", 3, 7);
}

static void test_a_null_string_does_no_harm(void **state)
{
    const char *volatile nothing = NULL;

    (void)state;
    TEXT_ON_STACK(text, 16);

    text_format(&text, "%s|%.*s|", nothing, 3, nothing);
    assert_string_equal(text.start, "(null)||");
}

static void test_integers_are_written_to_both_ends_of_their_range(void **state)
{
    (void)state;
    TEXT_ON_STACK(text, 64);

    text_add_integer(&text, INT64_MAX);
    text_add_integer(&text, INT64_MIN);
    assert_string_equal(text.start, "9223372036854775807-9223372036854775808");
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
        cmocka_unit_test(test_a_format_gives_what_the_library_would),
        cmocka_unit_test(test_a_null_string_does_no_harm),
        cmocka_unit_test(test_integers_are_written_to_both_ends_of_their_range),
        cmocka_unit_test(test_copy_tells_whether_all_fitted),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
