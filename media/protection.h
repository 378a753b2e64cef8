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

    bool is_resuming; /* the first keys go on from these two */
    struct media_srtp_checkpoint former;
    uint64_t former_index;
};

/* May allocate. Returns whether we now send with another key than before. */
bool protection_set_keys(struct protection *protection, const struct media_keys *keys,
                         uint32_t our_ssrc, uint64_t now);
void protection_close(struct protection *protection);

/* Before any keys are set. `index` is the next of the checkpoint's key of ours, if it names one. */
void protection_resume(struct protection *protection, const struct media_srtp_checkpoint *former,
                       uint64_t index);
/* Whether a former process may have sent with these keys, and we do not know how far. */
bool protection_lacks_counters(const struct protection *protection, const struct media_keys *keys);
/* Returns the index that `next_sequence` will have. */
uint64_t protection_checkpoint(const struct protection *protection,
                               struct media_srtp_checkpoint *checkpoint, uint16_t next_sequence);

bool protection_can_send(const struct protection *protection);

/* These return the packet to go on with, which is `data` or `room`, and set its length; or NULL.
 * `room` is aligned to four octets and holds `*length` + CRYPTO_TRAILER_ROOM. */
const uint8_t *protection_apply(struct protection *protection, enum packet_kind kind, uint8_t *room,
                                const uint8_t *data, size_t *length);
/* Counts what it drops. */
const uint8_t *protection_remove(struct protection *protection, enum packet_kind kind,
                                 uint8_t *room, const uint8_t *data, size_t *length, uint64_t now);
