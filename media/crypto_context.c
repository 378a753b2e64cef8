#include "crypto_context.h"

#include "octets.h"
#include "rtp.h"

#include <arpa/inet.h>
#include <pthread.h>
#include <srtp2/srtp.h>
#include <stdlib.h>
#include <string.h>

enum {
    REPLAY_WINDOW = 128,
    LONG_TAG_OCTETS = 10,
    SHORT_TAG_OCTETS = 4,
    RTP_SEQUENCE_AT = 2,
    RTP_SSRC_AT = 8,
    RTCP_SSRC_AT = 4,
    RTCP_HEADER_OCTETS = 8,
    SRTCP_INDEX_OCTETS = 4,
    /* Of the rollover counters that a peer may have, so many are tried on one packet. */
    GUESSES_PER_PACKET = 8,
};

_Static_assert(CRYPTO_TRAILER_ROOM >= SRTP_MAX_TRAILER_LEN + 4, "srtp_protect_rtcp() asks for it");
_Static_assert(MEDIA_KEY_OCTETS == SRTP_AES_ICM_128_KEY_LEN_WSALT, "a key and its salt");

enum history {
    NO_STREAM,
    STREAM_INHERITED, /* from the peer's last key, or a former process; no RTP has come since */
    STREAM_SEEN,
};

struct crypto_context {
    srtp_t session;
    uint8_t key[MEDIA_KEY_OCTETS];
    bool sends;

    /* For sending. */
    uint32_t ssrc;
    bool has_sent;     /* RTP, in this process or a former one */
    bool is_under_way; /* in this one, so libsrtp has the rollover counter */
    uint64_t floor;    /* no index below it is used */
    uint16_t highest_sequence;
    uint32_t rtcp_index; /* the last that was used */

    /* The rest is for receiving. */
    enum media_cipher cipher;
    uint32_t sources[CRYPTO_MAX_SOURCES]; /* those that libsrtp has a stream for, newest first */
    size_t source_count;
    enum history history;
    uint32_t latest_ssrc;
    uint32_t inherited_rollover;
    uint32_t doubt; /* by how much the peer's counter may be greater than that */
    uint32_t next_guess;
    bool keeps_counting; /* the inherited counter is of this very key */
    bool has_missed_rtp; /* a former process may have seen any SSRC wrap; no RTP has come since */
};

/* On libnss3, libsrtp starts and stops that library with its first and last session, which takes
 * milliseconds. This session lasts as long as the process. */
static srtp_t standing_session;

static srtp_policy_t policy_for(uint8_t *key, enum media_cipher cipher, srtp_ssrc_t ssrc)
{
    srtp_policy_t policy = {.ssrc = ssrc, .window_size = REPLAY_WINDOW, .allow_repeat_tx = false};

    policy.key = key;
    if (cipher == MEDIA_AES_CM_128_HMAC_SHA1_32)
        srtp_crypto_policy_set_aes_cm_128_hmac_sha1_32(&policy.rtp);
    else
        srtp_crypto_policy_set_aes_cm_128_hmac_sha1_80(&policy.rtp);
    /* RFC 4568 6.2.2: SRTCP has the long tag with either. */
    srtp_crypto_policy_set_aes_cm_128_hmac_sha1_80(&policy.rtcp);
    return policy;
}

static srtp_t create_session(uint8_t *key, enum media_cipher cipher, srtp_ssrc_t ssrc)
{
    srtp_policy_t policy = policy_for(key, cipher, ssrc);
    srtp_t session = NULL;

    /* A failure leaves `session` set, though freed. */
    return srtp_create(&session, &policy) == srtp_err_status_ok ? session : NULL;
}

static void load_library(void)
{
    uint8_t unused_key[MEDIA_KEY_OCTETS] = {0};

    if (srtp_init() == srtp_err_status_ok)
        standing_session = create_session(unused_key, MEDIA_AES_CM_128_HMAC_SHA1_80,
                                          (srtp_ssrc_t){ssrc_any_inbound});
}

void crypto_start(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, load_library);
}

void crypto_context_close(struct crypto_context *context)
{
    if (!context)
        return;
    if (context->session)
        srtp_dealloc(context->session);
    explicit_bzero(context, sizeof *context);
    free(context);
}

static struct crypto_context *new_context(const uint8_t key[MEDIA_KEY_OCTETS],
                                          enum media_cipher cipher, srtp_ssrc_t ssrc)
{
    crypto_start();

