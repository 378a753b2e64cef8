/* One master key at work in one direction, for SRTP and SRTCP (RFC 3711 3.2), on libsrtp. */
#pragma once

#include "media.h"

enum {
    /* libsrtp wants this much room behind a packet, and the packet aligned to four octets. */
    CRYPTO_TRAILER_ROOM = 148,
    /* A key is kept for this many of the peer's SSRCs; the one longest silent makes way. */
    CRYPTO_MAX_SOURCES = 32,
};

enum packet_kind {
    PACKET_RTP,
    PACKET_RTCP,
};

enum crypto_verdict {
    CRYPTO_ACCEPTED,
    CRYPTO_REPLAYED, /* or too old to tell */
    CRYPTO_REJECTED,
};

struct crypto_context;

/* Loads the library, which reads files, once for the process. No context opens if that failed. */
void crypto_start(void);

/* These return NULL on failure. A sending context serves both ciphers. `previous` is lent, and is
 * the context of the peer's last key, or NULL. */
struct crypto_context *crypto_context_for_sending(const uint8_t key[MEDIA_KEY_OCTETS],
                                                  uint32_t ssrc);
struct crypto_context *crypto_context_for_receiving(const uint8_t key[MEDIA_KEY_OCTETS],
                                                    enum media_cipher cipher,
                                                    const struct crypto_context *previous);
/* These two go on from a former process. The first uses no index below `index`, and no SRTCP index
 * up to the checkpoint's. */
struct crypto_context *crypto_context_resume_sending(const uint8_t key[MEDIA_KEY_OCTETS],
                                                     uint32_t ssrc, uint64_t index,
                                                     const struct media_srtp_checkpoint *former);
struct crypto_context *crypto_context_resume_receiving(const uint8_t key[MEDIA_KEY_OCTETS],
                                                       enum media_cipher cipher,
                                                       const struct media_srtp_checkpoint *former);
/* Fills in the context's own direction. */
void crypto_context_checkpoint(const struct crypto_context *context,
                               struct media_srtp_checkpoint *checkpoint);
/* The index that a sending context would give to a later sequence number. */
uint64_t crypto_context_index_of(const struct crypto_context *context, uint16_t sequence);

/* Neither lets the key be known. A tag is never 0. */
uint64_t crypto_key_hash(const uint8_t key[MEDIA_KEY_OCTETS]);
uint32_t crypto_key_tag(const uint8_t key[MEDIA_KEY_OCTETS]);

/* The first index from `index` on that has this sequence number. */
static inline uint64_t index_from(uint64_t index, uint16_t sequence)
{
    return index + (uint16_t)(sequence - index);
}

/* Wipes the key. NULL is allowed. */
void crypto_context_close(struct crypto_context *context);

/* False for NULL. */
bool crypto_context_serves(const struct crypto_context *context,
                           const uint8_t key[MEDIA_KEY_OCTETS], enum media_cipher cipher);

/* Works in place, and returns the new length. That is 0 if it fails, as for an index used before.
 */
size_t crypto_context_protect(struct crypto_context *context, enum media_cipher cipher,
                              enum packet_kind kind, uint8_t *data, size_t length);
/* `plain` has room for `*length` octets. `*length` changes only if the packet is accepted. */
enum crypto_verdict crypto_context_unprotect(struct crypto_context *context, enum packet_kind kind,
                                             uint8_t *plain, const uint8_t *data, size_t *length);
