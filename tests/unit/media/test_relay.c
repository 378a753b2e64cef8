/* Audio from the driver to the dispatcher: who may send it, and the line it leaves on. */
#include "bench.h"

static const struct packet *const heard = dispatcher.heard;

static int64_t timestamp_step(size_t at)
{
    return lead_over(heard[at].rtp.timestamp, heard[at - 1].rtp.timestamp);
}

static void payload_passes_untouched_when_the_legs_agree(void **state)
{
    static const size_t sizes[] = {160, 160, 160};

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(sizes); i++) {
        struct packet packet = next_audio(&driver, sizes[i], i);

        deliver(&driver, packet);
        assert_int_equal(dispatcher.heard_count, i + 1);
        assert_int_equal(heard[i].rtp.length, sizes[i]);
        assert_memory_equal(heard[i].payload, packet.payload, sizes[i]);
        assert_int_equal(heard[i].rtp.marker, i == 0);
    }
    assert_continuous(&dispatcher);
    assert_int_equal(driver.heard_count, 0);
    assert_int_equal(counted(COUNT_RTP_RECEIVED), LENGTH_OF(sizes));
    assert_int_equal(counted(COUNT_RTP_SENT), LENGTH_OF(sizes));
}

static void loss_and_reordering_stay_visible_and_duplicates_are_dropped(void **state)
{
    static const int arrivals[] = {0, 1, 1, 4, 2, 5, 2, 0, 8, 7};
    static const int passed[] = {0, 1, 4, 2, 5, 8, 7};
    struct packet sent[9];

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(sent); i++)
        sent[i] = next_audio(&driver, PACKET_SAMPLES, i);
    for (size_t i = 0; i < LENGTH_OF(arrivals); i++)
        deliver(&driver, sent[arrivals[i]]);
    assert_int_equal(dispatcher.heard_count, LENGTH_OF(passed));
    for (size_t i = 0; i < LENGTH_OF(passed); i++) {
        assert_int_equal(heard[i].payload[0], passed[i]);
        assert_int_equal((uint16_t)(heard[i].rtp.sequence - heard[0].rtp.sequence), passed[i]);
        assert_int_equal(heard[i].rtp.timestamp - heard[0].rtp.timestamp, passed[i] * 160);
    }
    assert_int_equal(channel_statistics(&driver.channel).packets_lost, 2);
}

static void a_new_ssrc_sequence_or_timestamp_base_leaves_the_line_continuous(void **state)
{
    (void)state;
    speak(&driver, 2, 0);
    driver.ssrc++;
    speak(&driver, 2, 2);
    driver.sequence += 20000;
    speak(&driver, 2, 4);
    driver.timestamp += 900000;
    speak(&driver, 2, 6);
    driver.timestamp -= 4000;
    speak(&driver, 2, 8);
    driver.link.rtp.port += 2;
    driver.sequence -= 5;
    relink(&driver);
    speak(&driver, 2, 10);

    assert_int_equal(dispatcher.heard_count, 12);
    assert_continuous(&dispatcher);
    for (size_t i = 1; i < 12; i++) {
        assert_int_equal(timestamp_step(i), PACKET_SAMPLES);
        assert_int_equal(heard[i].rtp.marker, i % 2 == 0);
    }
    assert_int_equal(channel_statistics(&driver.channel).packets_lost, 0);
}

static void one_very_old_packet_is_dropped_but_a_step_back_is_followed(void **state)
{
    struct packet old = next_audio(&driver, PACKET_SAMPLES, 0xff);

    (void)state;
    speak(&driver, 200, 0);
    deliver(&driver, old);
    speak(&driver, 1, 200);
    assert_int_equal(dispatcher.heard_count, 201);

    driver.sequence -= 500;
    speak(&driver, 3, 0);
    assert_int_equal(dispatcher.heard_count, 203);
    assert_continuous(&dispatcher);
}

static void hold_by(struct side *side, bool *setting)
{
    size_t before = dispatcher.heard_count + 2;

    speak(&driver, 2, 0);
    *setting = false;
    relink(side);
    speak(&driver, 25, 0);
    *setting = true;
    relink(side);
    speak(&driver, 1, 0);
    assert_int_equal(dispatcher.heard_count, before + 1);
    assert_int_equal(timestamp_step(before), 26 * PACKET_SAMPLES);
    assert_true(heard[before].rtp.marker);
}

