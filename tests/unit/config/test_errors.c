/* A faulty file is refused, with the line of each fault and a word that leads to the fix. */
#include "files.h"

static void all_findings_come_in_line_order(void **state)
{
    (void)state;
    assert_refused("[route r]\nto = nobody\nnonsense\n" DESKS "min_se = 5s\nt1 = 1\n"
                   "more nonsense\n[gateway]\ndscp = 64\n",
                   "2 3 8w 9 10 11 12", "nobody");
}

static void a_slip_makes_one_error_that_suggests_the_nearest_word(void **state)
{
    (void)state;
    assert_refused("[gateway]\nstatedir = x\n", "2", "\"state_dir\"?");
    assert_refused("[gatewya]\nstate_dir = x\n", "1", "\"gateway\"?");
    assert_refused(GATEWAY DESKS "[route r]\ntoo = desks\n", "8", "\"to\"?");
    assert_refused(GATEWAY PBX DESKS "[route r]\nto = pbx, dseks\n", "12", "\"desks\"?");
    ASSERT_EACH_REFUSED(GATEWAY DESKS, {"max-calls = 3", "\"max_calls\"?"},
                        {"session_expire = 90s", "\"session_expires\"?"},
                        {"group_control = dmtf", "\"dtmf\"?"}, {"threads = 2", "[media]"});
}

static void nothing_is_suggested_for_a_word_that_is_far_from_all(void **state)
{
    (void)state;
    assert_refused(GATEWAY "xylophone = 1\n", "3", "xylophone");
    assert_null(strchr(report(), '?'));
    assert_refused(GATEWAY "[xylophone]\nbars = 1\n", "3", "xylophone");
    assert_null(strchr(report(), '?'));
}

static void every_dangling_name_is_reported_and_the_first_hundred_get_a_suggestion(void **state)
{
    TEXT_ON_STACK(file, BUFSIZ);
    size_t lines = 0;
    size_t suggestions = 0;

    (void)state;
    text_add(&file, GATEWAY DESKS);
    for (unsigned i = 0; i < 150; i++)
        text_format(&file, "[route %u]\nto = desk\n", i);
    assert_null(load(file.start));
    for (const char *letter = report(); *letter; letter++) {
        lines += *letter == '\n' ? 1 : 0;
        suggestions += *letter == '?' ? 1 : 0;
    }
    assert_int_equal(lines, 150);
    assert_int_equal(suggestions, 100);
}

static void a_duplicate_points_to_the_first(void **state)
{
    (void)state;
    assert_refused(GATEWAY "STATE_DIR = other\n", "3", "line 2");
    assert_refused(GATEWAY DESKS "address = 10.0.0.9\n", "7", "line 6");
    assert_refused(GATEWAY "[gateway]\n", "3", "line 1");
    assert_refused(GATEWAY DESKS PBX "[Peer DESKS]\n[peer desks]\n", "11 12", "line 3");
    assert_refused(GATEWAY "[route é]\nrefuse = 1\n[route E\u0301]\nrefuse = 1\n", "5", "line 3");
    load_good(GATEWAY DESKS "[route desks]\nto = desks\n");
}

static void a_missing_key_is_reported_at_its_section(void **state)
{
    (void)state;
    assert_refused("", "1", "state_dir");
    assert_refused(DESKS "[gateway]\n", "5", "state_dir");
    assert_refused(GATEWAY "[peer empty]\n", "3 3 3", "address");
    assert_refused(GATEWAY "[route empty]\n", "3", "\"to\"");
    assert_refused(GATEWAY "[peer nss]\nprofile = gsmr\nlisten = 10.0.0.1\naddress = 10.0.0.2\n",
                   "3 3", "local_domain");
}

static void bad_syntax_is_refused(void **state)
{
    (void)state;
    assert_refused("dscp = EF\n" GATEWAY, "1", "section");
    ASSERT_EACH_REFUSED(GATEWAY, {"maintenance", "key = value"}, {"= on", "key = value"},
                        {"  10.0.0.2:53", "one line"}, {"dscp =", "no value"},
                        {"dscp = \"\"", "no value"}, {"dns_servers = , ,", "no value"},
                        {"dscp = \"EF", "quote"}, {"dscp = \"EF ; why\"", "comment"},
                        {"dns_servers = 10.0.0.1; 10.0.0.2", "commas"}, {"[media", "]"},
                        {"[media] threads = 2", "own"}, {"[media m]", "no name"}, {"[]", "unknown"},
                        {"[route]\nrefuse = 1", "NAME"}, {"[route a,b]\nrefuse = 1", "comma"});
}

