/* A password is read exactly, is kept only as digests, and shows in no message. */
#include <openssl/sha.h>

#include "files.h"

#define DESK GATEWAY CONSOLES "[console desk]\nnumbers = 1\n" /* 7 lines */

/* Of "Mufasa:http-auth@example.org:Circle of Life", by md5sum and sha256sum. */
#define MD5_HEX    "3d78807defe7de2157e2b0b6573a855f"
#define SHA256_HEX "7987c64c30e25f1b74be53f966b49b90f2808aa92faf9a00262392d7b4794232"

static const struct console_config *console_with(const char *lines)
{
    TEXT_ON_STACK(file, BUFSIZ);

    text_format(&file, DESK "%s\n", lines);
    return load_good(file.start)->peers[0].console;
}

static void assert_read_as(const char *line, const char *password)
{
    uint8_t digest[SHA256_DIGEST_LENGTH];
    TEXT_ON_STACK(input, BUFSIZ);
    TEXT_ON_STACK(hex, BUFSIZ);

    text_format(&input, "desk:railgate:%s", password);
    SHA256((const uint8_t *)input.start, input.length, digest);
    for (size_t i = 0; i < sizeof digest; i++)
        text_format(&hex, "%02x", digest[i]);
    if (strcmp(console_with(line)->digest_sha256, hex.start) != 0)
        fail_msg("%s is not read as %s", line, password);
}

static void a_password_becomes_both_digests_whatever_the_order_of_the_keys(void **state)
{
    const struct console_config *console =
        console_with("password = Circle of Life\nusername = Mufasa\nrealm = http-auth@example.org");

    (void)state;
    assert_string_equal(console->digest_md5, MD5_HEX);
    assert_string_equal(console->digest_sha256, SHA256_HEX);
}

static void a_hash_is_kept_in_lower_case_and_brings_only_its_own_algorithm(void **state)
{
    const struct console_config *console =
        console_with("password_md5 = 3D78807DEFE7DE2157E2B0B6573A855F ; old telephone");

    (void)state;
    assert_string_equal(console->digest_md5, MD5_HEX);
    assert_null(console->digest_sha256);
    console = console_with("password_sha256 = \"" SHA256_HEX "\"");
    assert_null(console->digest_md5);
    assert_string_equal(console->digest_sha256, SHA256_HEX);
    console = console_with("password_sha256 = " SHA256_HEX "\npassword_md5 = " MD5_HEX);
    assert_string_equal(console->digest_md5, MD5_HEX);
}

static void a_password_is_read_exactly(void **state)
{
    (void)state;
    assert_read_as("password = a#b=c:d,e\"", "a#b=c:d,e\"");
    assert_read_as("PASSWORD: Grüße  2 ; why", "Grüße  2");
    assert_read_as("password = Gru\u0308n", "Gr\u00fcn");
    assert_read_as("password = abc # why", "abc");
    assert_read_as("password = \" a ;b #c, \"", " a ;b #c, ");
    assert_read_as("password = \"a ; b\" ; the desk's", "a ; b");
    assert_read_as("password = \"a\"b\";\"\" # why", "a\"b\";\"");
    assert_read_as("password = 'a\" ;b'", "a\" ;b");
    assert_read_as("password = „a \"b\"“", "a \"b\"");
    assert_read_as("password = \"password = x:y@z\"", "password = x:y@z");
}

static void a_password_whose_end_is_in_doubt_is_refused(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(DESK, {"password = abc;def", "quotes"}, {"password = abc ;def", "quotes"},
                        {"password = abc #1", "quotes"}, {"password = #abc", "quotes"},
                        {"password = abc,", "quotes"}, {"password = \"a\" ;b\"", "other kind"},
                        {"password = \"abc", "closing"}, {"password = \"abc'", "closing"},
                        {"password = \"", "closing"}, {"password = \"\"", "no value"},
                        {"password = ; later", "no value"}, {"password =", "no value"});
}

static void no_slip_brings_a_secret_into_a_message(void **state)
{
    // NOLINTBEGIN(bugprone-suspicious-missing-comma): the hashes are joined on purpose.
    static const char *const slips[] = {
        "pasword = zqx",
        "pwd = zqx",
        "password zqx",
        "password zqx=zqx",
        "password zqx:zqx",
        "passwordzqx=zqx",
        "secret zqx=zqx",
        "password = zqx\npassword = zqx",
        "password = zqx\npassword_md5 = " MD5_HEX,
        "password = zqx\naddress = 10.0.0.9",
        "password =\nzqx=zqx",
        "password = \"zqx\nzqx:zqx\"",
        "password = zqx;zqx",
        "password = \"zqx\" zqx",
        "password = zqx\001",
        "pwd = zqx\xe4",
        "password zqx\xe4=",
        "password_md5 = zqx",
        "password_md5 = desk:railgate:zqx",
        "password_md5 = " MD5_HEX "  -",
        "password_md5 = " SHA256_HEX,
        "password_sha256 = " MD5_HEX,
        "password_sha = " SHA256_HEX,
        "password_md5 " MD5_HEX,
        "lines = 2 password = zqx",
        "networks = 10.0.0.0/8password: zqx,zqx",
        "lines = 2 pasword_md5=" MD5_HEX,
        "username = desk:zqx",
        "address = sip:desk:zqx@10.0.0.9",
        "address = desk:zqx,zqx@10.0.0.9",
        "[console b] password = zqx",
        "[console b password = zqx",
        "[console b password = zqx]zqx",
        "[console desk]\npassword = zqx",
        "[peer p]\npassword = zqx",
        "[route r]\npassword zqx=",
        "[tls]\nkey = a\nzqx+9/A==",
    };
    // NOLINTEND(bugprone-suspicious-missing-comma)

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(slips); i++) {
        TEXT_ON_STACK(file, BUFSIZ);

        text_format(&file, DESK "%s\n", slips[i]);
        if (load(file.start) || strstr(report(), "zqx") || strstr(report(), "3d78807d") ||
            strstr(report(), "7987c64c"))
            fail_msg("%s\ngave:\n%s", slips[i], report());
    }
    assert_refused("password zqx=\n" GATEWAY, "1", "section");
    assert_null(strstr(report(), "zqx"));
}

static void a_key_that_holds_no_secret_is_still_named(void **state)
{
    (void)state;
    assert_refused(DESK "pasword = a\n", "8",
                   "\"pasword\" in [console]; did you mean \"password\"");
    assert_refused(DESK "password = a\nlnies = 2\n", "9", "\"lnies\"");
    assert_refused(DESK "xylophone = 2\npassword = a\n", "8", "\"xylophone\"");
    assert_refused(DESK "address = sip:desk@10.0.0.9\n", "8", "URI");
    load_good(GATEWAY CONSOLES
              "[console passport: control]\nnumbers = 1\naddress = passport:5062\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_password_becomes_both_digests_whatever_the_order_of_the_keys),
        cmocka_unit_test(a_hash_is_kept_in_lower_case_and_brings_only_its_own_algorithm),
        cmocka_unit_test(a_password_is_read_exactly),
        cmocka_unit_test(a_password_whose_end_is_in_doubt_is_refused),
        cmocka_unit_test(no_slip_brings_a_secret_into_a_message),
        cmocka_unit_test(a_key_that_holds_no_secret_is_still_named),
    };

    return cmocka_run_group_tests(tests, files_open, files_close);
}
