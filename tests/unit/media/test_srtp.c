/* SRTP on the dispatcher's leg, against RFC 3711's vectors and a peer that uses libsrtp itself. The
 * driver's leg is plain. Each side's sequence numbers wrap within their first few packets. */
#include "bench.h"

#include "octets.h"

#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <srtp2/srtp.h>
#include <string.h>

#define LONG_TAG  MEDIA_AES_CM_128_HMAC_SHA1_80
#define SHORT_TAG MEDIA_AES_CM_128_HMAC_SHA1_32

struct octets {
    _Alignas(uint32_t) uint8_t data[MAX_KEPT_PAYLOAD + CRYPTO_TRAILER_ROOM];
    int length;
};

static struct media_keys *const keys = &dispatcher.link.keys;

/* The dispatcher's own two contexts, and how many packets it has deciphered. */
static srtp_t sending;
static srtp_t receiving;
static size_t deciphered;

static srtp_policy_t policy_for(uint8_t *key, srtp_ssrc_type_t direction)
{
    srtp_policy_t policy = {.ssrc.type = direction};

    policy.key = key;
    srtp_crypto_policy_set_rtp_default(&policy.rtp);
    srtp_crypto_policy_set_rtcp_default(&policy.rtcp);
    if (keys->cipher == SHORT_TAG)
        srtp_crypto_policy_set_aes_cm_128_hmac_sha1_32(&policy.rtp);
    return policy;
}

static void open_afresh(srtp_t *session, uint8_t *key, srtp_ssrc_type_t direction)
{
    srtp_policy_t policy = policy_for(key, direction);

    if (*session)
        srtp_dealloc(*session);
    assert_int_equal(srtp_create(session, &policy), srtp_err_status_ok);
}

/* Keeps the session's rollover counters. */
static void update(srtp_t session, uint8_t *key, srtp_ssrc_type_t direction)
{
    srtp_policy_t policy = policy_for(key, direction);

    assert_int_equal(srtp_update(session, &policy), srtp_err_status_ok);
}

static void agree_on(enum media_cipher cipher)
{
    keys->cipher = cipher;
    memset(keys->ours, 0xa1, MEDIA_KEY_OCTETS);
    memset(keys->theirs, 0xb2, MEDIA_KEY_OCTETS);
    relink(&dispatcher);
    open_afresh(&sending, keys->theirs, ssrc_any_outbound);
    open_afresh(&receiving, keys->ours, ssrc_any_inbound);
    deciphered = 0;
}

static struct octets octets_of(struct packet packet)
{
    struct octets octets;

    packet.rtp.payload = packet.payload;
    octets.length = (int)rtp_write(octets.data, &packet.rtp);
    return octets;
}

static struct octets next_secure_audio(uint8_t fill)
{
    struct octets octets = octets_of(next_audio(&dispatcher, PACKET_SAMPLES, fill));

    assert_int_equal(srtp_protect(sending, octets.data, &octets.length), srtp_err_status_ok);
    return octets;
}

/* Whether it gets through to the driver. */
static bool passes(struct octets octets)
{
    size_t before = driver.heard_count;

    deliver_octets(&dispatcher, octets.data, (size_t)octets.length);
    pass_ms(20);
    return driver.heard_count > before;
}

static void assert_dispatcher_is_heard(void)
{
    for (uint8_t fill = 0; fill < 10; fill++) {
        assert_true(passes(next_secure_audio(fill)));
        assert_int_equal(driver.heard[driver.heard_count - 1].rtp.length, PACKET_SAMPLES);
        assert_int_equal(driver.heard[driver.heard_count - 1].payload[PACKET_SAMPLES - 1], fill);
    }
}

/* Makes plain what the dispatcher has got. Its libsrtp would refuse an index that came twice. */
static void decipher(void)
{
    for (; deciphered < dispatcher.heard_count; deciphered++) {
        struct packet *packet = &dispatcher.heard[deciphered];
        struct octets octets = octets_of(*packet);

        assert_int_equal(srtp_unprotect(receiving, octets.data, &octets.length), 0);
        packet->rtp.length = (size_t)octets.length - RTP_HEADER_SIZE;
        memcpy(packet->payload, octets.data + RTP_HEADER_SIZE, packet->rtp.length);
    }
}

