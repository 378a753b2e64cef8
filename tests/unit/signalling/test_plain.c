/* The short cuts for plain forms must say just what libre would. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "base/array.h"
#include "sip/plain.h"

static const char *const examples[] = {
    "<sip:04971234501@fts.railway.example;user=gsmr>;tag=46c6a261",
    "<sip:+3225016401@192.0.2.1:5060;user=phone;lr>",
    "<sip:a@b:1>",
    "sip:04971234501@192.0.2.1:65535;user=gsmr",
    "sip:desk-1@fts.example",
    "SIP/2.0/UDP 192.0.2.1;branch=z9hG4bKfd556e92",
    "SIP/2.0/UDP 192.0.2.10:5062;branch=z9hG4bK-1_2.a;rport=1;branch=b",
};

static void assert_same(struct pl quick, struct pl thorough)
{
    assert_int_equal(quick.l, thorough.l);
    if (quick.l > 0)
        assert_ptr_equal(quick.p, thorough.p);
}

static bool compare_uri(struct pl text)
{
    struct uri quick;
    struct uri thorough;

    if (!plain_uri(text, &quick))
        return false;
    assert_int_equal(uri_decode(&thorough, &text), 0);
    assert_same(quick.scheme, thorough.scheme);
    assert_same(quick.user, thorough.user);
    assert_same(quick.password, thorough.password);
    assert_same(quick.host, thorough.host);
    assert_same(quick.path, thorough.path);
    assert_same(quick.params, thorough.params);
    assert_same(quick.headers, thorough.headers);
    assert_int_equal(quick.af, thorough.af);
    assert_int_equal(quick.port, thorough.port);
    return true;
}

static bool compare_name_address(struct pl value)
{
    struct name_address quick;
    struct sip_addr thorough;

    if (!plain_name_address(value, &quick))
        return false;
    assert_int_equal(sip_addr_decode(&thorough, &value), 0);
    assert_same(quick.display_name, thorough.dname);
    assert_same(quick.uri, thorough.auri);
    assert_same(quick.parameters, thorough.params);
    return true;
}

static bool compare_via(struct pl value)
{
    struct sip_via quick;
    struct sip_via thorough;

    if (!plain_via(value, &quick))
        return false;
    assert_int_equal(sip_via_decode(&thorough, &value), 0);
    assert_same(quick.sentby, thorough.sentby);
    assert_same(quick.params, thorough.params);
    assert_same(quick.branch, thorough.branch);
    assert_same(quick.val, thorough.val);
    assert_true(sa_cmp(&quick.addr, &thorough.addr, SA_ALL));
    assert_int_equal(quick.tp, thorough.tp);
    return true;
}

/* Returns whether a short cut took it. */
static bool compare(const char *text, size_t length)
{
    struct pl value = {text, length};

    return compare_uri(value) || compare_name_address(value) || compare_via(value);
}

static void test_any_octet_in_any_place_and_any_cut(void **state)
{
    (void)state;
    for (size_t i = 0; i < LENGTH_OF(examples); i++) {
        size_t length = strlen(examples[i]);

        assert_true(compare(examples[i], length));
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
