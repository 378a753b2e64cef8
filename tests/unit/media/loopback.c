#include "loopback.h"

#include <dirent.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

struct media_engine *engine;
uint32_t gateway_ip;

static unsigned descriptors_before;
static uint16_t next_peer_port = FIRST_PORT + 100;

static unsigned open_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    unsigned found = 0;

    while (folder && readdir(folder))
        found++;
    if (folder)
        closedir(folder);
    return found;
}

int engine_setup(void **state)
{
    (void)state;
    gateway_ip = 0x7f800000U | ((uint32_t)getpid() & 0x3fffff) << 1;
    descriptors_before = open_descriptors();
    counters_mark();
    return media_engine_start(&engine, FIRST_PORT, FIRST_PORT + 2 * PORT_PAIRS - 1, 2);
}

int engine_teardown(void **state)
{
    (void)state;
    if (engine)
        await_ports_in_use(0);
    media_engine_stop(engine);
    assert_int_equal(open_descriptors(), descriptors_before);
    return 0;
}

int bound_socket(struct address address)
{
    struct sockaddr_in local = address_to_socket(address);
    int descriptor = socket(AF_INET, SOCK_DGRAM, 0);
    int on = 1;

    assert_int_equal(setsockopt(descriptor, IPPROTO_IP, IP_RECVTOS, &on, sizeof on), 0);
    if (bind(descriptor, (struct sockaddr *)&local, sizeof local) == 0)
        return descriptor;
    close(descriptor);
    return -1;
}

bool is_unbound(struct address address)
{
    int descriptor = bound_socket(address);

    return descriptor >= 0 && close(descriptor) == 0;
}

struct media_session *open_session(uint8_t dscp)
{
    struct media_session *session = NULL;

    assert_int_equal(media_session_open(&session, engine, dscp), 0);
    return session;
}

static void note_event(void *owner, const struct media_event *event)
{
    struct party *party = owner;

    assert_non_null(party->endpoint);
    assert_true(party->event_count < MAX_EVENTS);
    party->events[party->event_count++] = *event;
    if (party->closes_on_event)
        party_leave(party);
}

void party_join(struct party *party, struct media_session *session)
{
    *party = (struct party){.link = usual_link((struct address){gateway_ip, next_peer_port})};
    next_peer_port = next_peer_port < FIRST_PORT + 1500 ? next_peer_port + 2 : FIRST_PORT + 100;
    party->rtp = bound_socket(party->link.rtp);
    party->rtcp = bound_socket(party->link.rtcp);
    assert_true(party->rtp >= 0 && party->rtcp >= 0);
    assert_int_equal(media_endpoint_open(&party->endpoint, session, gateway_ip, note_event, party),
                     0);
    media_endpoint_set_link(party->endpoint, &party->link);
}

void party_leave(struct party *party)
{
    media_endpoint_close(party->endpoint);
    party->endpoint = NULL;
    close(party->rtp);
    close(party->rtcp);
}

void party_connect(struct party *a, struct party *b)
{
    media_endpoint_hear(a->endpoint, b->endpoint, MEDIA_FILL_NOTHING);
    media_endpoint_hear(b->endpoint, a->endpoint, MEDIA_FILL_NOTHING);
}

void send_to(int descriptor, struct address destination, const void *data, size_t length)
{
    struct sockaddr_in to = address_to_socket(destination);

    assert_int_equal(sendto(descriptor, data, length, 0, (struct sockaddr *)&to, sizeof to),
                     length);
}

static void party_send(struct party *party, uint8_t payload_type, const uint8_t *payload,
                       size_t length)
{
    uint8_t data[RTP_MAX_PACKET];
    struct rtp_packet packet = {
        .payload_type = payload_type,
        .sequence = party->sequence++,
        .timestamp = party->timestamp,
        .ssrc = party->link.rtp.port,
        .payload = payload,
        .length = length,
    };

    send_to(party->rtp, media_endpoint_address(party->endpoint), data, rtp_write(data, &packet));
}

void party_speak(struct party *party, uint8_t fill)
{
    uint8_t payload[PACKET_SAMPLES];

    memset(payload, fill, sizeof payload);
    party_send(party, PCMA, payload, sizeof payload);
    party->timestamp += PACKET_SAMPLES;
}

void party_key(struct party *party, const char *keys)
{
    for (; *keys; keys++) {
        uint8_t payload[EVENT_SIZE];

        event_write(payload, &(struct telephone_event){dtmf_code(*keys), true, 10, 560});
        party_send(party, EVENTS, payload, sizeof payload);
        party->timestamp += 1080;
    }
}

bool is_readable(int descriptor, int timeout_ms)
{
    return poll(&(struct pollfd){.fd = descriptor, .events = POLLIN}, 1, timeout_ms) == 1;
}

void await_datagram(int descriptor, struct datagram *datagram)
{
    struct sockaddr_in from;
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(1)];
    struct msghdr message = {
        .msg_name = &from,
        .msg_namelen = sizeof from,
        .msg_iov = &(struct iovec){datagram->data, sizeof datagram->data},
        .msg_iovlen = 1,
        .msg_control = control,
        .msg_controllen = sizeof control,
    };

    assert_true(is_readable(descriptor, PATIENCE_MS));
    datagram->length = (size_t)recvmsg(descriptor, &message, 0);
    datagram->from = address_from_socket(&from);
    datagram->dscp = control[CMSG_LEN(0)] >> 2;
}

struct rtp_packet await_rtp(struct party *party, struct datagram *datagram)
{
    struct rtp_packet packet;

    await_datagram(party->rtp, datagram);
    assert_true(rtp_parse(&packet, datagram->data, datagram->length));
    return packet;
}

static void dispatch_when_ready(void)
{
    assert_true(is_readable(media_engine_event_fd(engine), PATIENCE_MS));
    media_engine_dispatch(engine);
}

struct media_event await_event(struct party *party)
{
    while (party->event_count == party->events_awaited)
        dispatch_when_ready();
    return party->events[party->events_awaited++];
}

void await_ports_in_use(unsigned endpoint_count)
{
    while (media_engine_ports_in_use(engine) != endpoint_count)
        dispatch_when_ready();
}

void await_drained(struct party *party)
{
    media_endpoint_drain(party->endpoint);
    assert_int_equal(await_event(party).kind, MEDIA_DRAINED);
}
