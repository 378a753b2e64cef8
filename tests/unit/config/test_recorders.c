/* [recorder], [recording], and the routes that record. */
#include "files.h"

/* Of one, three and two lines. */
#define HTTP  "http = 10.0.0.1:8060\n"
#define SRS   "[recorder srs]\nlisten = 10.0.0.1\naddress = 10.0.0.9\n"
#define ROUTE "[route r]\nto = desks\n"

static void a_recorder_needs_only_its_two_addresses(void **state)
{
    const struct config *config = load_good(GATEWAY HTTP SRS DESKS ROUTE "record = srs\n");
    const struct peer_config *srs = config->routes[0].record[0];

    (void)state;
    assert_string_equal(report(), "");
    assert_ptr_equal(srs, &config->peers[srs->index]);
    assert_string_equal(config_profile_name(srs->profile), "recorder");
    assert_int_equal(srs->addresses[0].address.port, 5060);
    assert_int_equal(srs->heartbeat_ms, 3000);
    assert_int_equal(srs->session_expires_ms, 600000);
    assert_false(srs->recorder->mixed);
    assert_false(srs->recorder->metadata_in_invite);
    assert_int_equal(srs->recorder->first_port, 0);
    assert_false(config->routes[0].record_to_all);
    assert_int_equal(config->recording.spool_quota_bytes, 1000000000);
}

static void a_route_keeps_its_recorders_in_its_own_order(void **state)
{
    const struct config *config = load_good(
        GATEWAY HTTP SRS DESKS CONSOLES SOUTH
        "[recorder spare]\nlisten = 10.0.0.1\naddress = 10.0.0.8\nmode = mixed\n"
        "metadata = invite\nports = 30000-30099\n" ROUTE "record = spare, srs\nrecord_to = all\n");
    const struct route_config *route = &config->routes[0];

    (void)state;
    assert_int_equal(config->peer_count, 4);
    assert_int_equal(route->record_count, 2);
    assert_true(route->record_to_all);
    assert_true(route->record[0]->recorder->mixed);
    assert_true(route->record[0]->recorder->metadata_in_invite);
    assert_int_equal(route->record[0]->recorder->last_port, 30099);
    assert_string_equal(route->record[1]->name, "srs");
}

static uint64_t quota_of(const char *file)
{
    return load_good(file)->recording.spool_quota_bytes;
}

static void a_size_has_a_unit(void **state)
{
    (void)state;
    assert_int_equal(quota_of(GATEWAY "[recording]\nspool_quota = 1.5 MB\n"), 1500000);
    assert_int_equal(quota_of(GATEWAY "[recording]\nspool_quota = 8GiB\n"), UINT64_C(8) << 30);
    ASSERT_EACH_REFUSED(GATEWAY "[recording]\n", {"spool_quota = 100", "size"},
                        {"spool_quota = 0GB", "1kB"}, {"spool_quota = 99999999999kB", "large"},
                        {"spool_quota = 99999999TB", "large"});
}

static void what_a_recorder_cannot_have_is_refused(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(GATEWAY SRS, {"heartbeat = off", "duration"}, {"heartbeat = 31s", "30s"},
                        {"mode = stereo", "mixed"}, {"ports = 29990-30010", "overlaps"},
                        {"max_calls = 3", "max_calls"});
    ASSERT_EACH_REFUSED(GATEWAY, {"http = 10.0.0.1", "port"});
    assert_refused(GATEWAY "http = 10.0.0.1:5060\n" SRS "tcp = on\n", "5", "http");
    assert_refused(GATEWAY DESKS "[recorder srs]\nlisten = 10.0.0.1\naddress = 10.0.0.3\n", "9",
                   "desks");
}

static void recorders_and_peers_cannot_stand_in_for_each_other(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(GATEWAY HTTP SRS DESKS ROUTE, {"from = srs", "recorder"},
                        {"record = desks", "peer"}, {"record = src", "srs"});
    ASSERT_EACH_REFUSED(GATEWAY HTTP SRS "[route r]\n", {"to = srs", "record"});
    ASSERT_EACH_REFUSED(GATEWAY SRS "[group g]\n", {"members = srs", "console"});
}

static void a_route_that_records_needs_http(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(GATEWAY SRS DESKS ROUTE, {"record = srs", "http"});
    assert_warned(GATEWAY DESKS ROUTE "record_to = all\n", "9w", "record");
    assert_warned(GATEWAY "http_clients = 10.0.0.0/8\n", "3w", "http");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_recorder_needs_only_its_two_addresses),
        cmocka_unit_test(a_route_keeps_its_recorders_in_its_own_order),
        cmocka_unit_test(a_size_has_a_unit),
        cmocka_unit_test(what_a_recorder_cannot_have_is_refused),
        cmocka_unit_test(recorders_and_peers_cannot_stand_in_for_each_other),
        cmocka_unit_test(a_route_that_records_needs_http),
    };

    return cmocka_run_group_tests(tests, files_open, files_close);
}
