/* The short cut for plain URIs must say just what libre would. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "base/array.h"
#include "sip/uri.h"

static const char *const examples[] = {
    "<sip:04971234501@fts.railway.example;user=gsmr>;tag=46c6a261",
    "<sip:+3225016401@192.0.2.1:5060;user=phone;lr>",
    "<sip:a@b:1>",
    "sip:04971234501@192.0.2.1:5062;user=gsmr",
};

/* A display name sends it the long way, and changes nothing else. */
static void compare_name_address(struct pl value)
{
    TEXT_ON_STACK(named, 128);
    struct name_address quick;
    struct name_address thorough;

    text_add(&named, "x ");
    text_add_span(&named, value);

    bool is_valid = name_address_parse((struct pl){named.start, named.length}, &thorough);

    assert_int_equal(name_address_parse(value, &quick), is_valid);
    if (!is_valid)
        return;
    assert_int_equal(pl_cmp(&quick.uri, &thorough.uri), 0);
    assert_int_equal(pl_cmp(&quick.parameters, &thorough.parameters), 0);
    assert_int_equal(quick.display_name.l, 0);
}

static void compare(const char *text, size_t length)
{
    struct pl value = {text, length};
    struct uri uri;

    assert_int_equal(uri_is_valid(value), uri_parse(value, &uri));
    if (length > 0 && text[0] == '<' && memchr(text, '>', length))
        compare_name_address(value);
}

static void test_any_octet_in_any_place_and_any_cut(void **state)
{
    (void)state;
    for (size_t i = 0; i < LENGTH_OF(examples); i++) {
        size_t length = strlen(examples[i]);

        for (size_t place = 0; place < length; place++) {
            char changed[128];

            text_copy(changed, sizeof changed, examples[i]);
            compare(changed, place + 1);
            for (unsigned octet = 0; octet <= UINT8_MAX; octet++) {
                changed[place] = (char)octet;
                compare(changed, length);
            }
            memmove(changed + place, changed + place + 1, length - place);
            compare(changed, length - 1);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_any_octet_in_any_place_and_any_cut),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
