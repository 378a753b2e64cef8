/* One decoder reads every description, so nothing of one may show in the next. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/array.h"
#include "sip/sdp.h"

#define ADDRESS "c=IN IP4 192.0.2.1\r\n"
#define KEY     "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:YWJjZGVmZ2hpamtsbW5vcHFyc3R1dnd4eXowMTIz\r\n"

static const struct {
    const char *lines;
    enum sdp_result result;
} examples[] = {
    {ADDRESS "m=audio 4000 RTP/AVP 8 101\r\n", SDP_FOUND},
    {"m=audio 4000 RTP/AVP 8\r\n", SDP_UNUSABLE},
    {ADDRESS "a=inactive\r\nm=video 5000 RTP/AVP 31\r\nm=audio 4002 RTP/AVP 0\r\n", SDP_FOUND},
    {ADDRESS "m=audio 4004 RTP/SAVP 8 101\r\na=rtpmap:101 telephone-event/8000\r\na=rtcp:9\r\n"
             "a=ptime:30\r\na=sendonly\r\n" KEY,
     SDP_FOUND},
    {ADDRESS "m=audio 4000 RTP/SAVP 8\r\n", SDP_UNUSABLE},
    {ADDRESS "m=video 5000 RTP/AVP 31\r\nc=nowhere\r\n", SDP_MALFORMED},
};

static struct description read_example(size_t example)
{
    TEXT_ON_STACK(text, 1024);
    struct description description;

    text_format(&text, "SIP/2.0 200 OK\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n%s",
                examples[example].lines);

    struct message *message = message_parse(text.start, text.length, (struct address){0});

    assert_int_equal(description_read(message, NULL, SECURITY_OPTIONAL, MEDIA_G711, &description),
                     examples[example].result);
    mem_deref(message);
    return description;
}

static void test_a_description_reads_the_same_after_any_other(void **state)
{
    (void)state;
    for (size_t example = 0; example < LENGTH_OF(examples); example++) {
        struct description first = read_example(example);

        for (size_t other = 0; other < LENGTH_OF(examples); other++) {
            read_example(other);

            struct description again = read_example(example);

            assert_true(description_equal(&first, &again));
        }
        description_free_decoder();
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_description_reads_the_same_after_any_other),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
