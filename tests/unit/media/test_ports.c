/* The port range, on real sockets. */
#include "loopback.h"

#include "ports.h"

#include <errno.h>
#include <unistd.h>

enum {
    VOICE_ADMIT = 44
};

static void no_event(void *owner, const struct media_event *event)
{
    (void)owner;
    fail_msg("event %d", event->kind);
}

static struct media_endpoint *open_on(struct media_session *session, uint32_t ip, unsigned port)
{
    struct media_endpoint *endpoint = NULL;

    assert_int_equal(media_endpoint_open(&endpoint, session, ip, no_event, NULL), 0);
    assert_true(address_equal(media_endpoint_address(endpoint), (struct address){ip, port}));
    return endpoint;
}

static int open_error(struct media_session *session, uint32_t ip)
{
    struct media_endpoint *endpoint = NULL;

    return media_endpoint_open(&endpoint, session, ip, no_event, NULL);
}

static void a_range_holds_its_whole_even_and_odd_pairs(void **state)
{
    struct media_engine *other = NULL;

    (void)state;
    assert_int_equal(media_engine_capacity(engine), PORT_PAIRS);
    assert_int_equal(media_engine_start(&other, 65531, 65535, 1), 0);
    assert_int_equal(media_engine_capacity(other), 2);
    media_engine_stop(other);
    assert_int_equal(media_engine_start(&other, 31001, 31002, 1), EINVAL);
    assert_int_equal(media_engine_start(&other, 31002, 31000, 1), EINVAL);
    assert_int_equal(media_engine_start(&other, 31000, 31001, 0), EINVAL);
}

static void the_pair_that_has_been_free_longest_is_taken(void **state)
{
    struct media_session *session = open_session(EXPEDITED_FORWARDING);

    (void)state;
    for (unsigned i = 0; i < 2 * PORT_PAIRS; i++)
        media_endpoint_close(open_on(session, gateway_ip, FIRST_PORT + 2 * (i % PORT_PAIRS)));
    media_session_close(session);
}

static void pairs_that_another_program_holds_are_passed_over(void **state)
{
    struct media_session *session = open_session(EXPEDITED_FORWARDING);
    int holds_rtp = bound_socket((struct address){gateway_ip, FIRST_PORT});
    int holds_rtcp = bound_socket((struct address){gateway_ip, FIRST_PORT + 3});
    struct media_endpoint *third = open_on(session, gateway_ip, FIRST_PORT + 4);
    struct media_endpoint *fourth = open_on(session, gateway_ip, FIRST_PORT + 6);

    (void)state;
    assert_int_equal(open_error(session, gateway_ip), EADDRINUSE);
    assert_true(is_unbound((struct address){gateway_ip, FIRST_PORT + 2}));
    close(holds_rtcp);
    media_endpoint_close(open_on(session, gateway_ip, FIRST_PORT + 2));
    close(holds_rtp);
    media_endpoint_close(third);
    media_endpoint_close(fourth);
    media_session_close(session);
}

static void closing_frees_both_sockets(void **state)
{
    struct media_session *session = open_session(EXPEDITED_FORWARDING);
    struct media_endpoint *endpoint = open_on(session, gateway_ip, FIRST_PORT);

    (void)state;
    assert_int_equal(media_engine_ports_in_use(engine), 1);
    assert_false(is_unbound((struct address){gateway_ip, FIRST_PORT}) ||
                 is_unbound((struct address){gateway_ip, FIRST_PORT + 1}));
    media_endpoint_close(endpoint);
    media_session_close(session);
    await_ports_in_use(0);
    assert_true(is_unbound((struct address){gateway_ip, FIRST_PORT}) &&
                is_unbound((struct address){gateway_ip, FIRST_PORT + 1}));
}

static void stopping_frees_endpoints_that_are_still_closing(void **state)
{
    struct media_session *session = open_session(EXPEDITED_FORWARDING);

    (void)state;
    media_endpoint_close(open_on(session, gateway_ip, FIRST_PORT));
    media_session_close(session);
    media_engine_stop(engine);
    engine = NULL;
    assert_true(is_unbound((struct address){gateway_ip, FIRST_PORT}));
}

static void a_closing_port_can_be_taken_on_another_address_and_back(void **state)
{
    struct media_session *session = open_session(EXPEDITED_FORWARDING);

    (void)state;
    for (unsigned i = 0; i < 3 * PORT_PAIRS; i++) {
        uint32_t ip = gateway_ip + i / PORT_PAIRS % 2;

        media_endpoint_close(open_on(session, ip, FIRST_PORT + 2 * (i % PORT_PAIRS)));
    }
    media_session_close(session);
}

