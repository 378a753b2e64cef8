#include "circuit.h"

#include "feeder.h"
#include "packetiser.h"
#include "ring.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/random.h>
#include <unistd.h>

struct circuit {
    atomic_uint holders;
    int doorbell; /* counts the packets in `to_endpoint` */
    struct ring to_endpoint;
    struct ring to_link;

    /* The link thread's. */
    struct packetiser packetiser;
    struct feeder feeder;
    bool holds_marker;
    uint32_t marker; /* the timestamp that it follows */
};

/* It takes no events, so the endpoint's own digit player makes the tones. */
struct media_link circuit_link(bool sends, bool receives)
{
    struct media_link link = {
        .rtp = CIRCUIT_ADDRESS,
        .sends = sends,
        .receives = receives,
        .codec = MEDIA_PCMA,
        .ptime_ms = MEDIA_DEFAULT_PTIME_MS,
        .theirs.events = MEDIA_NO_PAYLOAD,
        .inband_digits = true,
    };

    for (int codec = 0; codec < MEDIA_CODECS; codec++)
        link.theirs.audio[codec] = codec == MEDIA_PCMA ? CIRCUIT_AUDIO_PAYLOAD : MEDIA_NO_PAYLOAD;
    link.ours = link.theirs;
    link.ours.events = CIRCUIT_EVENT_PAYLOAD;
    return link;
}

static void pass_to_endpoint(void *owner, const uint8_t *data, size_t length)
{
    struct circuit *circuit = owner;

    if (ring_put(&circuit->to_endpoint, data, length))
        eventfd_write(circuit->doorbell, 1);
    else
        tally_add(circuit->feeder.tally, TALLY_SLIPS, 1);
}

int circuit_open(struct circuit **circuit, struct tally *tally)
{
    uint32_t ssrc;

    if (getrandom(&ssrc, sizeof ssrc, 0) < 0)
        return errno;

    int doorbell = eventfd(0, EFD_SEMAPHORE | EFD_NONBLOCK | EFD_CLOEXEC);

    if (doorbell < 0)
        return errno;

    struct circuit *opened = calloc(1, sizeof *opened);

    if (!opened) {
        close(doorbell);
        return ENOMEM;
    }
    atomic_init(&opened->holders, 2);
    opened->doorbell = doorbell;
    opened->feeder.tally = tally;
    packetiser_start(&opened->packetiser, ssrc, pass_to_endpoint, opened);
    *circuit = opened;
    return 0;
}

void circuit_release(struct circuit *circuit)
{
    if (!circuit || atomic_fetch_sub(&circuit->holders, 1) > 1)
        return;
    close(circuit->doorbell);
    free(circuit);
}

int circuit_descriptor(const struct circuit *circuit)
{
    return circuit->doorbell;
}

ssize_t circuit_receive(struct circuit *circuit, uint8_t *data)
{
    eventfd_t one;

    if (eventfd_read(circuit->doorbell, &one) < 0)
        return -1;

    const struct ring_entry *packet = ring_oldest(&circuit->to_endpoint);
    size_t length = packet->length;

    memcpy(data, packet->data, length);
    ring_drop(&circuit->to_endpoint);
    return (ssize_t)length;
}

bool circuit_send(struct circuit *circuit, const uint8_t *data, size_t length)
{
    return ring_put(&circuit->to_link, data, length);
}

bool circuit_send_marker(struct circuit *circuit)
{
    return circuit_send(circuit, (const uint8_t *)"", 0);
}

static void return_marker(struct circuit *circuit)
{
    const struct feeder *feeder = &circuit->feeder;
    bool is_due = !feeder->running || lead_over(feeder->position, circuit->marker) >= 0;

    if (is_due && ring_put(&circuit->to_endpoint, (const uint8_t *)"", 0)) {
        circuit->holds_marker = false;
        eventfd_write(circuit->doorbell, 1);
    }
}

void circuit_read(struct circuit *circuit, uint8_t *octets, size_t length)
{
    for (const struct ring_entry *entry; (entry = ring_oldest(&circuit->to_link));) {
        struct rtp_packet packet;

        if (entry->length == 0) {
            circuit->holds_marker = true;
            circuit->marker = circuit->feeder.end;
        } else if (rtp_parse(&packet, entry->data, entry->length)) {
            feeder_put(&circuit->feeder, &packet);
        }
        ring_drop(&circuit->to_link);
    }
    feeder_read(&circuit->feeder, octets, length);
    if (circuit->holds_marker)
        return_marker(circuit);
}

void circuit_write(struct circuit *circuit, const uint8_t *octets, size_t length)
{
    packetiser_write(&circuit->packetiser, octets, length);
}

void circuit_fill(struct circuit *circuit, uint64_t length)
{
    packetiser_fill(&circuit->packetiser, length);
}
