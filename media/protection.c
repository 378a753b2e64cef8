#include "protection.h"

#include "clock.h"
#include "counters.h"

#include <stdlib.h>
#include <string.h>

/* RFC 4568 7.1.4: a peer that offers a new key keeps to the old one until it has our answer. */
#define KEY_OVERLAP (2 * SECOND)

static bool ring_select(struct key_ring *ring, const uint8_t *key, enum media_cipher cipher)
{
    if (crypto_context_serves(ring->previous, key, cipher))
        *ring = (struct key_ring){.latest = ring->previous, .previous = ring->latest};
    ring->ready = crypto_context_serves(ring->latest, key, cipher);
    return ring->ready;
}

static void ring_add(struct key_ring *ring, struct crypto_context *context)
{
    if (!context) {
        count(COUNT_SRTP_KEY_FAILURES);
        return;
    }
    crypto_context_close(ring->previous);
    *ring = (struct key_ring){.latest = context, .previous = ring->latest, .ready = true};
}

static void ring_close(struct key_ring *ring)
{
    crypto_context_close(ring->latest);
    crypto_context_close(ring->previous);
    *ring = (struct key_ring){0};
}

/* A second context for one key would use its indexes again (RFC 3711 9.1). */
static struct crypto_context *spend_key(struct protection *protection, const uint8_t *key,
                                        uint32_t ssrc)
{
    uint64_t hash = crypto_key_hash(key);

    for (size_t i = 0; i < protection->spent_count; i++) {
        if (protection->spent_keys[i] == hash)
            return NULL;
    }

    uint64_t *spent = realloc(protection->spent_keys, (protection->spent_count + 1) * sizeof hash);

    if (!spent)
        return NULL;
    protection->spent_keys = spent;

    struct crypto_context *context =
        protection->is_resuming && protection->former.our_key == crypto_key_tag(key)
            ? crypto_context_resume_sending(key, ssrc, protection->former_index,
                                            &protection->former)
            : crypto_context_for_sending(key, ssrc);

    if (context)
        spent[protection->spent_count++] = hash;
    return context;
}

static void set_their_key(struct protection *protection, const struct media_keys *keys,
                          uint64_t now)
{
    struct key_ring *ring = &protection->theirs;
    bool was_ready = ring->ready;
    bool changes = !crypto_context_serves(ring->latest, keys->theirs, keys->cipher);

    if (protection->is_resuming && !ring->latest)
        ring_add(ring,
                 crypto_context_resume_receiving(keys->theirs, keys->cipher, &protection->former));
    else if (!ring_select(ring, keys->theirs, keys->cipher))
        ring_add(ring, crypto_context_for_receiving(keys->theirs, keys->cipher, ring->latest));
    if (changes)
        protection->previous_key_until = was_ready ? now + KEY_OVERLAP : 0;
}

bool protection_set_keys(struct protection *protection, const struct media_keys *keys,
                         uint32_t our_ssrc, uint64_t now)
{
    protection->cipher = keys->cipher;
    if (keys->cipher == MEDIA_PLAIN) {
        protection->ours.ready = false;
        protection->theirs.ready = false;
        return false;
    }

    bool changes = !crypto_context_serves(protection->ours.latest, keys->ours, keys->cipher);

    if (!ring_select(&protection->ours, keys->ours, keys->cipher))
        ring_add(&protection->ours, spend_key(protection, keys->ours, our_ssrc));
    set_their_key(protection, keys, now);
    return changes;
}

void protection_resume(struct protection *protection, const struct media_srtp_checkpoint *former,
                       uint64_t index)
{
    protection->is_resuming = true;
    protection->former = *former;
    protection->former_index = index;
}

bool protection_lacks_counters(const struct protection *protection, const struct media_keys *keys)
{
    return protection->is_resuming && !protection->ours.latest && keys->cipher != MEDIA_PLAIN &&
           protection->former.our_key != crypto_key_tag(keys->ours);
}

uint64_t protection_checkpoint(const struct protection *protection,
                               struct media_srtp_checkpoint *checkpoint, uint16_t next_sequence)
{
    *checkpoint = protection->former;
    if (protection->theirs.latest)
        crypto_context_checkpoint(protection->theirs.latest, checkpoint);
    if (!protection->ours.latest)
        return index_from(protection->former_index, next_sequence);
    crypto_context_checkpoint(protection->ours.latest, checkpoint);
    return crypto_context_index_of(protection->ours.latest, next_sequence);
}

void protection_close(struct protection *protection)
{
    ring_close(&protection->ours);
    ring_close(&protection->theirs);
    free(protection->spent_keys);
    *protection = (struct protection){.cipher = protection->cipher};
}

bool protection_can_send(const struct protection *protection)
{
    return protection->cipher == MEDIA_PLAIN || protection->ours.ready;
}

const uint8_t *protection_apply(struct protection *protection, enum packet_kind kind, uint8_t *room,
                                const uint8_t *data, size_t *length)
{
    if (protection->cipher == MEDIA_PLAIN)
        return data;
    if (!protection->ours.ready)
        return NULL;
    memcpy(room, data, *length);
    *length =
        crypto_context_protect(protection->ours.latest, protection->cipher, kind, room, *length);
    return *length > 0 ? room : NULL;
}

static enum crypto_verdict try_their_keys(struct protection *protection, enum packet_kind kind,
                                          uint8_t *room, const uint8_t *data, size_t *length,
                                          uint64_t now)
{
    const struct key_ring *ring = &protection->theirs;

    if (!ring->ready)
        return CRYPTO_REJECTED;

    enum crypto_verdict verdict = crypto_context_unprotect(ring->latest, kind, room, data, length);

    if (verdict == CRYPTO_ACCEPTED && kind == PACKET_RTP)
        protection->previous_key_until = 0;
    if (verdict == CRYPTO_REJECTED && now < protection->previous_key_until)
        return crypto_context_unprotect(ring->previous, kind, room, data, length);
    return verdict;
}

const uint8_t *protection_remove(struct protection *protection, enum packet_kind kind,
                                 uint8_t *room, const uint8_t *data, size_t *length, uint64_t now)
{
    if (protection->cipher == MEDIA_PLAIN)
        return data;

    enum crypto_verdict verdict = try_their_keys(protection, kind, room, data, length, now);

    if (verdict == CRYPTO_ACCEPTED)
        return room;
    count(verdict == CRYPTO_REPLAYED ? COUNT_SRTP_REPLAYS : COUNT_SRTP_REJECTED);
    return NULL;
}
