/* The sockets that a busy port range keeps for later calls. */
#include "loopback.h"

#include "ports.h"

#include <errno.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    RANGE_START = 31200, /* below those that the system hands out */
    PAIRS = 2 * SPARES_BUSY_RATE,
    VOICE_ADMIT = 44,
};

static struct port_range range;

static int start_range(void **state)
{
    assert_int_equal(engine_setup(state), 0);
    return port_range_open(&range, RANGE_START, RANGE_START + 2 * PAIRS - 1);
}

/* This finds any descriptor that is left. */
static int end_range(void **state)
{
    port_range_close(&range);
    return engine_teardown(state);
}

static struct socket_pair *take(uint32_t ip, uint8_t dscp)
{
    struct socket_pair *sockets = NULL;

    assert_int_equal(port_range_take(&range, &sockets, ip, dscp), 0);
    return sockets;
}

static struct address put_back(struct socket_pair *sockets)
{
    struct address local = sockets->local;

    port_range_give_back(&range, sockets);
    port_range_release(&range, sockets);
    return local;
}

static void pass_seconds(unsigned seconds)
{
    while (seconds-- > 0)
        port_range_tick(&range, true);
}

static void pass_second_with(unsigned pairs)
{
    for (unsigned i = 0; i < pairs; i++)
        put_back(take(gateway_ip, 0));
    pass_seconds(1);
}

static struct address make_spare(void)
{
    pass_second_with(SPARES_BUSY_RATE);
    return put_back(take(gateway_ip, EXPEDITED_FORWARDING));
}

static void sockets_are_kept_only_while_calls_come_fast(void **state)
{
    (void)state;
    pass_second_with(SPARES_BUSY_RATE - 1);
    assert_true(is_unbound(put_back(take(gateway_ip, 0))));

    struct address spare = make_spare();

    pass_seconds(SPARES_LIFETIME - 1);
    assert_false(is_unbound(spare));
    assert_true(is_unbound(put_back(take(gateway_ip + 1, 0))));
    pass_seconds(1);
    assert_true(is_unbound(spare));
}

static void none_is_kept_where_descriptors_are_short(void **state)
{
    (void)state;
    for (unsigned i = 0; i < SPARES_BUSY_RATE; i++)
        put_back(take(gateway_ip, 0));
    port_range_tick(&range, false);
    assert_true(is_unbound(put_back(take(gateway_ip, 0))));
}

static void a_spare_rests_and_is_then_as_good_as_new(void **state)
{
    struct address spare = make_spare();
    int peer = bound_socket((struct address){gateway_ip, FIRST_PORT});
    struct datagram heard;

    (void)state;
    send_to(peer, spare, "late", 4);
    send_to(peer, (struct address){spare.ip, spare.port + 1}, "late", 4);
    pass_seconds(SPARES_REST - 1);
    assert_int_not_equal(put_back(take(gateway_ip, 0)).port, spare.port);
    pass_seconds(1);
    assert_int_not_equal(put_back(take(gateway_ip + 1, 0)).port, spare.port);

    struct socket_pair *sockets = take(gateway_ip, VOICE_ADMIT);

    assert_true(address_equal(sockets->local, spare));
    for (size_t i = 0; i < LENGTH_OF(sockets->descriptors); i++) {
        assert_false(is_readable(sockets->descriptors[i], 0));
        send_to(sockets->descriptors[i], (struct address){gateway_ip, FIRST_PORT}, "new", 3);
        await_datagram(peer, &heard);
        assert_int_equal(heard.dscp, VOICE_ADMIT);
    }
    pass_seconds(SPARES_LIFETIME);
    assert_false(is_unbound(spare));
    put_back(sockets);
    close(peer);
}

static void spares_keep_no_port_from_a_call_on_any_address(void **state)
{
    struct socket_pair *taken[PAIRS];
    struct socket_pair *none = NULL;

    (void)state;
    pass_second_with(SPARES_BUSY_RATE);
    for (unsigned round = 0; round < 3; round++) {
        for (size_t i = 0; i < PAIRS; i++)
            taken[i] = take(gateway_ip + round / 2, 0);
        assert_int_equal(range.spares.count, 0);
        assert_int_equal(port_range_take(&range, &none, gateway_ip, 0), EADDRINUSE);
        for (size_t i = 0; i < PAIRS; i++)
            put_back(taken[i]);
        assert_int_equal(range.spares.count, PAIRS);
    }
    assert_true(is_unbound((struct address){gateway_ip, RANGE_START}));
}

static void sockets_that_a_call_has_taken_over_are_no_spare(void **state)
{
    struct socket_pair *successor = NULL;

    (void)state;
    pass_second_with(SPARES_BUSY_RATE);
    for (uint32_t ip = gateway_ip; ip <= gateway_ip + 1; ip++) {
        struct socket_pair *victim = take(gateway_ip, 0);
        struct address local = {ip, victim->local.port};
        unsigned before = range.spares.count;

        port_range_give_back(&range, victim);
        assert_int_equal(port_range_take_at(&range, &successor, local, 0), 0);
        port_range_release(&range, victim);
        assert_int_equal(range.spares.count, before);
        put_back(successor);
        assert_int_equal(range.spares.count, before + 1);
    }
}

static void spares_give_up_their_descriptors_to_a_call(void **state)
{
    struct address spare = make_spare();
    struct socket_pair *sockets = NULL;
    struct rlimit limit;
    int lowest_free = dup(STDERR_FILENO);

    (void)state;
    close(lowest_free);
    getrlimit(RLIMIT_NOFILE, &limit);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){lowest_free, limit.rlim_max});

    int error = port_range_take(&range, &sockets, gateway_ip, 0);

    setrlimit(RLIMIT_NOFILE, &limit);
    assert_int_equal(error, 0);
    assert_true(is_unbound(spare));
    put_back(sockets);
}

static void their_number_and_the_work_on_them_are_bounded(void **state)
{
    static struct spare each[SPARES_MOST + 1];
    struct spares spares;

    (void)state;
    spares_start(&spares);
    for (size_t i = 0; i < SPARES_BUSY_RATE; i++)
        spares_seek(&spares, 0);
    spares_tick(&spares, true);
    for (uint32_t ip = 0; ip < LENGTH_OF(each); ip++)
        assert_int_equal(spares_add(&spares, &each[ip], ip), ip < SPARES_MOST);
    for (size_t i = 0; i < SPARES_LIFETIME; i++) {
        assert_int_equal(spares_to_close(&spares), 0);
        spares_tick(&spares, true);
    }
    assert_int_equal(spares_to_close(&spares), SPARES_MOST_CLOSED);
    assert_ptr_equal(spares_seek(&spares, SPARES_MOST_SEARCHED - 1),
                     &each[SPARES_MOST_SEARCHED - 1]);
    assert_null(spares_seek(&spares, SPARES_MOST_SEARCHED));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, start_range, end_range)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(sockets_are_kept_only_while_calls_come_fast),
        TEST(none_is_kept_where_descriptors_are_short),
        TEST(a_spare_rests_and_is_then_as_good_as_new),
        TEST(spares_keep_no_port_from_a_call_on_any_address),
        TEST(sockets_that_a_call_has_taken_over_are_no_spare),
        TEST(spares_give_up_their_descriptors_to_a_call),
        cmocka_unit_test(their_number_and_the_work_on_them_are_bounded),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
