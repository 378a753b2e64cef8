/* The search by blocks finds what a search by characters would. */
#include <ctype.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "scan.h"

static scan_block is_given(scan_block block, uint8_t given)
{
    return block == given;
}

/* Each text is exactly as long as it says, so that a sanitizer sees any step beyond it. Zero is
 * sought too, since a short text is padded with it. */
static void test_the_first_mark_is_found_at_any_place(void **state)
{
    static const uint8_t sought[] = {0, ';', 0xff};

    (void)state;
    assert_int_equal(scan(NULL, 0, is_given, 0), 0);
    for (size_t length = 1; length <= 3 * SCAN_BLOCK + 1; length++) {
        char *text = malloc(length);

        assert_non_null(text);
        for (size_t i = 0; i < sizeof sought; i++) {
            memset(text, 'a', length);
            assert_int_equal(scan(text, length, is_given, sought[i]), length);
            for (size_t place = length; place-- > 0;) {
                text[place] = (char)sought[i];
                assert_int_equal(scan(text, length, is_given, sought[i]), place);
            }
        }
        free(text);
    }
}

static void test_alphanumerics_are_those_of_ascii(void **state)
{
    (void)state;
    for (int character = 0; character <= UINT8_MAX; character++) {
        scan_block block = {(uint8_t)character};

        assert_int_equal(scan_alphanumerics(block)[0], isalnum(character) ? UINT8_MAX : 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_first_mark_is_found_at_any_place),
        cmocka_unit_test(test_alphanumerics_are_those_of_ascii),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