static void assert_dispatcher_hears(void)
{
    size_t first = dispatcher.heard_count;

    speak(&driver, 10, 0);
    decipher();
    assert_int_equal(dispatcher.heard_count, first + 10);
    for (size_t i = 0; i < 10; i++) {
        assert_int_equal(dispatcher.heard[first + i].rtp.length, PACKET_SAMPLES);
        assert_int_equal(dispatcher.heard[first + i].payload[PACKET_SAMPLES - 1], i);
    }
}

static struct octets deciphered_report(size_t number)
{
    struct octets octets = {.length = (int)dispatcher.reports[number].length};

    memcpy(octets.data, dispatcher.reports[number].data, dispatcher.reports[number].length);
    assert_int_equal(srtp_unprotect_rtcp(receiving, octets.data, &octets.length), 0);
    return octets;
}

static void from_hex(uint8_t *octets, size_t size, const char *hex)
{
    assert_int_equal(OPENSSL_hexstr2buf_ex(octets, size, NULL, hex, '\0'), 1);
}

/* RFC 3711 4.1.1, in place. */
static void apply_keystream(uint8_t *data, int length, const char *session_key, const char *salt,
                            uint32_t ssrc, uint64_t index)
{
    EVP_CIPHER_CTX *cipher = EVP_CIPHER_CTX_new();
    uint8_t aes_key[16];
    uint8_t counter[16] = {0};

    from_hex(aes_key, sizeof aes_key, session_key);
    from_hex(counter, sizeof counter, salt);
    write_32(counter + 4, read_32(counter + 4) ^ ssrc);
    for (int i = 0; i < 6; i++)
        counter[13 - i] ^= (uint8_t)(index >> 8 * i);
    assert_int_equal(EVP_EncryptInit(cipher, EVP_aes_128_ctr(), aes_key, counter), 1);
    assert_int_equal(EVP_EncryptUpdate(cipher, data, &length, data, length), 1);
    EVP_CIPHER_CTX_free(cipher);
}

/* RFC 3711 3.3 without libsrtp, from the session keys that its B.3 derives. */
static struct octets protected_by_hand(struct packet packet, uint32_t rollover)
{
    struct octets octets = octets_of(packet);
    uint8_t *end = octets.data + octets.length;
    uint8_t authentication_key[20];
    uint8_t tag[EVP_MAX_MD_SIZE];

    apply_keystream(octets.data + RTP_HEADER_SIZE, (int)packet.rtp.length,
                    "C61E7A93744F39EE10734AFE3FF7A087", "30CBBC08863D8C85D49DB34A9AE1",
                    packet.rtp.ssrc, (uint64_t)rollover << 16 | packet.rtp.sequence);
    from_hex(authentication_key, 20, "CEBE321F6FF7716B6FD4AB49AF256A156D38BAA4");
    write_32(end, rollover);
    HMAC(EVP_sha1(), authentication_key, 20, octets.data, (size_t)octets.length + 4, tag, NULL);
    memcpy(end, tag, 10);
    octets.length += 10;
    return octets;
}

static void test_packets_both_ways_match_the_vectors_of_rfc_3711(void **state)
{
    uint8_t keystream[32] = {0};
    uint8_t vector[32];

    (void)state;
    apply_keystream(keystream, sizeof keystream, "2B7E151628AED2A6ABF7158809CF4F3C",
                    "F0F1F2F3F4F5F6F7F8F9FAFBFCFD", 0, 0);
    from_hex(vector, 32, "E03EAD0935C95E80E166B16DD92B4EB4D23513162B02D0F72A43A2FE4A5F97AB");
    assert_memory_equal(keystream, vector, sizeof vector);

    keys->cipher = LONG_TAG;
    from_hex(keys->ours, 30, "E1F97A0D3E018BE0D64FA32C06DE41390EC675AD498AFEEBB6960B3AABE6");
    memcpy(keys->theirs, keys->ours, MEDIA_KEY_OCTETS);
    relink(&dispatcher);
    speak(&driver, 10, 0);
    for (uint8_t i = 0; i < 10; i++) {
        struct packet plain = dispatcher.heard[i];
        struct octets sent = octets_of(plain);

        plain.rtp.length = PACKET_SAMPLES;
        memset(plain.payload, i, PACKET_SAMPLES);

        struct octets expected = protected_by_hand(plain, i >= 6);

        assert_int_equal(sent.length, expected.length);
        assert_memory_equal(sent.data, expected.data, expected.length);
        assert_true(passes(protected_by_hand(next_audio(&dispatcher, PACKET_SAMPLES, i), i >= 3)));
        assert_int_equal(driver.heard[i].payload[0], i);
    }
}

