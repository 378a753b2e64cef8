/* Consoles, their defaults, groups, and the routes to and from them. */
#include "files.h"

#define SITE GATEWAY CONSOLES NORTH SOUTH /* 11 lines */

static struct directory_entry owner_of(const struct config *config, const char *digits)
{
    struct number number;

    text_copy(number.text, sizeof number.text, digits);
    return config_look_up(config, &number);
}

static const char *route_from(const struct config *config, size_t peer)
{
    const struct route_config *route =
        config_find_route(config, &config->peers[peer], &(struct number){"1"});

    return route ? route->name : "none";
}

static void a_console_is_a_peer_with_the_documented_defaults(void **state)
{
    const struct config *config = load_good(GATEWAY NORTH CONSOLES DESKS);
    const struct peer_config *peer = &config->peers[1];
    const struct console_config *console = peer->console;

    (void)state;
    assert_string_equal(report(), "");
    assert_int_equal(config->peer_count, 2);
    assert_null(config->peers[0].console);
    assert_string_equal(peer->name, "north");
    assert_int_equal(peer->index, 1);
    assert_string_equal(config_profile_name(peer->profile), "console");
    assert_string_equal(address_text(peer->listen).text, "10.0.0.1:5060");
    assert_int_equal(peer->address_count, 0);
    assert_int_equal(peer->max_calls, 2);
    assert_int_equal(peer->t1_ms, 500);
    assert_int_equal(peer->session_expires_ms, 1800000);
    assert_string_equal(peer->sequences[GROUP_KILL].digits, "***");
    assert_int_equal(console->number_count, 2);
    assert_string_equal(console->numbers[0].text, "1201");
    assert_string_equal(console->username, "north");
    assert_string_equal(console->realm, "railgate");
    assert_int_equal(console->longest_registration_ms, 3600000);
    assert_int_equal(console->when_busy, WHEN_BUSY_PREEMPT);
    assert_int_equal(console->auto_answer, AUTO_ANSWER_OFF);
    assert_int_equal(console->no_answer_after_ms, 20000);
    assert_string_equal(console->forwarding.to[FORWARD_ALWAYS].text, "");
}

static void each_key_fills_its_own_field(void **state)
{
    const struct peer_config *peer =
        load_good(GATEWAY CONSOLES NORTH
                  "username = n1\nrealm = Rail way\nlongest_registration = 2min\nlines = 5\n"
                  "highest_priority = 3\nwhen_busy = wait\nauto_answer = 2\nno_answer_after = 7s\n"
                  "forward_always = 1\nforward_busy = 2\nforward_no_answer = 3\n"
                  "forward_unreachable = +4\nnetworks = 10.2.0.128/25, 10.3.0.1, 0.0.0.0/0\n")
            ->peers;
    const struct console_config *console = peer->console;
    const struct network networks[] = {{0x0a020080, 0xffffff80}, {0x0a030001, 0xffffffff}, {0, 0}};

    (void)state;
    assert_string_equal(console->username, "n1");
    assert_string_equal(console->realm, "Rail way");
    assert_int_equal(console->longest_registration_ms, 120000);
    assert_int_equal(peer->max_calls, 5);
    assert_int_equal(peer->highest_priority, 3);
    assert_int_equal(console->when_busy, WHEN_BUSY_WAIT);
    assert_int_equal(console->auto_answer, 2);
    assert_int_equal(console->no_answer_after_ms, 7000);
    assert_string_equal(console->forwarding.to[FORWARD_ALWAYS].text, "1");
    assert_string_equal(console->forwarding.to[FORWARD_BUSY].text, "2");
    assert_string_equal(console->forwarding.to[FORWARD_NO_ANSWER].text, "3");
    assert_string_equal(console->forwarding.to[FORWARD_UNREACHABLE].text, "+4");
    assert_int_equal(console->network_count, LENGTH_OF(networks));
    assert_memory_equal(console->networks, networks, sizeof networks);
}

