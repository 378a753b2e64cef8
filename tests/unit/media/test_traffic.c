/* Datagrams that are read and sent together, on real sockets: by io_uring, and where the system
 * forbids it. */
#include "loopback.h"

#include "courier.h"
#include "traffic.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    STATIONS = 2 * BUNDLE_SIZE + 3,
    ECHOES = 3,
};

/* It answers each datagram with ECHOES of two octets: its own place, and a count. */
static struct station {
    struct traffic_socket socket;
    struct address address;
    struct address answers_to;
    size_t length;
    unsigned received;
    unsigned told_sent;
    unsigned closes_at_order; /* the first is 1 */
    bool is_closed;
} stations[STATIONS];

static struct traffic *traffic;
static unsigned orders_taken;
static int peer;
static struct address peer_address;

static struct address address_of(int descriptor)
{
    struct sockaddr_in name = {0};
    socklen_t size = sizeof name;

    assert_int_equal(getsockname(descriptor, (struct sockaddr *)&name, &size), 0);
    return address_from_socket(&name);
}

static bool is_open(struct traffic_socket *socket)
{
    return !((struct station *)socket->owner)->is_closed;
}

static void take_orders(void *owner)
{
    (void)owner;
    orders_taken++;
    for (size_t i = 0; i < STATIONS; i++)
        stations[i].is_closed |= stations[i].closes_at_order == orders_taken;
}

static void answer(struct traffic_socket *socket, struct address from, const uint8_t *data,
                   size_t length)
{
    struct station *station = socket->owner;

    assert_true(address_equal(from, peer_address));
    assert_int_equal(data[0], station - stations);
    station->received++;
    station->length = length;
    for (unsigned i = 0; i < ECHOES; i++)
        station->told_sent +=
            traffic_send(traffic, socket, station->answers_to, (uint8_t[]){data[0], i}, 2);
}

static int open_stations(void **state)
{
    static const struct traffic_handlers handlers = {is_open, answer};

    assert_int_equal(engine_setup(state), 0);
    traffic = traffic_new(take_orders, NULL);
    orders_taken = 0;
    peer = bound_socket((struct address){gateway_ip, 0});
    peer_address = address_of(peer);
    for (struct station *station = stations; station < stations + STATIONS; station++) {
        int descriptor = bound_socket((struct address){gateway_ip, 0});

        fcntl(descriptor, F_SETFL, O_NONBLOCK);
        *station = (struct station){
            {&handlers, station, descriptor}, address_of(descriptor), peer_address};
    }
    return 0;
}

static int close_stations(void **state)
{
    for (size_t i = 0; i < STATIONS; i++)
        close(stations[i].socket.descriptor);
    close(peer);
    traffic_free(traffic);
    return engine_teardown(state);
}

static void call(size_t station, size_t length)
{
    const uint8_t data[RTP_MAX_PACKET + 1] = {station};

    send_to(peer, stations[station].address, data, length);
    assert_true(is_readable(stations[station].socket.descriptor, PATIENCE_MS));
}

static void run_round(size_t station_count)
{
    for (size_t i = 0; i < station_count; i++)
        traffic_note_readable(traffic, &stations[i].socket);
    traffic_finish_round(traffic);
}

/* Each station's must come in order. */
static void expect_echoes(size_t station_count)
{
    unsigned heard[STATIONS] = {0};
    struct datagram echo;

    for (size_t i = 0; i < station_count * ECHOES; i++) {
        await_datagram(peer, &echo);
        assert_int_equal(echo.length, 2);
        assert_true(address_equal(echo.from, stations[echo.data[0]].address));
        assert_int_equal(echo.data[1], heard[echo.data[0]]++);
    }
}

static void every_socket_of_a_round_is_read_and_answered_in_order(void **state)
{
    const size_t rounds[] = {1, 2, BUNDLE_SIZE, BUNDLE_SIZE + 1, STATIONS};

    (void)state;
    for (size_t round = 0; round < LENGTH_OF(rounds); round++) {
        for (size_t i = 0; i < rounds[round]; i++)
            call(i, 1 + i + round);
        run_round(rounds[round]);
        expect_echoes(rounds[round]);
        for (size_t i = 0; i < rounds[round]; i++)
            assert_int_equal(stations[i].length, 1 + i + round);
    }
    assert_false(is_readable(peer, 0));
    assert_int_equal(counted(COUNT_RTP_SEND_ERRORS), 0);
}

static void an_empty_socket_holds_nobody_up_and_a_full_one_is_read_once(void **state)
{
    (void)state;
    call(1, RTP_MAX_PACKET + 1);
    call(1, 1);
    run_round(3);
    assert_int_equal(stations[0].received + stations[2].received, 0);
    assert_int_equal(stations[1].received, 1);
    assert_int_equal(stations[1].length, RTP_MAX_PACKET + 1);

    /* No read is left behind, to take what comes later. */
    call(0, 1);
    assert_true(traffic_read(traffic, &stations[0].socket));
    assert_false(traffic_read(traffic, &stations[0].socket));
}