static void test_audio_and_reports_cross_with_either_cipher(void **state)
{
    (void)state;
    for (enum media_cipher cipher = LONG_TAG; cipher <= SHORT_TAG; cipher++) {
        struct octets report;

        agree_on(cipher);
        assert_dispatcher_is_heard();
        assert_dispatcher_hears();
        report.length = (int)rtcp_write(report.data, &(struct rtcp_report){.ssrc = 7}, "desk");
        channel_receive(&dispatcher.channel, PORT_RTCP, dispatcher.link.rtcp, report.data,
                        (size_t)report.length, now);
        assert_int_equal(counted(COUNT_SRTP_REJECTED), 1);
        assert_int_equal(srtp_protect_rtcp(sending, report.data, &report.length), 0);
        assert_false(passes(report));
        assert_false(passes(report));
        assert_int_equal(counted(COUNT_RTCP_RECEIVED), 1);
        assert_int_equal(counted(COUNT_SRTP_REPLAYS), 1);

        bench_teardown(NULL);
        report = deciphered_report(0);
        assert_int_equal(report.data[report.length - 7], 203);
        bench_setup(NULL);
    }
}

static void test_hold_and_resume_after_a_wrap_keep_counters_and_replay_window(void **state)
{
    (void)state;
    agree_on(LONG_TAG);
    assert_dispatcher_is_heard();
    assert_dispatcher_hears();

    struct octets before_hold = next_secure_audio(1);
    struct media_link talking = dispatcher.link;

    assert_true(passes(before_hold));
    for (int forgets_keys = 0; forgets_keys < 2; forgets_keys++) {
        dispatcher.link.sends = dispatcher.link.receives = false;
        dispatcher.link.rtp.ip = 0;
        keys->cipher = forgets_keys ? MEDIA_PLAIN : LONG_TAG;
        relink(&dispatcher);
        speak(&driver, 5, 0);
        dispatcher.link = talking;
        relink(&dispatcher);
        assert_false(passes(before_hold));
        assert_dispatcher_is_heard();
        assert_dispatcher_hears();
    }
    assert_int_equal(counted(COUNT_SRTP_REPLAYS), 2);
    assert_continuous(&dispatcher);
}

static void speak_as_other_sources(unsigned source_count)
{
    static uint32_t other_ssrc = 0x10000;
    uint32_t ssrc = dispatcher.ssrc;
    uint16_t sequence = dispatcher.sequence;

    for (unsigned i = 0; i < source_count; i++) {
        dispatcher.ssrc = other_ssrc++;
        assert_true(passes(next_secure_audio(0)));
    }
    dispatcher.ssrc = ssrc;
    dispatcher.sequence = sequence;
}

static void test_a_return_to_an_earlier_ssrc_finds_its_counters(void **state)
{
    (void)state;
    agree_on(LONG_TAG);
    assert_dispatcher_is_heard();
    for (int round = 0; round < 3; round++) {
        struct octets last = next_secure_audio(1);

        assert_true(passes(last));
        speak_as_other_sources(CRYPTO_MAX_SOURCES - 1);
        assert_false(passes(last));
        assert_dispatcher_is_heard();
    }
    assert_int_equal(counted(COUNT_SRTP_REPLAYS), 3);
}

static void test_one_ssrc_too_many_takes_the_place_of_the_longest_silent(void **state)
{
    (void)state;
    agree_on(LONG_TAG);
    assert_dispatcher_is_heard();
    speak_as_other_sources(CRYPTO_MAX_SOURCES);
    assert_false(passes(next_secure_audio(1)));
    assert_int_equal(counted(COUNT_SRTP_REJECTED), 1);
}

static void test_ssrcs_that_fail_authentication_take_no_place(void **state)
{
    (void)state;
    agree_on(LONG_TAG);
    assert_dispatcher_is_heard();

    struct octets damaged = next_secure_audio(0);

    for (uint32_t ssrc = 1; ssrc < 2 * CRYPTO_MAX_SOURCES; ssrc++) {
        write_32(damaged.data + 8, ssrc);
        assert_false(passes(damaged));
    }
    assert_dispatcher_is_heard();
}

