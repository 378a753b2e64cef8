/* The dispatcher's endpoint dies and goes on from a checkpoint. Its peer uses libsrtp itself, which
 * refuses an index that comes twice or a rollover counter that it cannot guess. */
#include "bench.h"

#include "octets.h"
#include "resumption.h"

#include <srtp2/srtp.h>
#include <string.h>

struct saved {
    struct media_checkpoint checkpoint;
    uint64_t at;
};

struct octets {
    _Alignas(uint32_t) uint8_t data[MAX_KEPT_PAYLOAD + CRYPTO_TRAILER_ROOM];
    int length;
};

static srtp_t sending;
static srtp_t receiving;
static struct rtp_packet last; /* that the dispatcher has taken */
static uint32_t last_rtcp_index;
static unsigned reports_taken;

static int setup(void **state)
{
    last = (struct rtp_packet){0};
    last_rtcp_index = reports_taken = 0;
    return bench_setup(state);
}

static int teardown(void **state)
{
    if (sending) {
        srtp_dealloc(sending);
        srtp_dealloc(receiving);
    }
    sending = receiving = NULL;
    return bench_teardown(state);
}

static srtp_t session_for(uint8_t *key, srtp_ssrc_type_t direction)
{
    srtp_policy_t policy = {.ssrc.type = direction};
    srtp_t session;

    policy.key = key;
    srtp_crypto_policy_set_rtp_default(&policy.rtp);
    srtp_crypto_policy_set_rtcp_default(&policy.rtcp);
    assert_int_equal(srtp_create(&session, &policy), srtp_err_status_ok);
    return session;
}

static void encrypt(void)
{
    struct media_keys *keys = &dispatcher.link.keys;

    keys->cipher = MEDIA_AES_CM_128_HMAC_SHA1_80;
    memset(keys->ours, 0xa1, MEDIA_KEY_OCTETS);
    memset(keys->theirs, 0xb2, MEDIA_KEY_OCTETS);
    relink(&dispatcher);
    sending = session_for(keys->theirs, ssrc_any_outbound);
    receiving = session_for(keys->ours, ssrc_any_inbound);
}

static struct octets octets_of(struct packet packet)
{
    struct octets octets;

    packet.rtp.payload = packet.payload;
    octets.length = (int)rtp_write(octets.data, &packet.rtp);
    return octets;
}

static void take_report(const struct report *report)
{
    struct octets octets = {.length = (int)report->length};
    uint32_t index = read_32(report->data + report->length - 14) & INT32_MAX;

    memcpy(octets.data, report->data, report->length);
    assert_int_equal(srtp_unprotect_rtcp(receiving, octets.data, &octets.length), 0);
    if (read_32(octets.data + 4) == OUR_SSRC) {
        assert_true(index > last_rtcp_index);
        last_rtcp_index = index;
    }
    reports_taken++;
}

/* All that the dispatcher has got is authentic, and nothing in it steps back. Returns how many
 * packets it was. */
static size_t take_all(void)
{
    size_t taken = dispatcher.heard_count;

    for (size_t i = 0; i < taken; i++) {
        const struct rtp_packet *packet = &dispatcher.heard[i].rtp;
        struct octets octets = octets_of(dispatcher.heard[i]);

        if (receiving)
            assert_int_equal(srtp_unprotect(receiving, octets.data, &octets.length), 0);
        if (packet->ssrc == last.ssrc) {
            assert_true((int16_t)(packet->sequence - last.sequence) > 0);
            assert_true(lead_over(packet->timestamp, last.timestamp) > 0);
        }
        last = *packet;
    }
    for (size_t i = 0; receiving && i < dispatcher.report_count; i++)
        take_report(&dispatcher.reports[i]);
    dispatcher.heard_count = dispatcher.report_count = driver.report_count = 0;
    return taken;
}

static void talk(unsigned seconds)
{
    while (seconds-- > 0) {
        speak(&driver, 50, 0);
        assert_int_equal(take_all(), 50);
    }
}

