/* RTCP and statistics on the driver's leg. */
#include "bench.h"

#include <string.h>

static struct rtcp_report report_number(size_t number)
{
    struct rtcp_report report;

    assert_true(number < driver.report_count);
    assert_true(rtcp_parse(&report, driver.reports[number].data, driver.reports[number].length,
                           driver.ssrc));
    assert_int_equal(report.ssrc, OUR_SSRC);
    return report;
}

static struct rtcp_report next_report(void)
{
    size_t number = driver.report_count;

    for (int waited = 0; driver.report_count == number && waited < 7000; waited++)
        pass_ms(1);
    return report_number(number);
}

static void driver_reports(const struct rtcp_report *report)
{
    uint8_t data[RTCP_MAX_REPORT];
    size_t length = rtcp_write(data, report, "driver");

    channel_receive(&driver.channel, PORT_RTCP, driver.link.rtcp, data, length, now);
}

static void reports_come_at_random_around_five_seconds_and_the_first_early(void **state)
{
    uint64_t start = now;
    uint64_t shortest = NEVER;
    uint64_t longest = 0;

    (void)state;
    pass_ms(1000000);
    assert_in_range(driver.reports[0].time - start, 1026 * MILLISECOND, 3079 * MILLISECOND);
    assert_in_range(driver.report_count, 190, 210);
    for (size_t i = 1; i < driver.report_count; i++) {
        shortest = earlier_of(shortest, driver.reports[i].time - driver.reports[i - 1].time);
        longest = later_of(longest, driver.reports[i].time - driver.reports[i - 1].time);
    }
    assert_in_range(shortest, 2052 * MILLISECOND, 4 * SECOND);
    assert_in_range(longest, 6 * SECOND, 6158 * MILLISECOND);
    assert_non_null(
        memmem(driver.reports[0].data, driver.reports[0].length, "\1\011127.0.0.1", 11));
}

static void we_report_as_a_sender_for_two_intervals_after_sending(void **state)
{
    uint64_t start = now;

    (void)state;
    assert_false(next_report().has_sender_info);
    speak(&dispatcher, 10, 0);

    struct rtcp_report report = next_report();
    uint64_t time = driver.reports[1].time;

    assert_true(report.has_sender_info);
    assert_int_equal(report.sender_info.packets, 10);
    assert_int_equal(report.sender_info.octets, 10 * PACKET_SAMPLES);
    assert_int_equal(report.sender_info.timestamp - driver.heard[0].rtp.timestamp,
                     samples_in(time - driver.heard[0].time));
    assert_int_equal(report.sender_info.ntp_time >> 32,
                     2208988800 + 1800000000 + (time - start) / SECOND);
    assert_true(next_report().has_sender_info);
    assert_false(next_report().has_sender_info);
}

static void loss_is_reported_for_the_interval_and_in_all(void **state)
{
    uint16_t first = driver.sequence;

    (void)state;
    speak(&driver, 10, 0);
    driver.sequence += 5;
    speak(&driver, 5, 0);

    struct rtcp_block block = next_report().block;

    assert_int_equal(block.fraction_lost, 256 / 4);
    assert_int_equal(block.packets_lost, 5);
    assert_int_equal(block.highest_sequence, first + 19);

    speak(&driver, 10, 0);
    block = next_report().block;
    assert_int_equal(block.fraction_lost, 0);
    assert_int_equal(block.packets_lost, 5);
    assert_false(next_report().has_block);

    driver.ssrc++;
    speak(&driver, 1, 0);
    assert_int_equal(next_report().block.packets_lost, 0);
    assert_int_equal(channel_statistics(&driver.channel).packets_lost, 5);
    assert_int_equal(channel_statistics(&driver.channel).packets_received, 26);
}

static void jitter_settles_at_the_mean_change_in_delay(void **state)
{
    (void)state;
    speak(&driver, 20, 0);
    assert_int_equal(channel_statistics(&driver.channel).jitter_us, 0);
    for (int i = 0; i < 200; i++) {
        deliver(&driver, next_audio(&driver, PACKET_SAMPLES, 0));
        pass_ms(i % 2 ? 15 : 25);
    }
    assert_in_range(channel_statistics(&driver.channel).jitter_us, 4900, 5100);
    assert_in_range(next_report().block.jitter, 39, 40);
}

static void the_peers_report_about_us_is_kept_and_its_time_is_echoed(void **state)
{
    struct rtcp_report theirs = {
        .ssrc = driver.ssrc,
        .has_sender_info = true,
        .sender_info.ntp_time = 0x1111222233334444,
        .has_block = true,
        .block = {.ssrc = OUR_SSRC, .packets_lost = 7, .jitter = 24},
    };

    (void)state;
    speak(&driver, 1, 0);
    driver_reports(&theirs);

    uint64_t reported = now;
    struct rtcp_block block = next_report().block;

    assert_int_equal(block.last_report, 0x22223333);
    assert_int_equal(block.delay_since_report,
                     (driver.reports[0].time - reported) * 65536 / SECOND);

    theirs.block = (struct rtcp_block){.ssrc = OUR_SSRC + 1, .packets_lost = 99};
    driver_reports(&theirs);
    assert_int_equal(channel_statistics(&driver.channel).remote_packets_lost, 7);
    assert_int_equal(channel_statistics(&driver.channel).remote_jitter_us, 3000);

    theirs.block = (struct rtcp_block){.ssrc = OUR_SSRC, .packets_lost = -1};
    driver_reports(&theirs);
    assert_int_equal(channel_statistics(&driver.channel).remote_packets_lost, 0);
}

static void test_closing_sends_a_last_report_that_ends_with_a_bye(void **state)
{
    static const uint8_t bye[] = {0x81, 203, 0, 1, 0x0a, 0x0b, 0x0c, 0x0d};
    const struct report *last = &driver.reports[0];

    (void)state;
    speak(&dispatcher, 3, 0);
    channel_close(&driver.channel, now);
    assert_int_equal(driver.report_count, 1);
    assert_int_equal(report_number(0).sender_info.packets, 3);
    assert_memory_equal(last->data + last->length - sizeof bye, bye, sizeof bye);
}

static void test_no_bye_goes_before_any_packet_or_on_a_link_without_rtcp(void **state)
{
    (void)state;
    speak(&dispatcher, 3, 0);
    driver.link.sends_rtcp = false;
    relink(&driver);
    channel_close(&driver.channel, now);
    channel_close(&dispatcher.channel, now);
    assert_int_equal(driver.report_count, 0);
    assert_int_equal(dispatcher.report_count, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(reports_come_at_random_around_five_seconds_and_the_first_early),
        TEST(we_report_as_a_sender_for_two_intervals_after_sending),
        TEST(loss_is_reported_for_the_interval_and_in_all),
        TEST(jitter_settles_at_the_mean_change_in_delay),
        TEST(the_peers_report_about_us_is_kept_and_its_time_is_echoed),
        TEST(test_closing_sends_a_last_report_that_ends_with_a_bye),
        TEST(test_no_bye_goes_before_any_packet_or_on_a_link_without_rtcp),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
