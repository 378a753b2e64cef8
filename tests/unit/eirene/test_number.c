/* Kinds of number, patterns and rewriting. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "base/array.h"
#include "base/text.h"
#include "eirene/number.h"

static struct number number_of(const char *text)
{
    struct number number = {""};

    assert_true(text_copy(number.text, sizeof number.text, text));
    return number;
}

static enum number_kind kind_of(const char *text)
{
    struct number number = number_of(text);

    return number_kind(&number);
}

static bool matches(const char *text, const char *pattern_text)
{
    struct number number = number_of(text);
    struct number_pattern pattern;

    assert_null(number_pattern_parse(&pattern, pattern_text));
    return number_matches(&number, &pattern);
}

static struct number rewritten(const char *text, struct number_rewrite rewrite)
{
    struct number number = number_of(text);

    assert_true(number_rewrite(&number, &rewrite));
    return number;
}

static void test_digits_are_eirene_and_a_plus_makes_them_e164(void **state)
{
    (void)state;
    static const char *const others[] = {"", "+", "alice", "12a", "1+2", "++49", "12 3", "*21#"};

    assert_int_equal(kind_of("04971234501"), NUMBER_EIRENE);
    assert_int_equal(kind_of("+4930123456"), NUMBER_E164);
    for (size_t i = 0; i < LENGTH_OF(others); i++)
        assert_int_equal(kind_of(others[i]), NUMBER_OTHER);
}

static void test_numbers_are_equal_only_in_full(void **state)
{
    (void)state;
    const struct number number = {"1200"};

    assert_true(number_equal(&number, &(struct number){"1200\0left over"}));
    assert_false(number_equal(&number, &(struct number){"12000"}));
    assert_false(number_equal(&number, &(struct number){"+1200"}));
}

static void test_pattern_without_a_star_matches_the_whole_number(void **state)
{
    (void)state;
    assert_true(matches("1200", "1200"));
    assert_false(matches("12000", "1200"));
    assert_false(matches("120", "1200"));
    assert_true(matches("+49", "+49"));
    assert_false(matches("49", "+49"));
}

static void test_x_in_a_pattern_is_exactly_one_digit(void **state)
{
    (void)state;
    assert_true(matches("1300", "1X00"));
    assert_true(matches("1300", "1x00"));
    assert_false(matches("1X00", "1X00"));
    assert_false(matches("+49", "XXX"));
    assert_false(matches("12", "12X"));
    assert_false(matches("12", "12X*"));
}

static void test_star_in_a_pattern_is_any_rest(void **state)
{
    (void)state;
    assert_true(matches("04971234501", "0497*"));
    assert_true(matches("0497", "0497*"));
    assert_false(matches("049", "0497*"));
    assert_true(matches("alice", "*"));
    assert_true(matches("", "*"));
}

static void test_bad_pattern_is_refused_and_changes_nothing(void **state)
{
    (void)state;
    static const char *const bad[] = {"", "*1", "1**", "1+", "12?", "1 2", "[0-9]", "\xc3\xa9"};
    struct number_pattern pattern = {"1200"};
    char longest[NUMBER_SIZE + 1] = "";

    for (size_t i = 0; i < LENGTH_OF(bad); i++)
        assert_non_null(number_pattern_parse(&pattern, bad[i]));
    memset(longest, '1', NUMBER_SIZE);
    assert_non_null(number_pattern_parse(&pattern, longest));
    assert_string_equal(pattern.text, "1200");
    assert_null(number_pattern_parse(&pattern, longest + 1));
}

static void test_rewrite_strips_and_then_prefixes(void **state)
{
    (void)state;
    const struct number_rewrite national = {.strip = 3, .prefix = {"0"}};

    assert_string_equal(rewritten("+4930123", national).text, "030123");
    assert_string_equal(rewritten("12", national).text, "0");
    assert_string_equal(rewritten("1200", (struct number_rewrite){0}).text, "1200");
}

static void test_replacement_overrides_strip_and_prefix(void **state)
{
    (void)state;
    const struct number_rewrite rewrite = {.strip = 1, .prefix = {"9"}, .replace = {"1200"}};

    assert_string_equal(rewritten("alice", rewrite).text, "1200");
}

static void test_rewrite_that_would_be_too_long_changes_nothing(void **state)
{
    (void)state;
    struct number longest = {""};

    memset(longest.text, '7', NUMBER_SIZE - 1);
    struct number number = longest;

    assert_false(number_rewrite(&number, &(struct number_rewrite){.prefix = {"0"}}));
    assert_string_equal(number.text, longest.text);
    assert_true(number_rewrite(&number, &(struct number_rewrite){.strip = 1, .prefix = {"0"}}));
    assert_int_equal(strlen(number.text), NUMBER_SIZE - 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_digits_are_eirene_and_a_plus_makes_them_e164),
        cmocka_unit_test(test_numbers_are_equal_only_in_full),
        cmocka_unit_test(test_pattern_without_a_star_matches_the_whole_number),
        cmocka_unit_test(test_x_in_a_pattern_is_exactly_one_digit),
        cmocka_unit_test(test_star_in_a_pattern_is_any_rest),
        cmocka_unit_test(test_bad_pattern_is_refused_and_changes_nothing),
        cmocka_unit_test(test_rewrite_strips_and_then_prefixes),
        cmocka_unit_test(test_replacement_overrides_strip_and_prefix),
        cmocka_unit_test(test_rewrite_that_would_be_too_long_changes_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