static void across_hold_the_sequence_goes_on_and_timestamps_follow_real_time(void **state)
{
    (void)state;
    hold_by(&dispatcher, &dispatcher.link.sends);
    hold_by(&driver, &driver.link.receives);
    assert_continuous(&dispatcher);
}

static void a_source_whose_clock_stood_still_is_moved_to_real_time(void **state)
{
    (void)state;
    speak(&driver, 1, 0);
    pass_ms(4980);
    speak(&driver, 1, 0);
    assert_int_equal(timestamp_step(1), 5000 * SAMPLES_PER_MS);
    assert_true(heard[1].rtp.marker);
}

static void setting_what_is_already_set_changes_nothing(void **state)
{
    (void)state;
    for (int i = 0; i < 5; i++) {
        speak(&driver, 1, 0);
        pass_ms(3);
        relink(&driver);
        relink(&dispatcher);
        dispatcher_hears(&driver, MEDIA_FILL_NOTHING);
        assert_true(i == 0 || (timestamp_step(i) == PACKET_SAMPLES && !heard[i].rtp.marker));
    }
}

static void each_side_gets_the_payload_numbers_it_listed(void **state)
{
    (void)state;
    driver.link.ours = (struct media_payloads){{97, MEDIA_NO_PAYLOAD, MEDIA_NO_PAYLOAD}, 96};
    driver.link.theirs = (struct media_payloads){{96, MEDIA_NO_PAYLOAD, MEDIA_NO_PAYLOAD}, 100};
    dispatcher.link.theirs = (struct media_payloads){{110, PCMU, MEDIA_NO_PAYLOAD}, 111};
    relink(&driver);
    relink(&dispatcher);
    driver.audio_payload = 97;
    speak(&driver, 1, 0);
    driver.event_payload = 96;
    key(&driver, "1");
    driver.event_payload = 100;
    key(&driver, "2");
    assert_int_equal(heard[0].rtp.payload_type, 110);
    assert_string_equal(digits_heard(&dispatcher), "12");
}

static void a_packet_that_is_not_passed_on_looks_like_no_loss(void **state)
{
    (void)state;
    speak(&driver, 1, 0);
    driver.audio_payload = 13;
    deliver(&driver, next_audio(&driver, 1, 0));
    driver.audio_payload = PCMA;
    deliver(&driver, next_audio(&driver, 0, 0));
    deliver(&driver, next_event(&driver, driver.timestamp, (struct telephone_event){.code = 16}));
    speak(&driver, 1, 0);
    assert_int_equal(dispatcher.heard_count, 2);
    assert_continuous(&dispatcher);
    assert_int_equal(counted(COUNT_RTP_UNKNOWN_PAYLOAD), 1);
    assert_int_equal(channel_statistics(&driver.channel).packets_lost, 0);
}

static void strangers_malformed_packets_and_rtcp_do_not_count_as_activity(void **state)
{
    static const uint8_t audio[RTP_HEADER_SIZE + 1] = {0x80, PCMA};
    static const uint8_t short_event[RTP_HEADER_SIZE + 3] = {0x80, EVENTS};
    static const uint8_t receiver_report[] = {0x80, 201, 0, 1, 0, 0, 0, 1};
    struct address other_host = {driver.link.rtp.ip + 1, driver.link.rtp.port};

    (void)state;
    driver.link.timeout_ms = 1000;
    relink(&driver);
    pass_ms(999);
    channel_receive(&driver.channel, PORT_RTP, other_host, audio, sizeof audio, now);
    channel_receive(&driver.channel, PORT_RTP, driver.link.rtcp, audio, sizeof audio, now);
    channel_receive(&driver.channel, PORT_RTCP, driver.link.rtp, receiver_report, 8, now);
    channel_receive(&driver.channel, PORT_RTCP, driver.link.rtcp, receiver_report, 8, now);
    channel_receive(&driver.channel, PORT_RTCP, driver.link.rtcp, audio, sizeof audio, now);
    deliver_octets(&driver, receiver_report, sizeof receiver_report);
    deliver_octets(&driver, short_event, sizeof short_event);
    deliver_octets(&driver, audio, 0);
    assert_string_equal(driver.events, "");
    pass_ms(1);
    assert_string_equal(driver.events, "I");
    assert_int_equal(counted(COUNT_RTP_STRANGERS), 3);
    assert_int_equal(counted(COUNT_RTCP_RECEIVED), 2);
    assert_int_equal(counted(COUNT_RTP_MALFORMED), 3);
    assert_int_equal(dispatcher.heard_count, 0);
}