static void a_console_inherits_what_it_leaves_out_and_only_that(void **state)
{
    const struct peer_config *peers =
        load_good(GATEWAY CONSOLES "lines = 3\nheartbeat = 5s\nauto_answer = 0\n" NORTH
                                   "lines = 1\nheartbeat = off\nauto_answer = off\n"
                                   "listen = 10.0.0.2:5070\n" SOUTH)
            ->peers;

    (void)state;
    assert_int_equal(peers[0].max_calls, 1);
    assert_int_equal(peers[0].heartbeat_ms, 0);
    assert_int_equal(peers[0].console->auto_answer, AUTO_ANSWER_OFF);
    assert_int_equal(peers[0].tls_port, 5071);
    assert_int_equal(peers[1].max_calls, 3);
    assert_int_equal(peers[1].heartbeat_ms, 5000);
    assert_int_equal(peers[1].console->auto_answer, 0);
    assert_int_equal(peers[1].tls_port, 5061);
    assert_null(peers[1].console->digest_md5);
}

static void a_fault_in_the_defaults_is_reported_once(void **state)
{
    (void)state;
    assert_refused(GATEWAY CONSOLES "lines = 0\n" NORTH SOUTH, "6", "lines");
    assert_refused(GATEWAY CONSOLES "kill_sequence = ###\n" NORTH SOUTH, "6", "told apart");
    assert_refused(GATEWAY "[consoles]\nlisen = 10.0.0.1\n" SOUTH, "4", "\"listen\"?");
    assert_warned(GATEWAY CONSOLES "min_se = 5s\n" NORTH SOUTH, "6w", "4028");
    ASSERT_EACH_REFUSED(GATEWAY CONSOLES, {"numbers = 1", "[console]"},
                        {"password = a", "[console]"}, {"username = a", "[console]"},
                        {"forward_busy = 1", "[console]"});
}

static void a_console_says_where_it_is_in_exactly_one_way(void **state)
{
    (void)state;
    assert_refused(GATEWAY CONSOLES "[console c]\nnumbers = 1\n", "6", "password");
    assert_refused(GATEWAY CONSOLES NORTH "address = 10.0.0.9\n", "9", "both");
    assert_refused(GATEWAY NORTH "listen = 10.0.0.1\n", "3", "networks");
    assert_refused(GATEWAY SOUTH, "3", "listen");
    assert_refused(GATEWAY CONSOLES "[console c]\npassword = a\n", "6", "numbers");
    assert_refused(SITE "[console c]\nnumbers = 1\naddress = 10.0.0.22\n", "14", "south");
    assert_refused(GATEWAY DESKS CONSOLES "[console c]\nnumbers = 1\naddress = 10.0.0.3\n", "12",
                   "desks");
    assert_warned(SITE "networks = 10.0.0.0/8\n", "12w", "no effect");
}

static void bad_console_values_are_refused(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(GATEWAY CONSOLES NORTH, {"networks = 10.0.0.0/33", "network"},
                        {"networks = 10.0.0.0/", "network"}, {"networks = 10.0/16", "network"},
                        {"networks = 10.0.0.0/255.0.0.0", "/24"},
                        {"networks = 10.0.0.7/24", "10.0.0.0/24"}, {"auto_answer = 5", "4"},
                        {"auto_answer = on", "priority"}, {"when_busy = pre-empt", "\"preempt\"?"},
                        {"realm = a\"b", "ASCII"}, {"realm = gäre", "ASCII"},
                        {"username = a b", "username"}, {"longest_registration = 1.5s", "whole"},
                        {"forward_busy = south", "number"}, {"forward_always = 1211", "own"},
                        {"max_calls = 2", "[peer]"}, {"profile = gsmr", "[peer]"});
    assert_warned(GATEWAY CONSOLES NORTH "forward_no_answer = 1\nring_timeout = 20s\n", "9w",
                  "no_answer_after");
}

