/* No key or credential stays readable, and nothing else changes. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base/array.h"
#include "trace/mask.h"

/* In `marked`, braces stand around what is to be hidden. Each copy is exactly as long as its text,
 * so that a sanitizer sees any step beyond a message that was cut short. */
static void assert_masks(const char *marked)
{
    char plain[512] = "";
    char expected[sizeof plain] = "";
    size_t length = 0;
    int depth = 0;

    for (; *marked; marked++) {
        depth += (*marked == '{') - (*marked == '}');
        if (!strchr("{}", *marked)) {
            expected[length] = *(depth ? "X" : marked);
            plain[length++] = *marked;
        }
    }
    for (size_t cut = 1; cut <= length; cut++) {
        char *copy = malloc(cut);

        assert_non_null(copy);
        mask_secrets(memcpy(copy, plain, cut), cut);
        if (cut == length)
            memcpy(plain, copy, cut);
        free(copy);
    }
    assert_string_equal(plain, expected);
}

static void credentials_go_and_their_grammar_stays(void **state)
{
    (void)state;
    assert_masks("Authorization: Digest username=\"{desk}\", response=\"{0a1b}\", nc={01}, "
                 "algorithm=MD5\r\nTo: b\r\n");
    assert_masks("proxy-AUTHORIZATION\t : Basic {ZGVzazpwdw}==\r\nTo: b\r\n");
    assert_masks("Authorization\r\n : Digest\r\n\tresponse=\"{0a}\r\n {1b}\",\r\n nc={1}\r\nTo: b");
    assert_masks("Authorization: Digest username=\"{a\\\",auth}\", response=\"{unclosed}\nTo: b");
    assert_masks("Authentication-Info: rspauth=\"{0a1b}\"\r\n");
    assert_masks("Refer-To: <sip:a@b?Authorization={Digest%20x}&Subject=y>");
}

static void a_name_is_found_however_far_it_stands_from_either_end(void **state)
{
    enum {
        FARTHEST = 40
    };
    char marked[2 * FARTHEST + 64];

    (void)state;
    for (int before = 0; before <= FARTHEST; before++) {
        for (int after = 0; after <= FARTHEST; after++) {
            snprintf(marked, sizeof marked, "%*sinline:{k}%*s", before, "", after, "");
            assert_masks(marked);
            snprintf(marked, sizeof marked, "%*ssip:a:{k}@%*s", before, "", after, "");
            assert_masks(marked);
        }
    }
}

static void a_name_is_found_in_any_case_and_before_any_blank(void **state)
{
    static const char *const names[][2] = {
        {"AUTHORIZATION", ":"}, {"Authentication-INFO", ":"}, {"inlinE", ":"}, {"ice-pWd", ":"},
        {"PASSWORD", "="},      {"AuthorizatioN", "="},       {"BODY", "="},
    };
    static const char *const blanks[] = {"", " ", "\t", "\r\n ", "\v", "\f"};
    char marked[64];

    (void)state;
    for (size_t name = 0; name < LENGTH_OF(names); name++) {
        for (size_t blank = 0; blank < LENGTH_OF(blanks); blank++) {
            snprintf(marked, sizeof marked, "%s%s%s{secret}", names[name][0], blanks[blank],
                     names[name][1]);
            assert_masks(marked);
        }
    }
}

static void passwords_in_uris_go_and_ports_stay(void **state)
{
    (void)state;
    assert_masks("INVITE sip:desk:{p%41,ss}@host:5060 SIP/2.0\r\nf:<SIPS:a:{1234}@host>;tag=1\r\n");
    assert_masks("m: sip:host:5060;lr,sip:desk:{pw}@host\r\n");
    assert_masks("Call-Info: <https://desk:{pw}@host/x>, <sip:host;password={pw};lr>");
    assert_masks("Refer-To: <sip:host:5060?Replaces=a@b>\r\ni: a:b@c\r\nt: <sip:12@host:5060>");
}

static void keys_go_in_any_part_of_a_body(void **state)
{
    (void)state;
    assert_masks(
        "c: multipart/mixed;boundary=b\r\n\r\n--b\r\n\r\n"
        "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{ab+/}|2^20|1:4;INLINE:{cd==} WSH=64\r\n"
        "--b\r\n\r\na=crypto:2 F8 inline\t:\t{ef}\n--b--");
    assert_masks("v=0\r\nk=clear:{key}\r\na=key-mgmt:mikey {AQAF}\r\na=ice-pwd:{pw}\r\nt=0 0\r\n");
}

static void an_encoded_body_goes_whole(void **state)
{
    (void)state;
    assert_masks("l: 3\r\n\r\n--b\r\nContent-Transfer-Encoding: base64\r\n\r\n{YT1j}\r\n{cnlw}\r\n"
                 "--b\r\nContent-Transfer-Encoding: binary\r\n\r\nv=0\r\n--b--");
    assert_masks("l: 3\r\ne: gzip\r\n\r\n{\x1f\x8b\x08}");
    assert_masks("l: 3\r\nContent-Encoding: identity\r\n\r\nv=0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(credentials_go_and_their_grammar_stays),
        cmocka_unit_test(a_name_is_found_however_far_it_stands_from_either_end),
        cmocka_unit_test(a_name_is_found_in_any_case_and_before_any_blank),
        cmocka_unit_test(passwords_in_uris_go_and_ports_stay),
        cmocka_unit_test(keys_go_in_any_part_of_a_body),
        cmocka_unit_test(an_encoded_body_goes_whole),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
