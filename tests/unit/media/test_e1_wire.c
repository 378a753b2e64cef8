/* The pseudowire's packets, states and pace, and the D channel in it. */
#include "converter.h"

#include "octets.h"

enum {
    L_BIT = 0x08,
    R_BIT = 0x04,
    RDI = 0x02,
};

/* SABME with its FCS 64 54, bit-stuffed and in the line's bit order. The flags then go on. */
static const uint8_t sabme[] = {0x00, 0x01, 0x7f};
static const uint8_t sabme_on_the_line[] = {0x7e, 0x00, 0x80, 0xfb, 0x13, 0x15, 0x3f, 0x3f};

/* It lies across that packet's end. */
static void put_sabme(size_t packet)
{
    memcpy(rig.d_channel + packet * SAMPLES_PER_MS + 4, sabme_on_the_line, 7);
    /* The rest of its closing flag, and then ones. */
    rig.d_channel[packet * SAMPLES_PER_MS + 11] = 0x7f;
}

static unsigned sabmes_received(void)
{
    struct ring *frames = &rig.wire.d_channel.incoming;
    unsigned found = 0;

    for (const struct ring_entry *frame; (frame = ring_oldest(frames)); found++) {
        assert_int_equal(frame->length, sizeof sabme);
        assert_memory_equal(frame->data, sabme, sizeof sabme);
        ring_drop(frames);
    }
    return found;
}

static void test_settings_out_of_range_are_refused(void **state)
{
    struct e1_settings bad[9];

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(bad); i++)
        bad[i] = usual_settings();
    bad[0].timeslots |= E1_TIMESLOT(0);
    bad[1].timeslots &= ~E1_TIMESLOT(D_CHANNEL);
    bad[2].d_channel = E1_TIMESLOTS;
    bad[3].packet_ms = 0;
    bad[4].packet_ms = E1_MAX_PACKET_MS + 1;
    bad[5].jitter_buffer_ms = 0;
    bad[6].jitter_buffer_ms = E1_MAX_JITTER_BUFFER_MS + 1;
    bad[7].remote.ip = 0;
    bad[8].local.port = 0;
    for (size_t i = 0; i < LENGTH_OF(bad); i++)
        assert_false(pseudowire_settings_are_valid(&bad[i]));
}

static void test_an_idle_link_sends_flags_and_silence_each_millisecond(void **state)
{
    (void)state;
    converter_stream(0, 1000, 0);
    assert_int_equal(rig.sent, 1000);
    assert_int_equal(rig.last_sent.length, 4 + 248);
    assert_int_equal(read_32(rig.last_sent.data), (FIRST_SEQUENCE + 999) % 65536);
    for (size_t i = 0; i < 248; i++)
        assert_int_equal(rig.last_sent.data[4 + i], i % 31 == 15 ? 0x7e : ALAW_SILENCE);
}

static void test_a_fractional_link_with_an_rtp_header_reads_what_it_writes(void **state)
{
    static const uint8_t header[] = {0x80, 96, 0xff, 0xdd, 0,    0,  0,    16,
                                     1,    2,  3,    4,    0x00, 48, 0xff, 0xdd};
    struct e1_settings settings = usual_settings();

    (void)state;
    settings.timeslots = E1_TIMESLOT(3) | E1_TIMESLOT(9);
    settings.d_channel = 9;
    settings.packet_ms = 2;
    settings.rtp_header = true;
    rig_start(settings);
    ring_put(&rig.wire.d_channel.outgoing, sabme, sizeof sabme);
    for (int i = 0; i < 2; i++) {
        rig_pass(2 * MILLISECOND);
        converter_send_raw(&rig.last_sent);
    }
    assert_int_equal(rig.last_sent.length, 48);
    assert_memory_equal(rig.last_sent.data, header, sizeof header);
    assert_int_equal(rig.last_sent.data[sizeof header], ALAW_SILENCE);
    assert_int_equal(sabmes_received(), 1);

    /* The length field tells padding from payload. */
    rig_pass(2 * MILLISECOND);
    rig.last_sent.length += 10;
    converter_send_raw(&rig.last_sent);
    assert_int_equal(rig_statistics().packets_received, 3);
}