    struct crypto_context *context = standing_session ? calloc(1, sizeof *context) : NULL;

    if (!context)
        return NULL;
    memcpy(context->key, key, sizeof context->key);
    context->cipher = cipher;
    context->sends = ssrc.type == ssrc_specific;
    context->ssrc = ssrc.value;
    return context;
}

static struct crypto_context *open_context(const uint8_t key[MEDIA_KEY_OCTETS],
                                           enum media_cipher cipher, srtp_ssrc_t ssrc)
{
    struct crypto_context *context = new_context(key, cipher, ssrc);

    if (!context)
        return NULL;
    context->session = create_session(context->key, cipher, ssrc);
    if (context->session)
        return context;
    crypto_context_close(context);
    return NULL;
}

struct crypto_context *crypto_context_for_sending(const uint8_t key[MEDIA_KEY_OCTETS],
                                                  uint32_t ssrc)
{
    return open_context(key, MEDIA_AES_CM_128_HMAC_SHA1_80, (srtp_ssrc_t){ssrc_specific, ssrc});
}

/* libsrtp cannot set the SRTCP index, but srtp_update_stream() keeps it. So it is counted up
 * without a cipher, which is cheap, before the stream gets its key. */
static bool count_up_rtcp(struct crypto_context *context, uint32_t index)
{
    srtp_policy_t keyed =
        policy_for(context->key, context->cipher, (srtp_ssrc_t){ssrc_specific, context->ssrc});
    srtp_policy_t bare = keyed;
    _Alignas(uint32_t) uint8_t report[RTCP_HEADER_OCTETS + CRYPTO_TRAILER_ROOM] = {0};
    srtp_t session = NULL;

    srtp_crypto_policy_set_null_cipher_hmac_null(&bare.rtp);
    srtp_crypto_policy_set_null_cipher_hmac_null(&bare.rtcp);
    if (srtp_create(&session, &bare) != srtp_err_status_ok)
        return false;
    context->session = session;
    write_32(report + RTCP_SSRC_AT, context->ssrc);
    for (; context->rtcp_index < index; context->rtcp_index++) {
        if (srtp_protect_rtcp(session, report, &(int){RTCP_HEADER_OCTETS}) != srtp_err_status_ok)
            return false;
    }
    return srtp_update_stream(session, &keyed) == srtp_err_status_ok;
}

struct crypto_context *crypto_context_resume_sending(const uint8_t key[MEDIA_KEY_OCTETS],
                                                     uint32_t ssrc, uint64_t index,
                                                     const struct media_srtp_checkpoint *former)
{
    struct crypto_context *context =
        new_context(key, MEDIA_AES_CM_128_HMAC_SHA1_80, (srtp_ssrc_t){ssrc_specific, ssrc});

    if (!context || !count_up_rtcp(context, former->rtcp_index)) {
        crypto_context_close(context);
        return NULL;
    }
    context->floor = index;
    context->has_sent = former->has_sent;
    return context;
}

/* libsrtp adds a stream for each new SSRC that proves the key, and never removes one. */
static void note_source(struct crypto_context *context, uint32_t ssrc)
{
    size_t place = 0;

    while (place < context->source_count && context->sources[place] != ssrc)
        place++;
    if (place == CRYPTO_MAX_SOURCES)
        srtp_remove_stream(context->session, htonl(context->sources[--place]));
    else if (place == context->source_count)
        context->source_count++;
    memmove(context->sources + 1, context->sources, place * sizeof *context->sources);
    context->sources[0] = ssrc;
}

static void checkpoint_receiving(const struct crypto_context *context,
                                 struct media_srtp_checkpoint *checkpoint)
{
    bool is_seen = context->history == STREAM_SEEN;

    checkpoint->knows_peer = context->history != NO_STREAM;
    checkpoint->peer_ssrc = context->latest_ssrc;
    checkpoint->peer_key = is_seen || context->keeps_counting ? crypto_key_tag(context->key) : 0;
    checkpoint->peer_rollover = context->inherited_rollover;
    checkpoint->peer_doubt = is_seen ? 0 : context->doubt;
    if (is_seen)
        srtp_get_stream_roc(context->session, context->latest_ssrc, &checkpoint->peer_rollover);
}

void crypto_context_checkpoint(const struct crypto_context *context,
                               struct media_srtp_checkpoint *checkpoint)
{
    if (!context->sends) {
        checkpoint_receiving(context, checkpoint);
        return;
    }
    checkpoint->our_key = crypto_key_tag(context->key);
    checkpoint->has_sent = context->has_sent;
    checkpoint->rtcp_index = context->rtcp_index;
}

