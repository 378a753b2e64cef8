/* RTP and RTCP against octets laid out from the RFCs' diagrams. */
#include "fixtures.h"
#include "rtcp.h"

#include <stdlib.h>
#include <string.h>

/* clang-format off */
static const uint8_t full_rtp[] = {
    0xb2, 0x88, 0x12, 0x34,  0, 0, 1, 0,  0xde, 0xad, 0xbe, 0xef,
    1, 1, 1, 1,  2, 2, 2, 2,           /* two CSRCs */
    0xbe, 0xde, 0, 1,  9, 9, 9, 9,     /* an extension of one word */
    'a', 'b', 'c', 'd', 'e',  0, 0, 3, /* padding */
};

static const uint8_t sender_report[] = {
    0x81, 200, 0, 12,  0, 0, 0, 1,
    1, 2, 3, 4,  5, 6, 7, 8,  0, 0, 0x1f, 0x40,  0, 0, 0, 50,  0, 0, 0x1f, 0x41,
    0, 0, 0, 2,  25, 0xff, 0xff, 0xfe,  0, 1, 0, 5,  0, 0, 0, 16,  3, 4, 5, 6,  0, 1, 0x80, 0,
    0x81, 202, 0, 3,  0, 0, 0, 1,  1, 2, 'g', 'w',  0, 0, 0, 0,
};
/* clang-format on */

enum {
    FIRST_PART = 52
};

static void csrcs_extension_and_padding_are_no_payload(void **state)
{
    struct rtp_packet packet;

    (void)state;
    assert_true(rtp_parse(&packet, full_rtp, sizeof full_rtp));
    assert_true(packet.marker);
    assert_int_equal(packet.payload_type, PCMA);
    assert_int_equal(packet.sequence, 0x1234);
    assert_int_equal(packet.timestamp, 256);
    assert_int_equal(packet.ssrc, 0xdeadbeef);
    assert_int_equal(packet.length, 5);
    assert_memory_equal(packet.payload, "abcde", 5);
}

static void rtp_whose_parts_do_not_fit_is_refused(void **state)
{
    static const struct {
        size_t at;
        uint8_t value;
    } faults[] = {{0, 0x72}, {0, 0xbf}, {22, 0xff}, {23, 3}, {35, 0}, {35, 9}};
    struct rtp_packet packet;

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(faults); i++) {
        uint8_t data[sizeof full_rtp];

        memcpy(data, full_rtp, sizeof data);
        data[faults[i].at] = faults[i].value;
        assert_false(rtp_parse(&packet, data, sizeof data));
    }
}

static void an_event_is_laid_out_as_in_rfc_4733(void **state)
{
    uint8_t payload[EVENT_SIZE];

    (void)state;
    event_write(payload, &(struct telephone_event){dtmf_code('#'), true, 10, 560});
    assert_memory_equal(payload, "\x0b\x8a\x02\x30", EVENT_SIZE);
    assert_int_equal(event_parse((const uint8_t *)"\x01\x4a\x00\xa0").volume, 10);
    assert_int_equal(dtmf_code('*'), 10);
    assert_int_equal(dtmf_code('D'), 15);
    assert_int_equal(dtmf_code('E'), -1);
    assert_int_equal(dtmf_code('\0'), -1);
}

static void a_compound_report_is_read_and_written_alike(void **state)
{
    struct rtcp_report report;
    uint8_t written[RTCP_MAX_REPORT];

    (void)state;
    assert_true(rtcp_parse(&report, sender_report, sizeof sender_report, 2));
    assert_int_equal(report.ssrc, 1);
    assert_int_equal(report.sender_info.ntp_time, 0x0102030405060708);
    assert_int_equal(report.sender_info.packets, 50);
    assert_int_equal(report.block.fraction_lost, 25);
    assert_true(report.block.packets_lost == -2);
    assert_int_equal(report.block.highest_sequence, 0x10005);
    assert_int_equal(report.block.jitter, 16);
    assert_int_equal(rtcp_write(written, &report, "gw"), sizeof sender_report);
    assert_memory_equal(written, sender_report, sizeof sender_report);

    assert_true(rtcp_parse(&report, sender_report, sizeof sender_report, 3));
    assert_false(report.has_block);
}

static void rtcp_whose_lengths_do_not_add_up_is_refused(void **state)
{
    struct rtcp_report report;
    uint8_t data[sizeof sender_report];

    (void)state;
    for (size_t length = 0; length < sizeof sender_report; length++)
        assert_int_equal(rtcp_parse(&report, sender_report, length, 2), length == FIRST_PART);
    memcpy(data, sender_report, sizeof data);
    data[0] = 0x82;
    assert_false(rtcp_parse(&report, data, sizeof data, 2));
    data[0] = 0x81;
    data[FIRST_PART] = 0x41;
    assert_false(rtcp_parse(&report, data, sizeof data, 2));
}

/* Each copy has a block of its own size, so that the sanitizer sees a read beyond it. */
static void parse_every_cut_and_bit_flip(const uint8_t *original, size_t size)
{
    for (size_t length = 1; length <= size; length++) {
        for (size_t bit = 0; bit < 8 * length; bit++) {
            uint8_t *data = malloc(length);
            struct rtp_packet packet;
            struct rtcp_report report;

            memcpy(data, original, length);
            data[bit / 8] ^= 1 << bit % 8;
            if (rtp_parse(&packet, data, length))
                assert_in_range(packet.payload + packet.length - data, RTP_HEADER_SIZE, length);
            if (rtcp_parse(&report, data, length, 2))
                assert_int_equal(length % 4, 0);
            free(data);
        }
    }
}

static void damaged_packets_are_never_read_beyond_their_end(void **state)
{
    (void)state;
    parse_every_cut_and_bit_flip(full_rtp, sizeof full_rtp);
    parse_every_cut_and_bit_flip(sender_report, sizeof sender_report);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(csrcs_extension_and_padding_are_no_payload),
        cmocka_unit_test(rtp_whose_parts_do_not_fit_is_refused),
        cmocka_unit_test(an_event_is_laid_out_as_in_rfc_4733),
        cmocka_unit_test(a_compound_report_is_read_and_written_alike),
        cmocka_unit_test(rtcp_whose_lengths_do_not_add_up_is_refused),
        cmocka_unit_test(damaged_packets_are_never_read_beyond_their_end),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
