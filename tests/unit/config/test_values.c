/* Every key reaches its field, and every absent key has its default. */
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files.h"

#define NSS                                                                                        \
    "[peer nss]\nprofile = gsmr\nlisten = 10.0.0.1\naddress = 10.0.0.2\n"                          \
    "domain = nss.example\nlocal_domain = fts.example\n"

static void assert_address(struct address address, const char *text)
{
    assert_string_equal(address_text(address).text, text);
}

static void assert_in_folder(const char *path, const char *name)
{
    TEXT_ON_STACK(expected, PATH_MAX);

    text_format(&expected, "%s/%s", files_folder(), name);
    assert_string_equal(path, expected.start);
}

static void gateway_and_media_have_defaults(void **state)
{
    const struct config *config = load_good(GATEWAY);

    (void)state;
    assert_string_equal(report(), "");
    assert_in_folder(config->gateway.state_dir, "state");
    assert_in_folder(config->gateway.control_socket, "state/control.sock");
    assert_int_equal(config->gateway.max_calls, CONFIG_UNLIMITED);
    assert_false(config->gateway.maintenance);
    assert_int_equal(config->gateway.retention_days, 0);
    assert_int_equal(config->gateway.dscp, 34);
    assert_int_equal(config->gateway.log_level, LOG_LEVEL_INFO);
    assert_int_equal(config->gateway.dns_server_count, 0);
    assert_int_equal(config->gateway.group_number_count, 4);
    assert_string_equal(config->gateway.group_numbers[3].text, "XXX51XXXXXXXX");
    assert_int_equal(config->media.first_port, 20000);
    assert_int_equal(config->media.last_port, 29999);
    assert_int_equal(config->media.threads, 1);
    assert_int_equal(config->media.dscp, 46);
    assert_int_equal(config->media.emergency_dscp, 44);
}

static void gateway_and_media_take_what_is_given(void **state)
{
    const struct config *config =
        load_good("[gateway]\nstate_dir = /var/lib/Rail gate/\nmax_calls = 500\nmaintenance = yes\n"
                  "dscp = CS3\nlog_level = debug\ndns_servers = 10.0.0.53, 10.0.0.54:5353\n"
                  "group_numbers = none\nretention = 400d\n"
                  "[media]\nports = 30001-30005\nthreads = 4\ndscp = 63\nemergency_dscp = AF13\n");

    (void)state;
    assert_string_equal(config->gateway.control_socket, "/var/lib/Rail gate/control.sock");
    assert_int_equal(config->gateway.max_calls, 500);
    assert_true(config->gateway.maintenance);
    assert_int_equal(config->gateway.retention_days, 400);
    assert_int_equal(config->gateway.dscp, 24);
    assert_int_equal(config->gateway.log_level, LOG_LEVEL_DEBUG);
    assert_int_equal(config->gateway.dns_server_count, 2);
    assert_address(config->gateway.dns_servers[0], "10.0.0.53:53");
    assert_address(config->gateway.dns_servers[1], "10.0.0.54:5353");
    assert_int_equal(config->gateway.group_number_count, 0);
    assert_int_equal(config->media.first_port, 30001);
    assert_int_equal(config->media.last_port, 30005);
    assert_int_equal(config->media.threads, 4);
    assert_int_equal(config->media.dscp, 63);
    assert_int_equal(config->media.emergency_dscp, 14);
}

static void a_peer_has_defaults(void **state)
{
    const struct peer_config *peer = load_good(GATEWAY DESKS)->peers;

    (void)state;
    assert_address(peer->listen, "10.0.0.1:5060");
    assert_address(peer->addresses[0].address, "10.0.0.3:5060");
    assert_null(peer->addresses[0].name);
    assert_null(peer->domain);
    assert_null(peer->local_domain);
    assert_int_equal(peer->max_calls, CONFIG_UNLIMITED);
    assert_int_equal(peer->highest_priority, 0);
    assert_string_equal(peer->fallback_number.text, "0");
    assert_int_equal(peer->t1_ms, 500);
    assert_int_equal(peer->failover_after_ms, 2000);
    assert_int_equal(peer->ring_timeout_ms, 180000);
    assert_false(peer->inband_ringback);
    assert_int_equal(peer->preemption_tone_ms, 0);
    assert_int_equal(peer->group_control, GROUP_CONTROL_DTMF);
    assert_string_equal(peer->sequences[GROUP_KILL].digits, "***");
    assert_string_equal(peer->sequences[GROUP_UNMUTE].digits, "###");
    assert_string_equal(peer->sequences[GROUP_MUTE].digits, "#**");
    assert_int_equal(peer->tone_length_ms, 70);
    assert_int_equal(peer->tone_pause_ms, 65);
}