uint64_t crypto_context_index_of(const struct crypto_context *context, uint16_t sequence)
{
    uint32_t rollover = 0;

    if (!context->is_under_way)
        return index_from(context->floor, sequence);
    srtp_get_stream_roc(context->session, context->ssrc, &rollover);
    return index_from(((uint64_t)rollover << 16 | context->highest_sequence) + 1, sequence);
}

static void inherit(struct crypto_context *context, const struct media_srtp_checkpoint *former)
{
    context->history = former->knows_peer ? STREAM_INHERITED : NO_STREAM;
    context->latest_ssrc = former->peer_ssrc;
    context->inherited_rollover = former->peer_rollover;
    context->doubt = former->peer_doubt;
}

struct crypto_context *crypto_context_for_receiving(const uint8_t key[MEDIA_KEY_OCTETS],
                                                    enum media_cipher cipher,
                                                    const struct crypto_context *previous)
{
    struct crypto_context *context = open_context(key, cipher, (srtp_ssrc_t){ssrc_any_inbound});
    struct media_srtp_checkpoint former;

    if (context && previous) {
        checkpoint_receiving(previous, &former);
        inherit(context, &former);
        if (context->doubt == 0)
            context->doubt = 1;
    }
    return context;
}

struct crypto_context *crypto_context_resume_receiving(const uint8_t key[MEDIA_KEY_OCTETS],
                                                       enum media_cipher cipher,
                                                       const struct media_srtp_checkpoint *former)
{
    struct crypto_context *context = crypto_context_for_receiving(key, cipher, NULL);

    if (context) {
        inherit(context, former);
        context->keeps_counting = former->peer_key == crypto_key_tag(key);
        context->has_missed_rtp = true;
    }
    return context;
}

/* FNV-1a. Its 64 bits leave the 240 of a key and its salt unknown. */
uint64_t crypto_key_hash(const uint8_t key[MEDIA_KEY_OCTETS])
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);

    for (size_t i = 0; i < MEDIA_KEY_OCTETS; i++)
        hash = (hash ^ key[i]) * UINT64_C(0x100000001b3);
    return hash;
}

uint32_t crypto_key_tag(const uint8_t key[MEDIA_KEY_OCTETS])
{
    uint64_t hash = crypto_key_hash(key);

    return (uint32_t)(hash ^ hash >> 32) | 1;
}

bool crypto_context_serves(const struct crypto_context *context,
                           const uint8_t key[MEDIA_KEY_OCTETS], enum media_cipher cipher)
{
    return context && memcmp(context->key, key, sizeof context->key) == 0 &&
           (context->sends || context->cipher == cipher);
}

static size_t protect_rtp(struct crypto_context *context, uint8_t *data, int size)
{
    uint16_t sequence = read_16(data + RTP_SEQUENCE_AT);
    bool is_late =
        context->is_under_way && (uint16_t)(context->highest_sequence - sequence) < REPLAY_WINDOW;

    if (!context->is_under_way)
        srtp_set_stream_roc(context->session, context->ssrc,
                            (uint32_t)(index_from(context->floor, sequence) >> 16));
    if (srtp_protect(context->session, data, &size) != srtp_err_status_ok)
        return 0;
    if (!is_late)
        context->highest_sequence = sequence;
    context->is_under_way = true;
    context->has_sent = true;
    return (size_t)size;
}

/* The index is read back, so that nothing leaves if some libsrtp has started counting anew. */
static size_t protect_rtcp(struct crypto_context *context, uint8_t *data, int size)
{
    if (srtp_protect_rtcp(context->session, data, &size) != srtp_err_status_ok)
        return 0;

    uint32_t index = read_32(data + size - LONG_TAG_OCTETS - SRTCP_INDEX_OCTETS) & INT32_MAX;

    if (index <= context->rtcp_index)
        return 0;
    context->rtcp_index = index;
    return (size_t)size;
}

/* The short tag is the start of the long one (RFC 3711 4.2.1). So a change of cipher needs no new
 * context, which would count from zero under the same key. */
size_t crypto_context_protect(struct crypto_context *context, enum media_cipher cipher,
                              enum packet_kind kind, uint8_t *data, size_t length)
{
    if (kind == PACKET_RTCP)
        return protect_rtcp(context, data, (int)length);
    length = protect_rtp(context, data, (int)length);
    if (length > 0 && cipher == MEDIA_AES_CM_128_HMAC_SHA1_32)
        length -= LONG_TAG_OCTETS - SHORT_TAG_OCTETS;
    return length;
}

