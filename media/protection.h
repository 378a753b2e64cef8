/* Which keys guard one endpoint's packets, as its link changes. While there is a cipher, nothing
 * passes without a context for it. All zeroes is a plain link. It owns what it points to. */
#pragma once

#include "crypto_context.h"

/* The key before the present one is kept, so that a return to it finds its counters. */
struct key_ring {
    struct crypto_context *latest;
    struct crypto_context *previous;
    bool ready; /* `latest` is the link's */
};

struct protection {
    enum media_cipher cipher;
    struct key_ring ours;
    struct key_ring theirs;
    uint64_t previous_key_until; /* the peer may still be sending with it */
    uint64_t *spent_keys;        /* a hash of each that we have had a sending context for */
    size_t spent_count;
};

/* May allocate. Returns whether we now send with another key than before. */
bool protection_set_keys(struct protection *protection, const struct media_keys *keys,
                         uint32_t our_ssrc, uint64_t now);
void protection_close(struct protection *protection);

bool protection_can_send(const struct protection *protection);

/* These return the packet to go on with, which is `data` or `room`, and set its length; or NULL.
 * `room` is aligned to four octets and holds `*length` + CRYPTO_TRAILER_ROOM. */
const uint8_t *protection_apply(struct protection *protection, enum packet_kind kind, uint8_t *room,
                                const uint8_t *data, size_t *length);
/* Counts what it drops. */
const uint8_t *protection_remove(struct protection *protection, enum packet_kind kind,
                                 uint8_t *room, const uint8_t *data, size_t *length, uint64_t now);