static void test_a_frame_goes_out_in_the_bit_order_of_the_line(void **state)
{
    (void)state;
    ring_put(&rig.wire.d_channel.outgoing, sabme, sizeof sabme);
    rig_pass(2 * MILLISECOND);
    assert_non_null(memmem(rig.d_channel_sent, 16, sabme_on_the_line, sizeof sabme_on_the_line));
}

static void test_a_damaged_frame_is_counted_and_the_next_is_taken(void **state)
{
    (void)state;
    put_sabme(2);
    put_sabme(6);
    rig.d_channel[2 * SAMPLES_PER_MS + 5] ^= 0x10;
    converter_stream(0, 10, 0);
    assert_int_equal(sabmes_received(), 1);
    assert_int_equal(rig_statistics().bad_frames, 1);
}

static void test_frames_that_signalling_does_not_take_are_counted(void **state)
{
    (void)state;
    for (size_t i = 0; i < E1_QUEUED_FRAMES + 2; i++)
        put_sabme(3 * i);
    converter_stream(0, 500, 0);
    assert_int_equal(sabmes_received(), E1_QUEUED_FRAMES);
    assert_int_equal(counted(COUNT_E1_FRAMES_DROPPED), 2);
}

static void test_reordered_and_repeated_packets_cost_no_frame(void **state)
{
    (void)state;
    put_sabme(35);
    converter_stream(0, 35, 0);
    converter_stream(36, 43, 0);
    converter_send(40);
    converter_send(35);
    converter_send(35);
    assert_int_equal(sabmes_received(), 1);
    assert_int_equal(rig_statistics().packets_lost, 0);
    assert_int_equal(rig_statistics().packets_late, 2);
}

static void test_a_gap_is_given_up_after_the_jitter_buffers_time(void **state)
{
    (void)state;
    put_sabme(9);
    put_sabme(12);
    converter_stream(0, 10, 0);
    converter_stream(11, 19, 0);
    assert_int_equal(sabmes_received(), 0);
    converter_stream(19, 20, 0);
    assert_int_equal(sabmes_received(), 1);
    converter_send(10);
    assert_int_equal(rig_statistics().packets_lost, 1);
    assert_int_equal(rig_statistics().packets_late, 1);
    assert_int_equal(counted(COUNT_E1_LOST), 1);
}

static void test_a_burst_after_a_stall_costs_no_frame(void **state)
{
    (void)state;
    put_sabme(9);
    put_sabme(300);
    converter_stream(0, 10, 0);
    rig_pass(600 * MILLISECOND);
    for (size_t number = 10; number < 610; number++)
        converter_send(number);
    assert_int_equal(sabmes_received(), 2);
    assert_int_equal(rig_statistics().packets_lost + rig_statistics().slips, 0);
    assert_int_equal(rig.wire.state.reception, E1_UP);
}

static void test_a_gap_in_a_long_burst_costs_only_itself(void **state)
{
    (void)state;
    converter_send(0);
    for (size_t number = 2; number < 600; number++)
        converter_send(number);
    assert_int_equal(rig_statistics().packets_lost, 1);
    assert_int_equal(rig_statistics().packets_late, 0);
}

static void test_stray_numbers_do_not_move_the_stream(void **state)
{
    (void)state;
    put_sabme(50);
    converter_stream(0, 10, 0);
    converter_send(20000);
    converter_send(20001);
    converter_send(200);
    for (size_t number = 0; number < 10; number++)
        converter_send(number);
    converter_stream(10, 300, 0);
    assert_int_equal(sabmes_received(), 1);
    assert_int_equal(rig_statistics().packets_lost + rig_statistics().slips, 0);
}