static void rtp_that_is_not_passed_on_still_counts_as_activity(void **state)
{
    (void)state;
    driver.link.timeout_ms = 100;
    driver.link.receives = false;
    relink(&driver);
    speak(&driver, 50, 0);
    pass_ms(79);
    assert_string_equal(driver.events, "");
    pass_ms(5000);
    assert_string_equal(driver.events, "I");
    assert_int_equal(dispatcher.heard_count, 0);
}

static void a_peer_that_asked_for_no_packets_gets_none_but_is_heard(void **state)
{
    (void)state;
    dispatcher.link.sends = false;
    dispatcher.link.sends_rtcp = false;
    relink(&dispatcher);
    dispatcher_hears(&driver, MEDIA_FILL_HOLD);
    speak(&driver, 5, 0);
    key(&driver, "1");
    speak(&dispatcher, 5, 0);
    pass_ms(20000);
    assert_int_equal(dispatcher.heard_count + dispatcher.report_count, 0);
    assert_int_equal(driver.heard_count, 5);
}

static void a_link_without_an_address_passes_nothing(void **state)
{
    (void)state;
    dispatcher.link.rtp.ip = 0;
    dispatcher.link.rtcp.ip = 0;
    relink(&dispatcher);
    speak(&driver, 1, 0);
    speak(&dispatcher, 1, 0);
    pass_ms(20000);
    assert_int_equal(driver.heard_count + dispatcher.heard_count + dispatcher.report_count, 0);
}

static void a_packet_that_cannot_leave_is_counted(void **state)
{
    (void)state;
    dispatcher.unreachable = true;
    speak(&driver, 2, 0);
    assert_int_equal(counted(COUNT_RTP_SEND_ERRORS), 2);
    assert_int_equal(channel_statistics(&dispatcher.channel).packets_sent, 0);
}

static void change_something(void)
{
    switch (draw(9)) {
    case 0:
        dispatcher.link.sends = draw(4) > 0;
        dispatcher.link.codec = draw(MEDIA_CODECS);
        dispatcher.link.ptime_ms = draw(100);
        relink(&dispatcher);
        break;
    case 1:
        driver.link.receives = draw(4) > 0;
        relink(&driver);
        break;
    case 2:
        dispatcher_hears(draw(4) ? &driver : NULL, draw(MEDIA_FILL_PREEMPTION + 1));
        break;
    case 3:
        channel_play_digits(&dispatcher.channel, &(struct media_digits){"#"}, 70, 65);
        break;
    case 4:
        driver.ssrc++;
        driver.timestamp += draw(100000);
        break;
    case 5:
        key(&driver, "5");
        break;
    case 6:
        pass_ms(draw(400));
        break;
    default:
        speak(&driver, draw(8), 0);
    }
}

static void the_line_stays_continuous_through_any_run_of_changes(void **state)
{
    size_t packets = 0;

    (void)state;
    for (int run = 0; run < 300; run++) {
        for (int step = 0; step < 100; step++)
            change_something();
        assert_continuous(&dispatcher);
        packets += dispatcher.heard_count;
        bench_teardown(NULL);
        bench_setup(NULL);
    }
    assert_true(packets > 10000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(payload_passes_untouched_when_the_legs_agree),
        TEST(loss_and_reordering_stay_visible_and_duplicates_are_dropped),
        TEST(a_new_ssrc_sequence_or_timestamp_base_leaves_the_line_continuous),
        TEST(one_very_old_packet_is_dropped_but_a_step_back_is_followed),
        TEST(across_hold_the_sequence_goes_on_and_timestamps_follow_real_time),
        TEST(a_source_whose_clock_stood_still_is_moved_to_real_time),
        TEST(setting_what_is_already_set_changes_nothing),
        TEST(each_side_gets_the_payload_numbers_it_listed),
        TEST(a_packet_that_is_not_passed_on_looks_like_no_loss),
        TEST(strangers_malformed_packets_and_rtcp_do_not_count_as_activity),
        TEST(rtp_that_is_not_passed_on_still_counts_as_activity),
        TEST(a_peer_that_asked_for_no_packets_gets_none_but_is_heard),
        TEST(a_link_without_an_address_passes_nothing),
        TEST(a_packet_that_cannot_leave_is_counted),
        TEST(the_line_stays_continuous_through_any_run_of_changes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