static void assert_session_timer(const struct peer_config *peer, uint32_t expires, uint32_t min_se)
{
    assert_int_equal(peer->session_expires_ms, expires * 1000);
    assert_int_equal(peer->min_se_ms, min_se * 1000);
}

static void the_profile_chooses_the_timers(void **state)
{
    const struct config *config = load_good(GATEWAY NSS DESKS);
    const struct peer_config *nss = &config->peers[0];
    const struct peer_config *desks = &config->peers[1];

    (void)state;
    assert_string_equal(config_profile_name(nss->profile), "gsmr");
    assert_int_equal(nss->heartbeat_ms, 30000);
    assert_int_equal(nss->media_timeout_ms, 30000);
    assert_session_timer(nss, 600, 600);

    assert_string_equal(config_profile_name(desks->profile), "sip");
    assert_int_equal(desks->index, 1);
    assert_int_equal(desks->heartbeat_ms, 0);
    assert_int_equal(desks->media_timeout_ms, 0);
    assert_session_timer(desks, 1800, 90);
}

static void a_peer_takes_what_is_given(void **state)
{
    const struct peer_config *peer =
        load_good(GATEWAY "[peer nss]\nheartbeat = off\nmedia_timeout = 1.5s\nprofile = gsmr\n"
                          "listen = 10.0.0.1:5070\naddress = 10.0.0.2:5080, MSC-1.example.:5090\n"
                          "domain = nss.example\nlocal_domain = 10.0.0.1\nmax_calls = 30\n"
                          "highest_priority = 2\nfallback_number = +3221\nt1 = 10ms\n"
                          "failover_after = 0.25 s\nring_timeout = 1h\nsession_expires = 5min\n"
                          "min_se = 100s\ninband_ringback = on\npreemption_tone = 10s\n"
                          "group_control = info\nkill_sequence = #9\nunmute_sequence = ##a\n"
                          "mute_sequence = *0\ntone_length = 40ms\ntone_pause = 500ms\n")
            ->peers;

    (void)state;
    assert_address(peer->listen, "10.0.0.1:5070");
    assert_int_equal(peer->address_count, 2);
    assert_address(peer->addresses[0].address, "10.0.0.2:5080");
    assert_string_equal(peer->addresses[1].name, "msc-1.example");
    assert_address(peer->addresses[1].address, "0.0.0.0:5090");
    assert_string_equal(peer->domain, "nss.example");
    assert_string_equal(peer->local_domain, "10.0.0.1");
    assert_int_equal(peer->max_calls, 30);
    assert_int_equal(peer->highest_priority, 2);
    assert_string_equal(peer->fallback_number.text, "+3221");
    assert_int_equal(peer->t1_ms, 10);
    assert_int_equal(peer->failover_after_ms, 250);
    assert_int_equal(peer->ring_timeout_ms, 3600000);
    assert_int_equal(peer->heartbeat_ms, 0);
    assert_int_equal(peer->media_timeout_ms, 1500);
    assert_session_timer(peer, 300, 100);
    assert_true(peer->inband_ringback);
    assert_int_equal(peer->preemption_tone_ms, 10000);
    assert_int_equal(peer->group_control, GROUP_CONTROL_INFO);
    assert_string_equal(peer->sequences[GROUP_KILL].digits, "#9");
    assert_string_equal(peer->sequences[GROUP_UNMUTE].digits, "##A");
    assert_string_equal(peer->sequences[GROUP_MUTE].digits, "*0");
    assert_int_equal(peer->tone_length_ms, 40);
    assert_int_equal(peer->tone_pause_ms, 500);
}

static void a_default_session_timer_gives_way_to_the_given_one(void **state)
{
    (void)state;
    assert_session_timer(load_good(GATEWAY NSS "session_expires = 120s\n")->peers, 120, 120);
    assert_session_timer(load_good(GATEWAY NSS "session_expires = 900s\n")->peers, 900, 600);
    assert_session_timer(load_good(GATEWAY NSS "min_se = 900s\n")->peers, 900, 900);
    assert_session_timer(load_good(GATEWAY NSS "min_se = 90s\n")->peers, 600, 90);
    assert_string_equal(report(), "");
}