/* The driver's numbers run far ahead of time, so the line takes all the credit that it can. */
static void race(unsigned milliseconds)
{
    for (unsigned i = 0; i < milliseconds; i++) {
        driver.sequence += draw(200);
        deliver(&driver, next_audio(&driver, PACKET_SAMPLES, 0));
        driver.timestamp -= PACKET_SAMPLES - SAMPLES_PER_MS;
        dispatcher.channel.sender.output.line.end = dispatcher.channel.sender.output.line.mark + 1;
        pass_ms(1);
        take_all();
    }
}

static struct saved save(void)
{
    struct saved saved = {.at = now};

    resumption_checkpoint(&dispatcher.channel, &saved.checkpoint, now);
    resumption_project(&saved.checkpoint, 0);
    return saved;
}

static void restart_with_age(const struct saved *saved, uint64_t age_ms, bool is_exact)
{
    static uint32_t next_ssrc = 0x51000000;
    struct channel *channel = &dispatcher.channel;
    const struct channel_handlers *handlers = channel->handlers;
    struct channel_identity identity = {.random = {next_ssrc++, 77, 88, 99}};

    dispatcher.unreachable = true;
    channel_close(channel, now);
    dispatcher.unreachable = false;
    channel_start(channel, &identity, handlers, &dispatcher, now);
    resumption_apply(channel, &(struct resumption){&saved->checkpoint, age_ms, is_exact}, now);
    relink(&dispatcher);
    channel_hear(&driver.channel, channel, MEDIA_FILL_NOTHING, now);
    dispatcher_hears(&driver, MEDIA_FILL_NOTHING);
    keep_quiet(&driver, LINE_CREDIT_TIME / 1000);
}

static void restart(const struct saved *saved)
{
    restart_with_age(saved, (now - saved->at) / MILLISECOND, true);
}

static struct octets next_secure_audio(void)
{
    struct octets octets = octets_of(next_audio(&dispatcher, PACKET_SAMPLES, 0));

    assert_int_equal(srtp_protect(sending, octets.data, &octets.length), srtp_err_status_ok);
    return octets;
}

static bool passes(struct octets octets)
{
    driver.heard_count = 0;
    pass_ms(20);
    deliver_octets(&dispatcher, octets.data, (size_t)octets.length);
    return driver.heard_count == 1;
}

/* It sends them, and we are not there to see it. */
static void peer_wraps(unsigned times)
{
    for (unsigned i = 0; i < 4 * times; i++) {
        dispatcher.sequence += 0x4000 - 1;
        next_secure_audio();
    }
}

static void an_ordinary_restart_looks_like_loss(void **state)
{
    (void)state;
    talk(3);

    struct saved saved = save();

    talk(5);
    keep_quiet(&driver, 1000);

    struct rtp_packet before = last;

    restart(&saved);
    speak(&driver, 1, 0);
    take_all();
    assert_int_equal(last.ssrc, OUR_SSRC);
    assert_in_range((uint16_t)(last.sequence - before.sequence), 1, 2999);
    assert_in_range(last.timestamp - before.timestamp, 8000, 3 * 8000);
    assert_true(last.marker);
    talk(1);
}

static void the_line_never_passes_its_ceiling(void **state)
{
    (void)state;

    struct saved saved = save();
    uint64_t index = dispatcher.channel.sender.output.line.next_sequence;

    for (unsigned ms = 1; ms <= 8000; ms++) {
        race(1);
        index = index_from(index, last.sequence);
        assert_true(index < saved.checkpoint.index + ms / 4);
    }
    assert_true(index + 5 >= saved.checkpoint.index + 8000 / 4);
}

static void a_long_gap_is_closed_and_no_audio_is_lost(void **state)
{
    (void)state;
    for (int i = 0; i < 20; i++) {
        driver.sequence += 900;
        talk(1);
    }
}

static void crashes_in_a_row_from_one_checkpoint_use_no_index_twice(void **state)
{
    (void)state;
    encrypt();
    talk(7);

    struct saved saved = save();

    for (int i = 0; i < 30; i++) {
        race(i % 5 == 0 ? 7000 : draw(40));
        /* The last report is the one that can come at any time. */
        channel_close(&dispatcher.channel, now);
        take_all();
        restart(&saved);
    }
    talk(1);
    assert_int_equal(last.ssrc, OUR_SSRC);
    assert_true(reports_taken > 20);
}