static void sockets_that_are_taken_over_hold_no_old_packet(void **state)
{
    struct port_range range;
    struct socket_pair *old = NULL;
    struct socket_pair *new = NULL;

    (void)state;
    assert_int_equal(port_range_open(&range, FIRST_PORT, FIRST_PORT + 1), 0);
    assert_int_equal(port_range_take(&range, &old, gateway_ip, 0), 0);
    send_to(old->descriptors[1], old->local, "old", 3);
    assert_true(is_readable(old->descriptors[0], PATIENCE_MS));
    port_range_give_back(&range, old);

    assert_int_equal(port_range_take(&range, &new, gateway_ip, 0), 0);
    assert_false(is_readable(new->descriptors[0], 0));
    port_range_release(&range, old);
    assert_false(is_unbound((struct address){gateway_ip, FIRST_PORT}));
    port_range_release(&range, new);
    assert_true(is_unbound((struct address){gateway_ip, FIRST_PORT}));
    port_range_close(&range);
}

struct call {
    struct media_session *session;
    struct party caller;
    struct party callee;
};

static void start_call(struct call *call, uint8_t dscp)
{
    call->session = open_session(dscp);
    party_join(&call->caller, call->session);
    party_join(&call->callee, call->session);
    party_connect(&call->caller, &call->callee);
}

static void end_call(struct call *call)
{
    party_leave(&call->caller);
    party_leave(&call->callee);
    media_session_close(call->session);
}

static void a_preempting_call_gets_its_victims_ports_at_once(void **state)
{
    static struct call bystander;
    static struct call call;
    struct datagram heard;

    (void)state;
    start_call(&bystander, EXPEDITED_FORWARDING);
    start_call(&call, EXPEDITED_FORWARDING);
    for (int round = 0; round < 200; round++) {
        uint8_t dscp = round % 2 ? EXPEDITED_FORWARDING : VOICE_ADMIT;
        /* An idle session moves the newcomer to the other thread. */
        struct media_session *idle = round % 4 < 2 ? open_session(0) : NULL;

        assert_int_equal(open_error(call.session, gateway_ip), EADDRINUSE);
        party_speak(&call.caller, 0xff);
        end_call(&call);
        start_call(&call, dscp);
        /* The victim's thread may still be inside a read, and take one packet with it. */
        party_speak(&call.caller, round);
        party_speak(&call.caller, round);
        assert_int_equal(await_rtp(&call.callee, &heard).payload[0], round);
        assert_int_equal(heard.dscp, dscp);
        media_session_close(idle);
        if (round % 8 == 7)
            await_ports_in_use(PORT_PAIRS);
    }
    end_call(&call);
    end_call(&bystander);
}

static int reopen_error(struct media_session *session, unsigned port)
{
    struct media_checkpoint checkpoint = {.local = {gateway_ip, port}};
    struct media_endpoint *endpoint = NULL;

    return media_endpoint_reopen(&endpoint, session, &checkpoint, 0, true, no_event, NULL);
}

static void a_checkpoint_gets_its_own_pair_or_none(void **state)
{
    struct media_session *session = open_session(EXPEDITED_FORWARDING);
    struct media_checkpoint former = {{gateway_ip, FIRST_PORT + 2}, .ssrc = 7, .index = 100};
    struct media_checkpoint later;
    struct media_endpoint *endpoints[3];
    int other_program = bound_socket((struct address){gateway_ip, FIRST_PORT + 7});

    (void)state;
    assert_int_equal(
        media_endpoint_reopen(&endpoints[0], session, &former, 400, true, no_event, NULL), 0);
    media_endpoint_checkpoint(endpoints[0], &later);
    assert_true(address_equal(later.local, former.local));
    assert_int_equal(later.ssrc, 7);
    assert_true(later.index >= 200);

    assert_int_equal(reopen_error(session, FIRST_PORT + 2), EADDRINUSE);
    assert_int_equal(reopen_error(session, FIRST_PORT + 6), EADDRINUSE);
    assert_int_equal(reopen_error(session, FIRST_PORT - 2), ERANGE);
    assert_int_equal(reopen_error(session, FIRST_PORT + 1), ERANGE);
    assert_int_equal(reopen_error(session, FIRST_PORT + 2 * PORT_PAIRS), ERANGE);
    endpoints[1] = open_on(session, gateway_ip, FIRST_PORT);
    endpoints[2] = open_on(session, gateway_ip, FIRST_PORT + 4);
    for (size_t i = 0; i < 3; i++)
        media_endpoint_close(endpoints[i]);
    media_session_close(session);
    close(other_program);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, engine_setup, engine_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_range_holds_its_whole_even_and_odd_pairs),
        TEST(the_pair_that_has_been_free_longest_is_taken),
        TEST(pairs_that_another_program_holds_are_passed_over),
        TEST(a_checkpoint_gets_its_own_pair_or_none),
        TEST(closing_frees_both_sockets),
        TEST(stopping_frees_endpoints_that_are_still_closing),
        TEST(a_closing_port_can_be_taken_on_another_address_and_back),
        TEST(sockets_that_are_taken_over_hold_no_old_packet),
        TEST(a_preempting_call_gets_its_victims_ports_at_once),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