static void a_min_se_under_90s_is_accepted_with_a_warning(void **state)
{
    (void)state;
    assert_session_timer(load_good(GATEWAY DESKS "min_se = 89s\n")->peers, 1800, 89);
    assert_string_equal(reported_lines(), "7w");
    assert_session_timer(load_good(GATEWAY DESKS "\nsession_expires = 2s\n")->peers, 2, 2);
    assert_string_equal(reported_lines(), "8w");
}

static void a_route_takes_what_is_given_and_may_precede_its_peers(void **state)
{
    const struct config *config =
        load_good("[route out]\nfrom = pbx, desks\nnumber = +32X*\nto = desks, pbx\npriority = 0\n"
                  "called_strip = 3\ncalled_prefix = 0\ncalling_replace = Desk-1\n"
                  "[route back]\nnumber = 1\nto = pbx\n"
                  "called_replace = +112\ncalling_strip = 2\ncalling_prefix = +\n"
                  "[route barred]\nrefuse = 21\n" GATEWAY DESKS PBX);
    const struct route_config *out = &config->routes[0];
    const struct route_config *back = &config->routes[1];
    const struct route_config *barred = &config->routes[2];

    (void)state;
    assert_int_equal(out->from_count, 2);
    assert_string_equal(out->from[0]->name, "pbx");
    assert_string_equal(out->number.text, "+32X*");
    assert_int_equal(out->to_count, 2);
    assert_ptr_equal(out->to[0], &config->peers[0]);
    assert_ptr_equal(out->to[1], &config->peers[1]);
    assert_int_equal(out->priority, 0);
    assert_int_equal(out->refuse, 0);
    assert_int_equal(out->called.strip, 3);
    assert_string_equal(out->called.prefix.text, "0");
    assert_string_equal(out->calling.replace.text, "Desk-1");

    assert_string_equal(back->called.replace.text, "+112");
    assert_int_equal(back->calling.strip, 2);
    assert_string_equal(back->calling.prefix.text, "+");

    assert_string_equal(barred->name, "barred");
    assert_int_equal(barred->from_count, 0);
    assert_string_equal(barred->number.text, "*");
    assert_int_equal(barred->priority, 4);
    assert_int_equal(barred->refuse, 21);
}

static void a_link_to_the_file_gives_the_same_state_dir(void **state)
{
    (void)state;
    files_save(GATEWAY, strlen(GATEWAY));
    assert_int_equal(chdir(files_folder()), 0);
    assert_int_equal(mkdir("etc", S_IRWXU), 0);
    assert_int_equal(symlink("../site.conf", "etc/link.conf"), 0);

    const struct config *config = load_path("etc/link.conf");

    assert_int_equal(unlink("etc/link.conf"), 0);
    assert_int_equal(rmdir("etc"), 0);
    assert_int_equal(chdir("/"), 0);
    assert_in_folder(config->gateway.state_dir, "state");
}

/* Returns how many bytes were reported. */
static long find_control_socket(const char *text, char **path)
{
    FILE *stream = tmpfile();

    assert_non_null(stream);
    files_save(text, strlen(text));
    *path = config_find_control_socket(files_path(), stream);

    long reported = ftell(stream);

    fclose(stream);
    return reported;
}

static void the_control_socket_is_found_in_a_half_edited_file(void **state)
{
    char *path;

    (void)state;
    assert_int_equal(find_control_socket("oops\n" GATEWAY "dscp =\n[peer", &path), 0);
    assert_in_folder(path, "state/control.sock");
    free(path);

    assert_true(find_control_socket("[gateway]\nstate_dri = state\n", &path) > 0);
    assert_null(path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gateway_and_media_have_defaults),
        cmocka_unit_test(gateway_and_media_take_what_is_given),
        cmocka_unit_test(a_peer_has_defaults),
        cmocka_unit_test(the_profile_chooses_the_timers),
        cmocka_unit_test(a_peer_takes_what_is_given),
        cmocka_unit_test(a_default_session_timer_gives_way_to_the_given_one),
        cmocka_unit_test(a_min_se_under_90s_is_accepted_with_a_warning),
        cmocka_unit_test(a_route_takes_what_is_given_and_may_precede_its_peers),
        cmocka_unit_test(a_link_to_the_file_gives_the_same_state_dir),
        cmocka_unit_test(the_control_socket_is_found_in_a_half_edited_file),
    };

    return cmocka_run_group_tests(tests, files_open, files_close);
}
