/* [peer] with "profile = ims-trunk". */
#include "files.h"

/* 6.10.2.3 and 6.10.2.4 of Proximus's specification of business trunking. */
static void test_probes_are_one_two_and_four_minutes_apart(void **state)
{
    const struct peer_config *trunk =
        &load_good(GATEWAY "[peer operator]\nprofile = ims-trunk\nlisten = 10.0.0.1\n"
                           "address = 10.0.0.2\ndomain = ims.example\ncountry_code = 32\n"
                           "number_ranges = +32250164XX\nfallback_number = +3225016400\n")
             ->peers[0];

    (void)state;
    assert_int_equal(trunk->heartbeat_ms, 60000);
    assert_int_equal(trunk->trunk.recovery_after_ms, 120000);
    assert_int_equal(trunk->trunk.recovery_interval_ms, 240000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_probes_are_one_two_and_four_minutes_apart),
    };

    return cmocka_run_group_tests(tests, files_open, files_close);
}
