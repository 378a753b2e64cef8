/* IPv4 addresses as text and as socket addresses. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "address.h"
#include "array.h"

static const struct address example = {0xc0000201, 5060};

static void test_address_is_written_as_dotted_quad_and_port(void **state)
{
    (void)state;
    assert_string_equal(ip_text(example.ip).text, "192.0.2.1");
    assert_string_equal(address_text(example).text, "192.0.2.1:5060");
    assert_string_equal(ip_text(0x090a6364).text, "9.10.99.100");
    assert_string_equal(address_text((struct address){UINT32_MAX, UINT16_MAX}).text,
                        "255.255.255.255:65535");
}

static void test_ip_is_read_from_just_the_given_length(void **state)
{
    (void)state;
    uint32_t ip = 0;

    assert_true(ip_parse("192.0.2.17:5060", strlen("192.0.2.1"), &ip));
    assert_int_equal(ip, example.ip);
    assert_true(ip_parse("255.255.255.255", 15, &ip));
    assert_int_equal(ip, UINT32_MAX);
}

static void test_what_is_no_dotted_quad_is_refused(void **state)
{
    (void)state;
    static const char *const bad[] = {
        "",         "1.2.3",     "1.2.3.4.5", "1.2.3.256",   " 1.2.3.4",
        "1.2.3.4 ", "010.2.3.4", "::1",       "nss.example", "255.255.255.2555",
    };
    uint32_t ip = example.ip;

    for (size_t i = 0; i < LENGTH_OF(bad); i++)
        assert_false(ip_parse(bad[i], strlen(bad[i]), &ip));
    assert_false(ip_parse("1.2.3.4\0x", 9, &ip));
    assert_int_equal(ip, example.ip);
}

static void test_addresses_differ_by_ip_or_by_port(void **state)
{
    (void)state;
    assert_true(address_equal(example, example));
    assert_false(address_equal(example, (struct address){example.ip + 1, example.port}));
    assert_false(address_equal(example, (struct address){example.ip, 5061}));
}

static void test_socket_address_is_in_network_order(void **state)
{
    (void)state;
    struct sockaddr_in socket_address = address_to_socket(example);

    assert_int_equal(socket_address.sin_family, AF_INET);
    assert_memory_equal(&socket_address.sin_addr, "\xc0\x00\x02\x01", 4);
    assert_memory_equal(&socket_address.sin_port, "\x13\xc4", 2);
    assert_true(address_equal(address_from_socket(&socket_address), example));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_address_is_written_as_dotted_quad_and_port),
        cmocka_unit_test(test_ip_is_read_from_just_the_given_length),
        cmocka_unit_test(test_what_is_no_dotted_quad_is_refused),
        cmocka_unit_test(test_addresses_differ_by_ip_or_by_port),
        cmocka_unit_test(test_socket_address_is_in_network_order),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