static void a_socket_that_closes_gets_nothing_more(void **state)
{
    (void)state;
    for (size_t i = 0; i < 3; i++)
        call(i, 1);
    stations[0].closes_at_order = 1;
    stations[2].closes_at_order = 2;
    run_round(3);
    assert_true(is_readable(stations[0].socket.descriptor, 0));
    assert_int_equal(stations[0].received + stations[2].received, 0);
    assert_int_equal(stations[1].received, 1);
}

static void run_round_of_two(void)
{
    call(0, 1);
    call(1, 1);
    stations[0].told_sent = 0;
    run_round(2);
}

static void a_failure_costs_no_other_datagram_and_is_told_from_then_on(void **state)
{
    (void)state;
    run_round_of_two();
    expect_echoes(2);

    stations[0].answers_to.port = 0;
    run_round_of_two();
    expect_echoes(1);
    assert_int_equal(counted(COUNT_RTP_SEND_ERRORS), ECHOES);
    run_round_of_two();
    expect_echoes(1);
    assert_int_equal(stations[0].told_sent, 0);
    assert_int_equal(counted(COUNT_RTP_SEND_ERRORS), ECHOES);

    stations[0].answers_to = peer_address;
    run_round_of_two();
    expect_echoes(2);
    assert_int_equal(stations[0].told_sent, ECHOES);
}

static void open_ring(struct courier *courier, unsigned flags)
{
    courier->has_ring =
        io_uring_queue_init(BUNDLE_SIZE, &courier->ring, IORING_SETUP_SUBMIT_ALL | flags) == 0;
    if (!courier->has_ring) {
        print_message("this system does not allow io_uring\n");
        skip();
    }
}

static void expect_to_read_two(struct courier *courier, size_t length)
{
    static struct bundle bundle = {.count = 2};

    for (size_t i = 0; i < bundle.count; i++) {
        call(i, length + i);
        bundle.parcels[i].descriptor = stations[i].socket.descriptor;
    }
    courier_read(courier, &bundle);
    for (size_t i = 0; i < bundle.count; i++)
        assert_int_equal(bundle.parcels[i].length, length + i);
}

static void a_ring_is_used_until_it_fails_and_nothing_is_lost(void **state)
{
    struct courier courier;

    (void)state;
    open_ring(&courier, 0);
    courier_close(&courier);
    courier_open(&courier);
    expect_to_read_two(&courier, 1);
    assert_true(courier.has_ring);
    dup2(peer, courier.ring.ring_fd);
    expect_to_read_two(&courier, 2);
    assert_false(courier.has_ring);
    expect_to_read_two(&courier, 3);
}

static void a_ring_that_refuses_each_read_is_given_up(void **state)
{
    struct io_uring_restriction only = {.opcode = IORING_RESTRICTION_SQE_OP,
                                        .sqe_op = IORING_OP_NOP};
    struct courier courier;

    (void)state;
    open_ring(&courier, IORING_SETUP_R_DISABLED);
    assert_int_equal(syscall(SYS_io_uring_register, courier.ring.ring_fd,
                             IORING_REGISTER_RESTRICTIONS, &only, 1),
                     0);
    assert_int_equal(
        syscall(SYS_io_uring_register, courier.ring.ring_fd, IORING_REGISTER_ENABLE_RINGS, NULL, 0),
        0);
    expect_to_read_two(&courier, 1);
    assert_false(courier.has_ring);
}

/* As container runtimes do. */
static int forbid_io_uring(void **state)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct courier courier;

    (void)state;
    assert_int_equal(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
    assert_int_equal(
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){LENGTH_OF(rules), rules}),
        0);
    courier_open(&courier);
    assert_false(courier.has_ring);
    return 0;
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, open_stations, close_stations)

int main(void)
{
    const struct CMUnitTest with_ring[] = {
        TEST(a_ring_is_used_until_it_fails_and_nothing_is_lost),
        TEST(a_ring_that_refuses_each_read_is_given_up),
    };
    const struct CMUnitTest either_way[] = {
        TEST(every_socket_of_a_round_is_read_and_answered_in_order),
        TEST(an_empty_socket_holds_nobody_up_and_a_full_one_is_read_once),
        TEST(a_socket_that_closes_gets_nothing_more),
        TEST(a_failure_costs_no_other_datagram_and_is_told_from_then_on),
    };
    int failed = cmocka_run_group_tests(with_ring, NULL, NULL);

    failed += cmocka_run_group_tests(either_way, NULL, NULL);
    return failed + cmocka_run_group_tests(either_way, forbid_io_uring, NULL);
}