static void our_rollover_counter_goes_on_across_restarts_and_wraps(void **state)
{
    uint32_t rollover = 0;

    (void)state;
    encrypt();
    talk(1);
    for (int i = 0; i < 12; i++) {
        struct saved saved = save();

        keep_quiet(&driver, 70000);
        restart(&saved);
        talk(1);
    }
    assert_int_equal(last.ssrc, OUR_SSRC);
    srtp_get_stream_roc(receiving, OUR_SSRC, &rollover);
    assert_int_equal(rollover, 4);
}

static void jumps_that_the_peer_has_not_seen_add_up_to_a_new_ssrc(void **state)
{
    (void)state;
    encrypt();
    talk(1);
    for (int i = 0; i < 3; i++) {
        struct saved saved = save();

        keep_quiet(&driver, 50000);
        take_all();
        restart(&saved);
    }
    talk(1);
    assert_int_not_equal(last.ssrc, OUR_SSRC);
}

static void a_stale_checkpoint_gives_a_new_ssrc(void **state)
{
    (void)state;
    talk(1);

    struct saved saved = save();

    talk(120);
    restart(&saved);
    talk(1);
    assert_int_not_equal(last.ssrc, OUR_SSRC);
}

static void by_another_clock_only_a_plain_line_goes_on(void **state)
{
    (void)state;
    talk(1);

    struct saved saved = save();

    talk(5);
    restart_with_age(&saved, 0, false);
    talk(1);
    assert_int_equal(last.ssrc, OUR_SSRC);

    encrypt();
    talk(1);
    saved = save();

    uint32_t former = last.ssrc;

    restart_with_age(&saved, 0, false);
    talk(4);
    assert_int_not_equal(last.ssrc, former);
    assert_true(passes(next_secure_audio()));
}

static void a_key_that_the_checkpoint_does_not_know_gets_a_new_ssrc(void **state)
{
    (void)state;

    struct saved saved = save();

    encrypt();
    talk(4);
    restart(&saved);
    talk(4);
    assert_int_not_equal(last.ssrc, OUR_SSRC);
}

static void a_peer_that_has_had_no_packet_is_not_sent_across_a_wrap(void **state)
{
    (void)state;
    encrypt();

    struct saved saved = save();

    restart(&saved);
    talk(1);
    assert_int_not_equal(last.ssrc, OUR_SSRC);
}

static void the_peer_is_heard_after_wraps_that_we_missed(void **state)
{
    (void)state;
    encrypt();

    struct saved before_any = save();
    struct octets first = next_secure_audio();

    assert_true(passes(first));
    for (int i = 0; i < 5; i++)
        assert_true(passes(next_secure_audio()));

    struct saved saved = save();

    restart(&before_any);
    assert_true(passes(next_secure_audio()));

    peer_wraps(1);
    restart(&saved);
    assert_false(passes(first));
    assert_true(passes(next_secure_audio()));
    assert_true(passes(next_secure_audio()));

    /* The doubt is handed on by a process that has heard nothing. */
    peer_wraps(19);
    restart_with_age(&saved, UINT64_C(6) * 3600 * 1000, true);
    saved = save();
    restart(&saved);
    assert_false(passes(next_secure_audio()));
    assert_false(passes(next_secure_audio()));
    assert_true(passes(next_secure_audio()));
    assert_true(passes(next_secure_audio()));
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(an_ordinary_restart_looks_like_loss),
        CASE(the_line_never_passes_its_ceiling),
        CASE(a_long_gap_is_closed_and_no_audio_is_lost),
        CASE(crashes_in_a_row_from_one_checkpoint_use_no_index_twice),
        CASE(our_rollover_counter_goes_on_across_restarts_and_wraps),
        CASE(jumps_that_the_peer_has_not_seen_add_up_to_a_new_ssrc),
        CASE(a_stale_checkpoint_gives_a_new_ssrc),
        CASE(by_another_clock_only_a_plain_line_goes_on),
        CASE(a_key_that_the_checkpoint_does_not_know_gets_a_new_ssrc),
        CASE(a_peer_that_has_had_no_packet_is_not_sent_across_a_wrap),
        CASE(the_peer_is_heard_after_wraps_that_we_missed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