static void test_a_converter_that_restarts_is_followed(void **state)
{
    static const size_t restarts[] = {20000, 60000, 950};

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(restarts); i++) {
        rig_start(usual_settings());
        converter_stream(0, 1100, 0);
        put_sabme(restarts[i] % (LINE_OCTETS / SAMPLES_PER_MS) + 60);
        converter_stream(restarts[i], restarts[i] + 70, 0);
        assert_int_equal(sabmes_received(), 1);
        assert_int_equal(rig_statistics().slips, 1);
        assert_int_equal(rig_statistics().packets_lost, 0);
    }
}

static void test_a_pulled_link_is_a_state_and_sets_the_r_bit(void **state)
{
    (void)state;
    rig_pass(MILLISECOND);
    assert_int_equal(rig.last_sent.data[0], R_BIT);
    converter_stream(0, 200, R_BIT | RDI);
    rig_pass((ABSENCE_MS - 2) * MILLISECOND);
    assert_int_equal(rig.wire.state.reception, E1_UP);
    assert_int_equal(rig.last_sent.data[0], 0);
    rig_pass(2 * MILLISECOND);
    assert_int_equal(rig.wire.state.reception, E1_NO_PACKETS);
    assert_false(rig.wire.state.remote_packet_loss || rig.wire.state.remote_defect);
    assert_int_equal(rig.last_sent.data[0], R_BIT);

    put_sabme(1200);
    converter_stream(1200, 1210, 0);
    assert_int_equal(rig.wire.state.reception, E1_UP);
    assert_int_equal(rig.last_sent.data[0], 0);
    assert_int_equal(sabmes_received(), 1);
    assert_int_equal(rig_statistics().packets_lost, 1000);
}

static void test_each_defect_is_a_state_once_it_lasts(void **state)
{
    static const uint8_t defects[] = {L_BIT, R_BIT, RDI};
    const struct e1_state *seen = &rig.wire.state;

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(defects); i++) {
        rig_start(usual_settings());
        put_sabme(50);
        converter_send(0);
        converter_stream(1, DEFECT_MS, defects[i]);
        assert_true(seen->reception == E1_UP && !seen->remote_packet_loss && !seen->remote_defect);
        converter_stream(DEFECT_MS, DEFECT_MS + 1, defects[i]);
        assert_int_equal(seen->reception, defects[i] == L_BIT ? E1_CIRCUIT_FAULT : E1_UP);
        assert_int_equal(seen->remote_packet_loss, defects[i] == R_BIT);
        assert_int_equal(seen->remote_defect, defects[i] == RDI);
        assert_int_equal(sabmes_received(), defects[i] != L_BIT);
        converter_send(DEFECT_MS + 1);
        assert_true(seen->reception == E1_UP && !seen->remote_packet_loss && !seen->remote_defect);
    }
}

static void test_a_circuit_fault_needs_no_payload(void **state)
{
    (void)state;
    converter_send_raw(&(struct wire_packet){{0x08, 0x04, 0x00, 0x02}, 4});
    assert_int_equal(rig.wire.state.reception, E1_CIRCUIT_FAULT);
}

static void test_what_is_not_our_pseudowire_brings_no_link_up(void **state)
{
    static const uint8_t reserved[] = {0x01, 0x03, 0x09, 0x0a, 0x0b, 0x10};
    struct wire_packet packet = converter_packet(0, 0);
    size_t right = packet.length;
    struct address stranger = rig.wire.settings.remote;

    (void)state;
    stranger.ip++;
    pseudowire_receive(&rig.wire, stranger, packet.data, packet.length, rig.now);
    assert_int_equal(counted(COUNT_E1_STRANGERS), 1);
    for (packet.length = 0; packet.length <= 2000; packet.length++) {
        if (packet.length != right)
            converter_send_raw(&packet);
    }
    packet.length = right;
    for (unsigned second_octet = 1; second_octet <= UINT8_MAX; second_octet++) {
        packet.data[1] = (uint8_t)second_octet;
        converter_send_raw(&packet);
    }
    converter_stream(0, 1, 0x80);
    for (size_t i = 0; i < LENGTH_OF(reserved); i++)
        converter_stream(0, 1, reserved[i]);
    assert_int_equal(rig_statistics().packets_malformed, 2000 + UINT8_MAX + 1);
    assert_int_equal(rig.wire.state.reception, E1_NO_PACKETS);
}

