#include "crypto_context.h"

#include "array.h"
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
    RTP_SSRC_AT = 8,
    RTCP_SSRC_AT = 4,
};

_Static_assert(CRYPTO_TRAILER_ROOM >= SRTP_MAX_TRAILER_LEN + 4, "srtp_protect_rtcp() asks for it");
_Static_assert(MEDIA_KEY_OCTETS == SRTP_AES_ICM_128_KEY_LEN_WSALT, "a key and its salt");

enum history {
    NO_STREAM,
    STREAM_INHERITED, /* from the peer's last key; no RTP has come under this one */
    STREAM_SEEN,
};

struct crypto_context {
    srtp_t session;
    uint8_t key[MEDIA_KEY_OCTETS];
    bool sends;

    /* The rest is for receiving. */
    enum media_cipher cipher;
    uint32_t sources[CRYPTO_MAX_SOURCES]; /* those that libsrtp has a stream for, newest first */
    size_t source_count;
    enum history history;
    uint32_t latest_ssrc;
    uint32_t inherited_rollover;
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

static struct crypto_context *open_context(const uint8_t key[MEDIA_KEY_OCTETS],
                                           enum media_cipher cipher, srtp_ssrc_t ssrc)
{
    crypto_start();

    struct crypto_context *context = standing_session ? calloc(1, sizeof *context) : NULL;

    if (!context)
        return NULL;
    memcpy(context->key, key, sizeof context->key);
    context->cipher = cipher;
    context->sends = ssrc.type == ssrc_specific;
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

static bool inherit_stream(struct crypto_context *context, const struct crypto_context *previous)
{
    uint32_t ssrc = previous->latest_ssrc;
    srtp_policy_t policy =
        policy_for(context->key, context->cipher, (srtp_ssrc_t){ssrc_specific, ssrc});

    context->history = STREAM_INHERITED;
    context->latest_ssrc = ssrc;
    context->inherited_rollover = previous->inherited_rollover;
    if (previous->history == STREAM_SEEN)
        srtp_get_stream_roc(previous->session, ssrc, &context->inherited_rollover);
    note_source(context, ssrc);
    return srtp_add_stream(context->session, &policy) == srtp_err_status_ok;
}

struct crypto_context *crypto_context_for_receiving(const uint8_t key[MEDIA_KEY_OCTETS],
                                                    enum media_cipher cipher,
                                                    const struct crypto_context *previous)
{
    struct crypto_context *context = open_context(key, cipher, (srtp_ssrc_t){ssrc_any_inbound});

    if (!context || !previous || previous->history == NO_STREAM ||
        inherit_stream(context, previous))
        return context;
    crypto_context_close(context);
    return NULL;
}

bool crypto_context_serves(const struct crypto_context *context,
                           const uint8_t key[MEDIA_KEY_OCTETS], enum media_cipher cipher)
{
    return context && memcmp(context->key, key, sizeof context->key) == 0 &&
           (context->sends || context->cipher == cipher);
}

/* The short tag is the start of the long one (RFC 3711 4.2.1). So a change of cipher needs no new
 * context, which would count from zero under the same key. */
size_t crypto_context_protect(struct crypto_context *context, enum media_cipher cipher,
                              enum packet_kind kind, uint8_t *data, size_t length)
{
    int size = (int)length;
    srtp_err_status_t status = kind == PACKET_RTP
                                   ? srtp_protect(context->session, data, &size)
                                   : srtp_protect_rtcp(context->session, data, &size);

    if (status != srtp_err_status_ok)
        return 0;
    if (kind == PACKET_RTP && cipher == MEDIA_AES_CM_128_HMAC_SHA1_32)
        size -= LONG_TAG_OCTETS - SHORT_TAG_OCTETS;
    return (size_t)size;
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

/* With a new key some peers count rollovers from zero (RFC 4568 7.1.4), and others count on
 * (RFC 3711 3.3.1), perhaps across a wrap. The tag shows which. */
static enum crypto_verdict find_rollover(struct crypto_context *context, uint8_t *plain,
                                         const uint8_t *data, size_t *length)
{
    const uint32_t guesses[] = {0, context->inherited_rollover, context->inherited_rollover + 1};

    for (size_t i = 0; i < LENGTH_OF(guesses); i++) {
        srtp_set_stream_roc(context->session, context->latest_ssrc, guesses[i]);
        if (unprotect(context, PACKET_RTP, plain, data, length) == CRYPTO_ACCEPTED)
            return CRYPTO_ACCEPTED;
    }
    srtp_set_stream_roc(context->session, context->latest_ssrc, 0);
    return CRYPTO_REJECTED;
}

enum crypto_verdict crypto_context_unprotect(struct crypto_context *context, enum packet_kind kind,
                                             uint8_t *plain, const uint8_t *data, size_t *length)
{
    if (*length < RTP_HEADER_SIZE)
        return CRYPTO_REJECTED;

    uint32_t ssrc = read_32(data + (kind == PACKET_RTP ? RTP_SSRC_AT : RTCP_SSRC_AT));
    bool inherited =
        kind == PACKET_RTP && context->history == STREAM_INHERITED && ssrc == context->latest_ssrc;
    enum crypto_verdict verdict = inherited ? find_rollover(context, plain, data, length)
                                            : unprotect(context, kind, plain, data, length);

    if (verdict != CRYPTO_ACCEPTED)
        return verdict;
    note_source(context, ssrc);
    if (kind == PACKET_RTP) {
        context->history = STREAM_SEEN;
        context->latest_ssrc = ssrc;
    }
    return CRYPTO_ACCEPTED;
}