static void peer_offers_new_key(void)
{
    keys->theirs[0]++;
    relink(&dispatcher);
}

static void test_a_peers_new_key_may_count_rollovers_on_or_from_zero(void **state)
{
    (void)state;
    agree_on(LONG_TAG);
    assert_dispatcher_is_heard();
    assert_dispatcher_hears();

    peer_offers_new_key();
    peer_offers_new_key();
    update(sending, keys->theirs, ssrc_any_outbound);
    assert_dispatcher_is_heard();

    while (dispatcher.sequence != 0xffff) {
        dispatcher.sequence = earlier_of(dispatcher.sequence + 2000, 0xfffe);
        assert_true(passes(next_secure_audio(0)));
    }
    peer_offers_new_key();
    update(sending, keys->theirs, ssrc_any_outbound);
    next_secure_audio(0);
    assert_dispatcher_is_heard();

    peer_offers_new_key();
    open_afresh(&sending, keys->theirs, ssrc_any_outbound);
    assert_dispatcher_is_heard();
    assert_dispatcher_hears();
    assert_int_equal(counted(COUNT_SRTP_REJECTED), 0);
}

static void test_a_peers_old_key_holds_until_its_new_one_is_used_or_for_two_seconds(void **state)
{
    (void)state;
    agree_on(LONG_TAG);
    peer_offers_new_key();
    assert_dispatcher_is_heard();

    struct octets under_old_key = next_secure_audio(0);

    open_afresh(&sending, keys->theirs, ssrc_any_outbound);
    assert_dispatcher_is_heard();
    assert_false(passes(under_old_key));
    assert_int_equal(counted(COUNT_SRTP_REJECTED), 1);

    peer_offers_new_key();
    pass_ms(1999);
    relink(&dispatcher);
    assert_true(passes(next_secure_audio(0)));
    assert_false(passes(next_secure_audio(0)));
}

static void test_late_packets_and_repeated_ends_each_have_an_index_of_their_own(void **state)
{
    (void)state;
    agree_on(LONG_TAG);
    for (int round = 0; round < 20; round++) {
        speak(&driver, 1, 0);

        struct packet late = next_audio(&driver, PACKET_SAMPLES, 0);

        speak(&driver, 3 * round, 0);
        deliver(&driver, late);
        deliver(&driver, late);
        key(&driver, "1");
        channel_play_digits(&dispatcher.channel, &(struct media_digits){"#"}, 70, 65);
        keep_quiet(&driver, 200);
    }
    decipher();
    assert_int_equal(dispatcher.heard_count, driver.channel.receiver.packets + UINT64_C(20) * 6);
    assert_int_equal(counted(COUNT_RTP_SEND_ERRORS), 0);
}

static void test_an_index_that_is_asked_for_twice_is_not_sent_twice(void **state)
{
    (void)state;
    agree_on(LONG_TAG);
    speak(&driver, 3, 0);
    dispatcher.channel.sender.output.line.next_sequence--;
    speak(&driver, 2, 0);
    assert_int_equal(dispatcher.heard_count, 4);
    assert_int_equal(counted(COUNT_RTP_SEND_ERRORS), 1);
}

static void test_long_gaps_in_the_source_do_not_hide_a_wrap(void **state)
{
    (void)state;
    agree_on(LONG_TAG);
    assert_dispatcher_hears();
    driver.audio_payload = 13;
    for (int i = 0; i < 15; i++) {
        driver.sequence += 2900;
        speak(&driver, 1, 0);
    }
    driver.audio_payload = PCMA;
    assert_dispatcher_hears();
}

static void test_a_change_of_cipher_under_one_key_counts_on(void **state)
{
    (void)state;
    agree_on(LONG_TAG);
    assert_dispatcher_hears();
    assert_dispatcher_is_heard();
    pass_ms(7000);
    keys->cipher = SHORT_TAG;
    relink(&dispatcher);
    update(receiving, keys->ours, ssrc_any_inbound);
    update(sending, keys->theirs, ssrc_any_outbound);
    assert_dispatcher_hears();
    assert_dispatcher_is_heard();
    pass_ms(7000);
    assert_true(dispatcher.report_count >= 2);
    for (size_t i = 0; i < dispatcher.report_count; i++)
        deciphered_report(i);
}

static void we_send_with(uint8_t first_octet)
{
    keys->ours[0] = first_octet;
    relink(&dispatcher);
}