static void test_a_stall_of_ours_is_made_up_for_in_small_bursts(void **state)
{
    (void)state;
    rig.now += 400 * MILLISECOND;
    rig.wake = pseudowire_run(&rig.wire, rig.now);
    assert_int_equal(rig.sent, 10);
    rig_pass(100 * MILLISECOND);
    assert_int_equal(rig.sent, 500);
    assert_int_equal(rig_statistics().slips, 0);
}

static void test_a_long_stall_of_ours_is_a_slip_and_no_absence(void **state)
{
    (void)state;
    converter_stream(0, 10, 0);
    rig.now += 60 * SECOND;
    rig_pass(10 * MILLISECOND);
    assert_int_equal(rig.sent, 20);
    assert_int_equal(read_16(rig.last_sent.data + 2), FIRST_SEQUENCE + 19);
    assert_int_equal(rig_statistics().slips, 1);
    assert_int_equal(rig.wire.state.reception, E1_UP);
}

/* How many more we send than we get in 200 s, from a converter that is `ppm` slow and jitters. */
static long surplus_against(int ppm, bool follows_clock)
{
    struct e1_settings settings = usual_settings();

    settings.follows_clock = follows_clock;
    rig_start(settings);

    uint64_t start = rig.now;
    size_t number = 0;

    for (; number < 200000; number++) {
        uint64_t jitter = number % 100 < 50 ? number * 7919 % 3000 : 0;
        uint64_t arrival = start + number * (uint64_t)(1000000 + ppm) / 1000 + jitter;

        rig_pass(later_of(arrival, rig.now) - rig.now);
        converter_send(number);
    }
    return (long)rig.sent - (long)number;
}

static void test_a_link_that_follows_the_clock_does_not_drift(void **state)
{
    (void)state;
    assert_in_range(surplus_against(150, false), 29, 31);
    for (int ppm = -150; ppm <= 150; ppm += 150)
        assert_in_range(labs(surplus_against(ppm, true)), 0, 2);
    /* No more than 200 ppm is followed. */
    assert_true(surplus_against(1000, true) >= 159);
}

#define WIRE_TEST(test) cmocka_unit_test_setup(test, rig_setup)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WIRE_TEST(test_settings_out_of_range_are_refused),
        WIRE_TEST(test_an_idle_link_sends_flags_and_silence_each_millisecond),
        WIRE_TEST(test_a_fractional_link_with_an_rtp_header_reads_what_it_writes),
        WIRE_TEST(test_a_frame_goes_out_in_the_bit_order_of_the_line),
        WIRE_TEST(test_a_damaged_frame_is_counted_and_the_next_is_taken),
        WIRE_TEST(test_frames_that_signalling_does_not_take_are_counted),
        WIRE_TEST(test_reordered_and_repeated_packets_cost_no_frame),
        WIRE_TEST(test_a_gap_is_given_up_after_the_jitter_buffers_time),
        WIRE_TEST(test_a_burst_after_a_stall_costs_no_frame),
        WIRE_TEST(test_a_gap_in_a_long_burst_costs_only_itself),
        WIRE_TEST(test_stray_numbers_do_not_move_the_stream),
        WIRE_TEST(test_a_converter_that_restarts_is_followed),
        WIRE_TEST(test_a_pulled_link_is_a_state_and_sets_the_r_bit),
        WIRE_TEST(test_each_defect_is_a_state_once_it_lasts),
        WIRE_TEST(test_a_circuit_fault_needs_no_payload),
        WIRE_TEST(test_what_is_not_our_pseudowire_brings_no_link_up),
        WIRE_TEST(test_a_stall_of_ours_is_made_up_for_in_small_bursts),
        WIRE_TEST(test_a_long_stall_of_ours_is_a_slip_and_no_absence),
        WIRE_TEST(test_a_link_that_follows_the_clock_does_not_drift),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
