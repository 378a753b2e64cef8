#include "voice.h"

#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>

#include "clock.h"
#include "delays.h"

enum {
    PHASES = 20000 / VOICE_TICK_US,
    PHASE_STRIDE = 77, /* prime to PHASES, so that any number of streams is spread well */
    SAMPLES = 160,
    TICKS_PER_RUN = 10,
    /* A jitter buffer would have given such a packet up. */
    TOO_LATE_US = 100000,
    STAMP_MARK = 0x5ca1ab1e,
};

/* The stamp is part of the audio, so transcoding destroys it, and the mark with it. */
struct __attribute__((packed)) packet {
    uint8_t version, payload_type;
    uint16_t sequence;
    uint32_t timestamp, ssrc;
    uint32_t mark;
    int64_t sent_us;
    uint8_t sound[SAMPLES - sizeof(uint32_t) - sizeof(int64_t)];
};

static struct side {
    struct station station;
    LIST_HEAD(, voice) phases[PHASES];
    struct packet packets[STATION_BATCH];
    struct sockaddr_in destinations[STATION_BATCH];
    unsigned batched;
} sides[VOICE_SIDES];

static struct {
    int64_t began_us;
    uint64_t sent, heard, transcoded, longest_lag_us;
    struct delays delays;
} tally;

static struct station report_sinks[VOICE_SIDES];
static bool is_talking;
static uint64_t next_tick;

void voices_open(const char *subnet)
{
    static const enum host hosts[VOICE_SIDES] = {HOST_CALLER, HOST_CALLEE};

    for (size_t i = 0; i < VOICE_SIDES; i++) {
        sides[i].station = station_open(subnet, hosts[i], VOICE_PORT);
        report_sinks[i] = station_open(subnet, hosts[i], VOICE_PORT + 1);
        for (size_t packet = 0; packet < STATION_BATCH; packet++) {
            for (size_t sample = 0; sample < sizeof sides[i].packets->sound; sample++)
                sides[i].packets[packet].sound[sample] = (uint8_t)(sample * PHASE_STRIDE);
        }
    }
}

void voice_add(struct voice *voice, enum voice_side side, uint8_t payload_type,
               struct sockaddr_in destination)
{
    static uint32_t last_ssrc;

    if (voice->is_listed || destination.sin_port == 0)
        return;
    *voice = (struct voice){.is_listed = true,
                            .payload_type = payload_type,
                            .ssrc = ++last_ssrc,
                            .destination = destination};
    LIST_INSERT_HEAD(&sides[side].phases[voice->ssrc * PHASE_STRIDE % PHASES], voice, in_phase);
}

void voice_remove(struct voice *voice)
{
    if (voice->is_listed)
        LIST_REMOVE(voice, in_phase);
    voice->is_listed = false;
}

void voices_talk(bool is_on)
{
    if (!is_talking)
        next_tick = monotonic_us() / VOICE_TICK_US;
    is_talking = is_on;
    if (is_on) {
        memset(&tally, 0, sizeof tally);
        tally.began_us = wall_clock_us();
    }
}

static void flush(struct side *side)
{
    struct mmsghdr headers[STATION_BATCH];
    struct iovec vectors[STATION_BATCH];
    int64_t now = wall_clock_us();

    if (side->batched == 0)
        return;
    for (unsigned i = 0; i < side->batched; i++) {
        side->packets[i].sent_us = now;
        vectors[i] = (struct iovec){&side->packets[i], sizeof side->packets[i]};
        headers[i].msg_hdr = (struct msghdr){.msg_name = &side->destinations[i],
                                             .msg_namelen = sizeof side->destinations[i],
                                             .msg_iov = &vectors[i],
                                             .msg_iovlen = 1};
    }
    if (sendmmsg(side->station.descriptor, headers, side->batched, 0) != (int)side->batched)
        err(1, "sending voice");
    tally.sent += side->batched;
    side->batched = 0;
}

static void speak(struct side *side, struct voice *voice, uint64_t tick)
{
    struct packet *packet = &side->packets[side->batched];

    packet->version = 2 << 6;
    packet->payload_type = voice->payload_type;
    packet->sequence = htons(voice->sequence++);
    packet->timestamp = htonl((uint32_t)(tick / PHASES * SAMPLES));
    packet->ssrc = htonl(voice->ssrc);
    packet->mark = STAMP_MARK;
    side->destinations[side->batched] = voice->destination;
    if (++side->batched == STATION_BATCH)
        flush(side);
}

static void hear(struct station *station, const struct arrival *arrival)
{
    struct packet packet;

    (void)station;
    if (arrival->length != sizeof packet)
        return;
    memcpy(&packet, arrival->data, sizeof packet);
    if (packet.mark != STAMP_MARK) {
        /* Silence is what railgate makes up when it has nothing to relay. */
        tally.transcoded += memcmp(packet.sound, packet.sound + 1, sizeof packet.sound - 1) != 0;
        return;
    }
    if (packet.sent_us < tally.began_us)
        return;
    delays_add(&tally.delays, arrival->wall_clock_us - packet.sent_us);
    tally.heard += arrival->wall_clock_us - packet.sent_us < TOO_LATE_US;
}

static void ignore(struct station *station, const struct arrival *arrival)
{
    (void)station, (void)arrival;
}

bool voices_run(void)
{
    static unsigned runs;
    uint64_t now = monotonic_us() / VOICE_TICK_US;
    uint64_t end = is_talking ? MIN(now + 1, next_tick + TICKS_PER_RUN) : next_tick;

    if (next_tick < end)
        tally.longest_lag_us = MAX(tally.longest_lag_us, (now - next_tick) * VOICE_TICK_US);
    runs++;
    for (size_t i = 0; i < VOICE_SIDES; i++) {
        struct voice *voice;

        for (uint64_t tick = next_tick; tick < end; tick++) {
            LIST_FOREACH (voice, &sides[i].phases[tick % PHASES], in_phase)
                speak(&sides[i], voice, tick);
        }
        flush(&sides[i]);
        station_drain(&sides[i].station, hear);
        if (runs % PHASES == 0)
            station_drain(&report_sinks[i], ignore);
    }
    next_tick = MAX(next_tick, end);
    return is_talking && next_tick <= now;
}

void voices_report(void)
{
    printf("\"sent\": %" PRIu64 ", \"heard\": %" PRIu64 ", \"transcoded\": %" PRIu64 ", ",
           tally.sent, tally.heard, tally.transcoded);
    printf("\"p99_ms\": %.2f, \"lag_ms\": %.1f", delays_percentile_ms(&tally.delays, 99),
           (double)tally.longest_lag_us / 1000);
}
