/* Digests, nonces and the limit on failures, on a clock that the test moves. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "base/array.h"
#include "base/host.h"
#include "registrar/digest.h"
#include "registrar/nonce.h"
#include "registrar/throttle.h"

enum {
    HERE = 0x0a000001,
    THERE = 0x0a000002,
};

static uint64_t now = 1000;

uint64_t host_now(void)
{
    return now;
}

void host_random(void *bytes, size_t length)
{
    static int filler;

    memset(bytes, ++filler, length);
}

/* The values are those of RFC 7616 3.9.1. */
static bool example_is_proved(const char *algorithm, const char *response, const char *password)
{
    char header[512];
    struct credentials credentials;

    snprintf(header, sizeof header,
             "digest USERNAME = \"Mufasa\",realm=\"http-auth@example.org\", opaque=\"a, nc=1\", "
             "uri=\"/dir/index.html\", algorithm=%s, nc=00000001, qop=auth, response=\"%s\", "
             "nonce=\"7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v\", "
             "cnonce=\"f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ\"",
             algorithm, response);
    assert_int_equal(credentials_parse(span_of(header), &credentials), CREDENTIALS_READ);

    const struct pl parts[] = {credentials.username, credentials.realm,
                               span_of(password ? password : "")};
    struct digest secret = digest_of(credentials.algorithm, parts, LENGTH_OF(parts));

    return credentials_prove(&credentials, password ? secret.text : NULL, span_of("GET"));
}

static void the_standard_s_examples_are_proved(void **state)
{
    (void)state;
    assert_true(example_is_proved("MD5", "8ca523f5e9506fed4657c9700eebdbec", "Circle of Life"));
    assert_true(example_is_proved(
        "sha-256", "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1",
        "Circle of Life"));
}

static void nothing_less_is_proved(void **state)
{
    (void)state;
    assert_false(example_is_proved("MD5", "8ca523f5e9506fed4657c9700eebdbec", "Circle of life"));
    assert_false(example_is_proved("MD5", "8ca523f5e9506fed4657c9700eebdbec", NULL));
    assert_false(example_is_proved("MD5", "8ca523f5e9506fed4657c9700eebdbe", "Circle of Life"));
    assert_false(example_is_proved("MD5", "8ca523f5e9506fed4657c9700eebdbec0", "Circle of Life"));
    assert_false(
        example_is_proved("SHA-256", "8ca523f5e9506fed4657c9700eebdbec", "Circle of Life"));
}

static void a_nonce_expires(void **state)
{
    struct nonce_issuer issuer;

    (void)state;
    nonce_issuer_init(&issuer);

    struct nonce nonce = nonce_issue(&issuer, HERE);

    now += NONCE_LIFE_MS - 1;
    assert_int_equal(nonce_check(&issuer, span_of(nonce.text), HERE), 1);
    now++;
    assert_int_equal(nonce_check(&issuer, span_of(nonce.text), HERE), 0);
}

static void a_nonce_holds_only_as_issued(void **state)
{
    struct nonce_issuer issuer;
    struct nonce_issuer another;

    (void)state;
    nonce_issuer_init(&issuer);
    nonce_issuer_init(&another);

    struct nonce nonce = nonce_issue(&issuer, HERE);

    assert_int_equal(nonce_check(&issuer, span_of(nonce.text), THERE), 0);
    assert_int_equal(nonce_check(&another, span_of(nonce.text), HERE), 0);
    for (size_t i = 0; nonce.text[i]; i++) {
        struct nonce altered = nonce;

        altered.text[i] = nonce.text[i] == '0' ? '1' : '0';
        assert_int_equal(nonce_check(&issuer, span_of(altered.text), HERE), 0);
        assert_int_equal(nonce_check(&issuer, (struct pl){nonce.text, i}, HERE), 0);
    }
    assert_int_equal(nonce_check(&issuer, span_of(nonce.text), HERE), 1);
}

/* Returns how many failures it took. */
static unsigned exhaust(struct allowance *allowance)
{
    unsigned failures = 0;

    for (; allowance_wait_ms(allowance) == 0; failures++)
        allowance_spend(allowance);
    return failures;
}

static void an_allowance_comes_back_one_failure_at_a_time(void **state)
{
    struct allowance allowance = {0};

    (void)state;
    assert_int_equal(exhaust(&allowance), THROTTLE_BURST);
    now += THROTTLE_INTERVAL_MS - 1;
    assert_int_equal(allowance_wait_ms(&allowance), 1);
    now++;
    assert_int_equal(exhaust(&allowance), 1);
    now += UINT64_C(1000) * THROTTLE_INTERVAL_MS;
    assert_int_equal(exhaust(&allowance), THROTTLE_BURST);
}

static void a_crowd_of_sources_neither_frees_the_worst_nor_blocks_a_new_one(void **state)
{
    static struct throttle throttle;

    (void)state;
    exhaust(throttle_allowance(&throttle, HERE));
    for (uint32_t i = 1; i <= 3 * THROTTLE_SOURCES; i++)
        allowance_spend(throttle_allowance(&throttle, THERE + i));
    assert_int_equal(exhaust(throttle_allowance(&throttle, HERE)), 0);
    assert_int_equal(exhaust(throttle_allowance(&throttle, THERE)), THROTTLE_BURST);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_standard_s_examples_are_proved),
        cmocka_unit_test(nothing_less_is_proved),
        cmocka_unit_test(a_nonce_expires),
        cmocka_unit_test(a_nonce_holds_only_as_issued),
        cmocka_unit_test(an_allowance_comes_back_one_failure_at_a_time),
        cmocka_unit_test(a_crowd_of_sources_neither_frees_the_worst_nor_blocks_a_new_one),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