static void test_our_last_key_counts_on_when_it_returns_and_an_older_one_is_refused(void **state)
{
    (void)state;
    agree_on(LONG_TAG);
    assert_dispatcher_hears();
    we_send_with(2);
    we_send_with(0xa1);
    assert_dispatcher_hears();

    we_send_with(3);
    open_afresh(&receiving, keys->ours, ssrc_any_inbound);
    assert_dispatcher_hears();

    we_send_with(2);
    speak(&driver, 10, 0);
    assert_int_equal(dispatcher.heard_count, 30);
    assert_int_equal(counted(COUNT_SRTP_KEY_FAILURES), 1);
}

static void test_plain_damaged_and_repeated_packets_do_not_keep_a_call_alive(void **state)
{
    (void)state;
    dispatcher.link.timeout_ms = 10000;
    agree_on(SHORT_TAG);

    struct octets good = next_secure_audio(0);
    struct octets next = next_secure_audio(0);
    uint64_t last_heard = now;

    assert_true(passes(good));
    assert_false(passes(good));
    assert_false(passes(octets_of(next_audio(&dispatcher, PACKET_SAMPLES, 0))));
    for (int i = 0; i < next.length; i++) {
        struct octets damaged = next;

        damaged.data[i] ^= 0x10;
        assert_false(passes(damaged));
        damaged = next;
        damaged.length = i;
        assert_false(passes(damaged));
    }
    assert_int_equal(counted(COUNT_SRTP_REJECTED) + counted(COUNT_SRTP_REPLAYS),
                     2 + 2 * next.length);
    pass_ms(10000);
    assert_string_equal(dispatcher.events, "I");
    assert_int_equal(dispatcher.last_event_time - last_heard, 10 * SECOND);
    assert_true(passes(next));
}

static void test_nothing_passes_while_the_cipher_cannot_be_set_up(void **state)
{
    (void)state;
    dispatcher_hears(&driver, MEDIA_FILL_SILENCE);
    heap_is_full = true;
    agree_on(LONG_TAG);
    heap_is_full = false;
    speak(&driver, 5, 0);
    channel_play_digits(&dispatcher.channel, &(struct media_digits){"#"}, 70, 65);
    assert_false(passes(octets_of(next_audio(&dispatcher, PACKET_SAMPLES, 0))));
    pass_ms(10000);
    assert_int_equal(dispatcher.heard_count + dispatcher.report_count, 0);
    assert_string_equal(dispatcher.events, "F");
    assert_int_equal(counted(COUNT_SRTP_KEY_FAILURES), 2);

    relink(&dispatcher);
    assert_dispatcher_hears();
    assert_dispatcher_is_heard();
}

static void test_a_channel_keeps_no_copy_of_a_key(void **state)
{
    (void)state;
    agree_on(LONG_TAG);
    assert_null(memmem(&dispatcher.channel, sizeof dispatcher.channel, keys->ours, 8));
    assert_null(memmem(&dispatcher.channel, sizeof dispatcher.channel, keys->theirs, 8));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_packets_both_ways_match_the_vectors_of_rfc_3711),
        TEST(test_audio_and_reports_cross_with_either_cipher),
        TEST(test_hold_and_resume_after_a_wrap_keep_counters_and_replay_window),
        TEST(test_a_return_to_an_earlier_ssrc_finds_its_counters),
        TEST(test_one_ssrc_too_many_takes_the_place_of_the_longest_silent),
        TEST(test_ssrcs_that_fail_authentication_take_no_place),
        TEST(test_a_peers_new_key_may_count_rollovers_on_or_from_zero),
        TEST(test_a_peers_old_key_holds_until_its_new_one_is_used_or_for_two_seconds),
        TEST(test_late_packets_and_repeated_ends_each_have_an_index_of_their_own),
        TEST(test_an_index_that_is_asked_for_twice_is_not_sent_twice),
        TEST(test_long_gaps_in_the_source_do_not_hide_a_wrap),
        TEST(test_a_change_of_cipher_under_one_key_counts_on),
        TEST(test_our_last_key_counts_on_when_it_returns_and_an_older_one_is_refused),
        TEST(test_plain_damaged_and_repeated_packets_do_not_keep_a_call_alive),
        TEST(test_nothing_passes_while_the_cipher_cannot_be_set_up),
        TEST(test_a_channel_keeps_no_copy_of_a_key),
    };

    crypto_start();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