static void bad_gateway_and_media_values_are_refused(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED("[gateway]\n", {"state_dir = ~/state", "~"},
                        {"state_dir = # later", "comment"}, {"state_dir = a; why", "space"});
    ASSERT_EACH_REFUSED(GATEWAY, {"retention = 0d", "forever"}, {"retention = 30", "1d"},
                        {"retention = 12h", "1d"}, {"retention = 4294967297d", "36500d"});
    ASSERT_EACH_REFUSED(GATEWAY, {"max_calls = 0", "unlimited"}, {"max_calls = -1", "-1"},
                        {"max_calls = 1,000", "1,000"}, {"max_calls = 4294967297", "4294967297"},
                        {"max_calls = 18446744073709551617", "max_calls"}, {"dscp = 64", "63"},
                        {"dscp = 302", "63"}, {"dscp = AF44", "AF41"},
                        {"maintenance = maybe", "off"}, {"log_level = warn", "warning"},
                        {"dns_servers = dns.example", "IPv4"}, {"group_numbers = 5*0", "5*0"},
                        {"dns_servers = 10.0.0.1, 10.0.0.2, 10.0.0.3, 10.0.0.4, 10.0.0.5", "4"});
    ASSERT_EACH_REFUSED(GATEWAY "[media]\n", {"ports = 20000", "range"},
                        {"ports = 30000-20000", "range"}, {"ports = 0-100", "range"},
                        {"ports = 60000-65536", "range"}, {"ports = 2000-3000-4000", "range"},
                        {"ports = 20000-20002", "small"}, {"ports = 20001-20004", "small"},
                        {"threads = 0", "64"}, {"threads = 65", "64"});
}

static void bad_durations_are_refused(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(GATEWAY DESKS, {"heartbeat = 30", "30s"}, {"heartbeat = 0", "off"},
                        {"heartbeat = 0s", "off"}, {"heartbeat = 99ms", "100ms"},
                        {"heartbeat = 5m", "5min"}, {"heartbeat = 1,5s", "1,5s"},
                        {"heartbeat = -5s", "-5s"}, {"heartbeat = 4294968s", "24h"},
                        {"heartbeat = 99999999999999999999h", "24h"}, {"t1 = off", "500ms"},
                        {"t1 = 9ms", "10ms"}, {"t1 = 10001ms", "10s"}, {"t1 = 10.5ms", "whole"},
                        {"session_expires = 1500ms", "whole"}, {"tone_length = 39ms", "40ms"},
                        {"tone_pause = 501ms", "500ms"}, {"preemption_tone = 11s", "10s"});
    assert_refused(GATEWAY DESKS "session_expires = 100s\nmin_se = 101s\n", "8", "line 7");
}

static void only_host_names_can_reach_a_sip_header(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(
        GATEWAY DESKS, {"domain = a>b.example", "host name"},
        {"domain = \"a.example;lr\"", "host name"}, {"domain = a b", "host name"},
        {"domain = a..example", "host name"}, {"domain = -a.example", "host name"},
        {"domain = a-.example", "host name"}, {"domain = a.5", "host name"},
        {"domain = a.example:5060", "host name"}, {"domain = .", "domain"},
        {"local_domain = gäre.example", "host name"},
        {"domain = a123456789012345678901234567890123456789012345678901234567890123", "host name"});
}

static void bad_addresses_are_refused(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(
        GATEWAY "[peer p]\nprofile = sip\nlisten = 10.0.0.1\n", {"address = 10.0.0.256", "IPv4"},
        {"address = 10.0.2", "IPv4"}, {"address = 010.0.0.2", "zeros"},
        {"address = 10.0.0.2:0", "port"}, {"address = 10.0.0.2:65536", "port"},
        {"address = 10.0.0.2:", "port"}, {"address = [::1]:5060", "IPv6"},
        {"address = sip:a.example", "URI"}, {"address = 224.0.1.75", "one host"},
        {"address = a_b", "host name"}, {"address = 10.0.0.2:5060 10.0.0.3:5060", "commas"},
        {"address = 10.0.0.2, 10.0.0.2:5060", "twice"}, {"address = 10.0.0.2, 10.0.0.1", "own"});
    ASSERT_EACH_REFUSED(GATEWAY "[peer p]\nprofile = sip\naddress = 10.0.0.2\n",
                        {"listen = 0.0.0.0", "one host"}, {"listen = localhost", "IPv4"},
                        {"listen = 10.0.0.1:20000", "media"}, {"listen = 10.0.0.1:29999", "media"});
    assert_refused(GATEWAY DESKS "[media]\nports = 5000-6000\n", "5", "5000-6000");
}