static enum crypto_verdict unprotect(struct crypto_context *context, enum packet_kind kind,
                                     uint8_t *plain, const uint8_t *data, size_t *length)
{
    int size = (int)*length;

    memcpy(plain, data, *length);

    srtp_err_status_t status = kind == PACKET_RTP
                                   ? srtp_unprotect(context->session, plain, &size)
                                   : srtp_unprotect_rtcp(context->session, plain, &size);

    if (status == srtp_err_status_replay_fail || status == srtp_err_status_replay_old)
        return CRYPTO_REPLAYED;
    if (status != srtp_err_status_ok)
        return CRYPTO_REJECTED;
    *length = (size_t)size;
    return CRYPTO_ACCEPTED;
}

static bool has_rollover(struct crypto_context *context, uint32_t rollover, uint8_t *plain,
                         const uint8_t *data, size_t *length)
{
    uint32_t ssrc = read_32(data + RTP_SSRC_AT);

    srtp_set_stream_roc(context->session, ssrc, rollover);
    if (unprotect(context, PACKET_RTP, plain, data, length) == CRYPTO_ACCEPTED)
        return true;
    srtp_set_stream_roc(context->session, ssrc, 0);
    return false;
}

/* With a new key some peers count rollovers from zero (RFC 4568 7.1.4), and others count on
 * (RFC 3711 3.3.1), perhaps across a wrap. The tag shows which. After a long absence there are
 * many counters to try, and the next packet goes on where this one stops. */
static bool guess_rollover(struct crypto_context *context, uint32_t least, uint8_t *plain,
                           const uint8_t *data, size_t *length)
{
    for (uint32_t i = 0; i <= context->doubt && i < GUESSES_PER_PACKET; i++) {
        uint32_t guess = least + (uint32_t)(context->next_guess++ % (context->doubt + UINT64_C(1)));

        if (has_rollover(context, guess, plain, data, length))
            return true;
    }
    return false;
}

/* Only a stream can be given a counter. One that is made for this stays if it proves the key. */
static enum crypto_verdict find_rollover(struct crypto_context *context, bool is_inherited,
                                         uint8_t *plain, const uint8_t *data, size_t *length)
{
    uint32_t ssrc = read_32(data + RTP_SSRC_AT);
    srtp_policy_t policy =
        policy_for(context->key, context->cipher, (srtp_ssrc_t){ssrc_specific, ssrc});
    bool is_new = srtp_set_stream_roc(context->session, ssrc, 0) != srtp_err_status_ok;
    bool may_be_zero =
        !is_inherited || !context->keeps_counting || context->inherited_rollover == 0;

    /* The usual case needs no stream of ours, whose keys would have to be derived again. */
    if (may_be_zero && has_rollover(context, 0, plain, data, length))
        return CRYPTO_ACCEPTED;
    if (is_new && srtp_add_stream(context->session, &policy) != srtp_err_status_ok)
        return CRYPTO_REJECTED;
    if (guess_rollover(context, is_inherited ? context->inherited_rollover : 0, plain, data,
                       length))
        return CRYPTO_ACCEPTED;
    if (is_new)
        srtp_remove_stream(context->session, htonl(ssrc));
    return CRYPTO_REJECTED;
}

enum crypto_verdict crypto_context_unprotect(struct crypto_context *context, enum packet_kind kind,
                                             uint8_t *plain, const uint8_t *data, size_t *length)
{
    if (*length < RTP_HEADER_SIZE)
        return CRYPTO_REJECTED;

    uint32_t ssrc = read_32(data + (kind == PACKET_RTP ? RTP_SSRC_AT : RTCP_SSRC_AT));
    bool is_inherited = context->history == STREAM_INHERITED && ssrc == context->latest_ssrc;
    enum crypto_verdict verdict = kind == PACKET_RTP && (is_inherited || context->has_missed_rtp)
                                      ? find_rollover(context, is_inherited, plain, data, length)
                                      : unprotect(context, kind, plain, data, length);

    if (verdict != CRYPTO_ACCEPTED)
        return verdict;
    note_source(context, ssrc);
    if (kind == PACKET_RTP) {
        context->history = STREAM_SEEN;
        context->has_missed_rtp = false;
        context->latest_ssrc = ssrc;
    }
    return CRYPTO_ACCEPTED;
}