static void names_numbers_and_usernames_have_one_owner(void **state)
{
    (void)state;
    assert_refused(SITE "[group North]\n", "12", "console on line 6");
    assert_refused(GATEWAY DESKS "[console desks]\n", "7", "peer on line 3");
    assert_refused(SITE "[group consoles]\nmembers = north\n", "12", "route");
    assert_refused(SITE "[group Confirmation]\nmembers = north\n", "12", "route");
    assert_refused(SITE "[console c]\nnumbers = 1211\npassword = a\n", "13", "line 7");
    assert_refused(SITE "[console c]\nnumbers = 7, 7\npassword = a\n", "13", "twice");
    assert_refused(SITE "[group g]\nnumbers = 1202\nmembers = north\n", "13", "south");
    assert_refused(SITE "[console c]\nnumbers = 1\npassword = a\nusername = north\n", "15",
                   "line 6");
    assert_refused(SITE "[console Liège 1]\nnumbers = 1\npassword = a\n", "12", "username");
    load_good(SITE "[console Liège 1]\nnumbers = 1\naddress = 10.0.0.9\n");
}

static void a_group_keeps_its_members_in_order(void **state)
{
    const struct config *config = load_good(
        ROOM SITE "[group night]\nmembers = North\nring = in_turn\nring_time = 5s\nfallback = 9\n");
    const struct group_config *groups = config->groups;

    (void)state;
    assert_int_equal(config->group_count, 2);
    assert_string_equal(groups[0].name, "room");
    assert_int_equal(groups[0].member_count, 2);
    assert_ptr_equal(groups[0].members[0], &config->peers[1]);
    assert_ptr_equal(groups[0].members[1], &config->peers[0]);
    assert_int_equal(groups[0].ring, RING_AT_ONCE);
    assert_int_equal(groups[0].ring_time_ms, 30000);
    assert_int_equal(groups[1].ring, RING_IN_TURN);
    assert_int_equal(groups[1].ring_time_ms, 5000);
    assert_string_equal(groups[1].fallback.text, "9");
}

static void bad_groups_are_refused(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(SITE DESKS ROOM "[console é]\nnumbers = 1\naddress = 10.0.0.9\n[group g]\n",
                        {"members = nroth", "\"north\"?"}, {"members = desks", "peer"},
                        {"members = room", "group"}, {"members = g", "group"},
                        {"members = north, NORTH", "twice"}, {"members = é, É", "twice"});
    ASSERT_EACH_REFUSED(SITE ROOM, {"fallback = 1200", "own"}, {"ring = in turn", "\"in_turn\"?"},
                        {"ring_time = off", "duration"});
    assert_refused(SITE "[group g]\n", "12", "members");
}

static void every_number_of_a_large_site_leads_to_its_owner(void **state)
{
    enum {
        COUNT = 1000
    };
    static char buffer[COUNT * 64];
    struct text file = text_in(buffer, sizeof buffer);

    (void)state;
    text_add(&file, SITE ROOM);
    for (unsigned i = 0; i < COUNT; i++)
        text_format(&file, "[console c%u]\nnumbers = 7%u, +%u\npassword = a\n", i, i, i);

    const struct config *config = load_good(file.start);

    for (size_t i = 0; i < config->peer_count; i++) {
        const struct console_config *console = config->peers[i].console;

        for (size_t j = 0; j < console->number_count; j++)
            assert_ptr_equal(config_look_up(config, &console->numbers[j]).console,
                             &config->peers[i]);
    }
    assert_int_equal(config->peer_count, COUNT + 2);
    assert_ptr_equal(owner_of(config, "1200").group, &config->groups[0]);
    assert_null(owner_of(config, "1200").console);
    assert_null(owner_of(config, "1201").group);
    assert_null(owner_of(config, "120").console);
    assert_null(owner_of(config, "120").group);
    assert_null(owner_of(load_good(GATEWAY), "").console);
}

