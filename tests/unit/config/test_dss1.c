/* [peer] with "profile = dss1". */
#include "files.h"

/* Of two, one, one and four lines. */
#define HEAD    "[peer msc]\nprofile = dss1\n"
#define LISTEN  "listen = 10.0.0.1:50000\n"
#define ADDRESS "address = 10.0.0.2:50002\n"
#define MSC     HEAD LISTEN ADDRESS

static const struct peer_config *link_in(const char *file)
{
    const struct peer_config *peer = &load_good(file)->peers[0];

    assert_string_equal(report(), "");
    return peer;
}

static void test_link_needs_only_the_two_ends_of_its_pseudowire(void **state)
{
    const struct peer_config *msc = link_in(GATEWAY MSC);

    (void)state;
    assert_string_equal(msc->name, "msc");
    assert_string_equal(config_profile_name(msc->profile), "dss1");
    assert_int_equal(msc->listen.port, 50000);
    assert_int_equal(msc->addresses[0].address.port, 50002);
    assert_int_equal(msc->max_calls, 30);
    assert_int_equal(msc->media_timeout_ms, 0);
    assert_false(msc->dss1.network_side);
    assert_int_equal(msc->dss1.timeslots, 0xFFFFFFFE);
    assert_int_equal(msc->dss1.d_channel, 16);
    assert_string_equal(msc->dss1.international_code.text, "");
}

static void test_each_key_fills_its_own_field(void **state)
{
    const struct peer_config *msc =
        link_in(GATEWAY MSC "side = Network\npacket_time = 4ms\nrtp_header = on\n"
                            "jitter_buffer = 20ms\ninternational_code = +49\noverlap = on\n"
                            "mlpp_domain = 00490aBcFF\nt200 = 200ms\nt203 = 203ms\n"
                            "overlap_timeout = 302ms\nt303 = 303ms\nt305 = 305ms\nt308 = 308ms\n"
                            "t309 = 309ms\nt310 = 310ms\nt313 = 313ms\nt316 = 316ms\n"
                            "max_calls = 7\nhighest_priority = 1\nring_timeout = 5s\n"
                            "fallback_number = 9\npreemption_tone = 1s\ngroup_control = dtmf\n"
                            "kill_sequence = 1\nmute_sequence = 2\nunmute_sequence = 3\n"
                            "tone_length = 80ms\ntone_pause = 90ms\n");
    const struct dss1_config *dss1 = &msc->dss1;
    const uint32_t timers[] = {dss1->t200_ms, dss1->t203_ms, dss1->overlap_timeout_ms,
                               dss1->t303_ms, dss1->t305_ms, dss1->t308_ms,
                               dss1->t309_ms, dss1->t310_ms, dss1->t313_ms,
                               dss1->t316_ms};
    const uint32_t expected[] = {200, 203, 302, 303, 305, 308, 309, 310, 313, 316};

    (void)state;
    assert_true(dss1->network_side && dss1->rtp_header && dss1->overlap);
    assert_int_equal(dss1->packet_time_ms, 4);
    assert_int_equal(dss1->jitter_buffer_ms, 20);
    assert_string_equal(dss1->international_code.text, "49");
    assert_memory_equal(dss1->mlpp_domain, "\x00\x49\x0A\xBC\xFF", 5);
    assert_memory_equal(timers, expected, sizeof expected);
    assert_int_equal(msc->max_calls, 7);
}

static void test_part_of_an_e1_has_as_many_calls_as_b_channels(void **state)
{
    const struct peer_config *msc =
        link_in(GATEWAY MSC "timeslots = 31, 1 - 3,8\u20139\nd_channel = 31\n");

    (void)state;
    assert_int_equal(msc->dss1.timeslots, 0x8000030E);
    assert_int_equal(msc->max_calls, 5);
    ASSERT_EACH_REFUSED(GATEWAY MSC, {"timeslots = 1-15", "D channel"},
                        {"timeslots = 16", "B channel"}, {"timeslots = 0-31", "1 to 31"},
                        {"timeslots = 1-32", "1 to 31"}, {"timeslots = 20-10", "1 to 31"},
                        {"timeslots = 1-", "1 to 31"}, {"timeslots = 1 16", "1 to 31"},
                        {"timeslots = 1-16, 16", "twice"}, {"d_channel = 0", "1 to 31"},
                        {"max_calls = 31", "30 B channels"});
}

static void test_value_that_a_key_cannot_take_is_refused(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(GATEWAY MSC, {"side = cpe", "network"}, {"packet_time = 6ms", "5ms"},
                        {"jitter_buffer = 1s", "200ms"}, {"mlpp_domain = 0049", "hexadecimal"},
                        {"mlpp_domain = 0x49000001", "hexadecimal"},
                        {"international_code = 0049", "country"},
                        {"international_code = +", "country"}, {"t309 = off", "duration"},
                        {"kill_sequence = ##", "told apart"});
}

static void test_pseudowire_has_one_ip_and_port_at_each_end(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(GATEWAY HEAD ADDRESS, {"listen = 10.0.0.1", "port"},
                        {"listen = 10.0.0.1:20000", "media ports"});
    ASSERT_EACH_REFUSED(GATEWAY HEAD LISTEN, {"address = 10.0.0.2", "port"},
                        {"address = msc.example:50000", "IP"},
                        {"address = 10.0.0.2:50000, 10.0.0.3:50000", "one IP"},
                        {"address = 10.0.0.1:50000", "our own"});
}

static void test_link_shares_its_listener_with_nobody(void **state)
{
    (void)state;
    assert_refused(GATEWAY MSC "[peer second]\nprofile = dss1\n" LISTEN ADDRESS, "9", "msc");
    assert_refused(GATEWAY HEAD "listen = 10.0.0.1:5060\n" ADDRESS DESKS, "5", "desks");
    load_good(GATEWAY MSC "[peer second]\nprofile = dss1\nlisten = 10.0.0.1:50002\n" ADDRESS);
}

static void test_keys_of_sip_and_of_dss1_do_not_mix(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(GATEWAY MSC, {"domain = a.example", "SIP"}, {"t1 = 1s", "SIP"},
                        {"heartbeat = off", "SIP"}, {"tls = required", "SIP"}, {"tcp = off", "SIP"},
                        {"min_se = 10s", "SIP"}, {"group_control = info", "dtmf"});
    ASSERT_EACH_REFUSED(GATEWAY DESKS, {"side = user", "dss1"}, {"t309 = 6s", "dss1"});
    ASSERT_EACH_REFUSED(GATEWAY CONSOLES, {"side = user", "[peer]"});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_link_needs_only_the_two_ends_of_its_pseudowire),
        cmocka_unit_test(test_each_key_fills_its_own_field),
        cmocka_unit_test(test_part_of_an_e1_has_as_many_calls_as_b_channels),
        cmocka_unit_test(test_value_that_a_key_cannot_take_is_refused),
        cmocka_unit_test(test_pseudowire_has_one_ip_and_port_at_each_end),
        cmocka_unit_test(test_link_shares_its_listener_with_nobody),
        cmocka_unit_test(test_keys_of_sip_and_of_dss1_do_not_mix),
    };

    return cmocka_run_group_tests(tests, files_open, files_close);
}