static void peers_on_one_listener_cannot_share_an_address(void **state)
{
    (void)state;
    assert_refused(GATEWAY DESKS "[peer p]\nprofile = sip\nlisten = 10.0.0.1:5060\n"
                                 "address = 10.0.0.9, 10.0.0.3:5060\n",
                   "10", "desks");
    assert_refused(GATEWAY "[peer one]\nprofile = sip\nlisten = 10.0.0.1\naddress = a.example\n"
                           "[peer two]\nprofile = sip\nlisten = 10.0.0.1\naddress = A.example.\n",
                   "10", "\"one\"");
    load_good(GATEWAY DESKS
              "[peer p]\nprofile = sip\nlisten = 10.0.0.1:5062\naddress = 10.0.0.3\n");
    load_good(GATEWAY DESKS
              "[peer p]\nprofile = sip\nlisten = 10.0.0.1\naddress = 10.0.0.3:5062\n");
}

static void group_sequences_must_be_told_apart(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(GATEWAY DESKS, {"kill_sequence = ###", "unmute_sequence"},
                        {"kill_sequence = ####", "unmute_sequence"},
                        {"mute_sequence = **", "kill_sequence"}, {"kill_sequence = 12x", "12x"},
                        {"kill_sequence = 1 # #", "1 # #"}, {"kill_sequence = 123456789", "8"});
}

static void bad_routes_are_refused(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(GATEWAY DESKS "[route r]\nto = desks\n", {"from = nobody", "nobody"},
                        {"from = desks, Desks", "twice"}, {"from = any, desks", "any"},
                        {"number = 04 97", "04 97"}, {"priority = 5", "4"}, {"refuse = 21", "both"},
                        {"called_prefix = 0O", "0O"}, {"called_replace = a@b", "a@b"},
                        {"calling_replace = 1>", "1>"}, {"called_strip = 64", "63"});
    ASSERT_EACH_REFUSED(GATEWAY "[route r]\n", {"refuse = 0", "127"}, {"refuse = 128", "127"});
    ASSERT_EACH_REFUSED(GATEWAY DESKS "[route r]\nto = desks\ncalled_replace = 1\n",
                        {"called_strip = 1", "both"}, {"called_prefix = 1", "both"});
    assert_refused(GATEWAY "[peer Any]\nprofile = sip\nlisten = 10.0.0.1\naddress = 10.0.0.2\n",
                   "3", "any");
}

static void a_file_that_cannot_be_read_is_named(void **state)
{
    (void)state;
    assert_null(load_path("/no/such\nfile"));
    assert_non_null(strstr(report(), "/no/such?file: "));
    assert_null(load_path(files_folder()));
    assert_non_null(strstr(report(), "directory"));
    assert_null(load_path("/dev/zero"));
    assert_non_null(strstr(report(), "16 MiB"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_findings_come_in_line_order),
        cmocka_unit_test(a_slip_makes_one_error_that_suggests_the_nearest_word),
        cmocka_unit_test(nothing_is_suggested_for_a_word_that_is_far_from_all),
        cmocka_unit_test(every_dangling_name_is_reported_and_the_first_hundred_get_a_suggestion),
        cmocka_unit_test(a_duplicate_points_to_the_first),
        cmocka_unit_test(a_missing_key_is_reported_at_its_section),
        cmocka_unit_test(bad_syntax_is_refused),
        cmocka_unit_test(bad_gateway_and_media_values_are_refused),
        cmocka_unit_test(bad_durations_are_refused),
        cmocka_unit_test(only_host_names_can_reach_a_sip_header),
        cmocka_unit_test(bad_addresses_are_refused),
        cmocka_unit_test(peers_on_one_listener_cannot_share_an_address),
        cmocka_unit_test(group_sequences_must_be_told_apart),
        cmocka_unit_test(bad_routes_are_refused),
        cmocka_unit_test(a_file_that_cannot_be_read_is_named),
    };

    return cmocka_run_group_tests(tests, files_open, files_close);
}