static void a_route_leads_to_consoles_a_group_the_directory_or_the_centre(void **state)
{
    const struct config *config =
        load_good(SITE DESKS ROOM "[route a]\nnumber = 1\nto = north, desks\n"
                                  "[route b]\nnumber = 2\nto = room\n"
                                  "[route c]\nnumber = 3\nto = Consoles\n"
                                  "[route d]\nnumber = 4\nto = confirmation\n"
                                  "[route e]\nnumber = 5\nto = confirmation\n");
    const struct route_config *routes = config->routes;
    const struct peer_config *centre = &config->peers[3];

    (void)state;
    assert_int_equal(routes[0].to_count, 2);
    assert_string_equal(routes[0].to[0]->name, "north");
    assert_int_equal(routes[1].to_count + routes[2].to_count, 0);
    assert_ptr_equal(routes[1].to_group, &config->groups[0]);
    assert_false(routes[1].to_directory);
    assert_true(routes[2].to_directory);
    assert_int_equal(config->peer_count, 4);
    assert_ptr_equal(routes[3].to[0], centre);
    assert_ptr_equal(routes[4].to[0], centre);
    assert_int_equal(centre->index, 3);
    assert_int_equal(centre->max_calls, CONFIG_UNLIMITED);
    assert_string_equal(config_profile_name(centre->profile), "confirmation");
    ASSERT_EACH_REFUSED(SITE ROOM "[route r]\n", {"to = room, north", "alone"},
                        {"to = north, consoles", "alone"}, {"to = confirmation, north", "alone"},
                        {"to = rom", "\"room\"?"}, {"to = console", "\"consoles\"?"},
                        {"to = confirmations", "\"confirmation\"?"});
    ASSERT_EACH_REFUSED(SITE ROOM "[route r]\nto = north\n", {"from = room", "group"},
                        {"from = confirmation", "peer or console"},
                        {"from = console", "\"consoles\"?"});
}

static void a_route_from_consoles_takes_no_call_of_another_peer(void **state)
{
    const struct config *config = load_good(SITE DESKS PBX "[route a]\nfrom = south\nrefuse = 1\n"
                                                           "[route b]\nfrom = consoles, pbx\n"
                                                           "refuse = 1\n");

    (void)state;
    assert_string_equal(report(), "");
    assert_string_equal(route_from(config, 0), "none");
    assert_string_equal(route_from(config, 1), "b");
    assert_string_equal(route_from(config, 2), "b");
    assert_string_equal(route_from(config, 3), "a");
    config = load_good(GATEWAY DESKS "[route a]\nfrom = consoles\nrefuse = 1\n");
    assert_string_equal(route_from(config, 0), "none");
}

static void a_route_behind_one_from_all_consoles_is_warned_of(void **state)
{
    (void)state;
    assert_warned(SITE DESKS "[route a]\nfrom = consoles\nrefuse = 1\n"
                             "[route b]\nfrom = north\nrefuse = 1\n"
                             "[route c]\nfrom = consoles\nrefuse = 1\n"
                             "[route d]\nfrom = consoles, desks\nrefuse = 1\n",
                  "19w 22w", "\"a\"");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_console_is_a_peer_with_the_documented_defaults),
        cmocka_unit_test(each_key_fills_its_own_field),
        cmocka_unit_test(a_console_inherits_what_it_leaves_out_and_only_that),
        cmocka_unit_test(a_fault_in_the_defaults_is_reported_once),
        cmocka_unit_test(a_console_says_where_it_is_in_exactly_one_way),
        cmocka_unit_test(bad_console_values_are_refused),
        cmocka_unit_test(names_numbers_and_usernames_have_one_owner),
        cmocka_unit_test(a_group_keeps_its_members_in_order),
        cmocka_unit_test(bad_groups_are_refused),
        cmocka_unit_test(every_number_of_a_large_site_leads_to_its_owner),
        cmocka_unit_test(a_route_leads_to_consoles_a_group_the_directory_or_the_centre),
        cmocka_unit_test(a_route_from_consoles_takes_no_call_of_another_peer),
        cmocka_unit_test(a_route_behind_one_from_all_consoles_is_warned_of),
    };

    return cmocka_run_group_tests(tests, files_open, files_close);
}
