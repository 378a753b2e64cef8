#include "ctl/pcap.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ctl/cells.h"

enum {
    FILE_MODE = 0600,
    LINKTYPE_RAW = 101,
    SIP_PORT = 5060,
    SIP_TLS_PORT = 5061,
    Q931_PORT = 1720,
    TPKT_VERSION = 3,
    TPKT_SIZE = 4,
};

struct frame {
    struct iphdr ip;
    union {
        struct udphdr udp;
        struct tcphdr tcp;
        uint8_t octets[IP_MAXPACKET - sizeof(struct iphdr)];
    };
};

/* Dissectors go by the port. They would take plain text on SIP's port for TLS to be TLS, and they
 * know Q.931 in the framing of RFC 1006, on H.323's port. */
static uint16_t port_for(const struct traced *message, bool is_local)
{
    uint16_t port = is_local ? message->local.port : message->remote.port;

    if (!message->is_sip && is_local)
        return Q931_PORT;
    return port == SIP_TLS_PORT ? SIP_PORT : port;
}

static size_t payload_length(const struct traced *message)
{
    return message->length + (message->is_sip ? 0 : TPKT_SIZE);
}

static bool is_on_stream(const struct traced *message)
{
    return !message->is_sip || message->remote.transport != TRANSPORT_UDP;
}

static bool share_stream(const struct traced *a, const struct traced *b)
{
    return is_on_stream(a) && a->local.ip == b->local.ip && a->remote.ip == b->remote.ip &&
           port_for(a, true) == port_for(b, true) && port_for(a, false) == port_for(b, false);
}

static uint32_t next_sequence(const struct traced *first, const struct traced *message, bool sent)
{
    uint32_t sequence = 1;

    for (const struct traced *earlier = first; earlier < message; earlier++) {
        if (earlier->is_sent == sent && share_stream(earlier, message))
            sequence += (uint32_t)payload_length(earlier);
    }
    return htonl(sequence);
}

/* RFC 1071. */
static uint32_t add_up(uint32_t sum, const void *data, size_t length)
{
    for (size_t i = 0; i < length; i++)
        sum += (uint32_t)((const uint8_t *)data)[i] << (i % 2 ? 0 : 8);
    return sum;
}

static uint16_t checksum(uint32_t sum)
{
    while (sum > UINT16_MAX)
        sum = (sum & UINT16_MAX) + (sum >> 16);
    return htons((uint16_t)~sum);
}

/* Each of these two returns the length of what follows the IP header. */
static size_t fill_datagram(struct frame *frame, const struct traced *message)
{
    size_t length = sizeof frame->udp + message->length;

    frame->udp = (struct udphdr){
        .source = htons(message->is_sent ? message->local.port : message->remote.port),
        .dest = htons(message->is_sent ? message->remote.port : message->local.port),
        .len = htons((uint16_t)length),
    };
    memcpy(frame->octets + sizeof frame->udp, message->octets, message->length);
    return length;
}

static size_t fill_segment(struct frame *frame, const struct traced *first,
                           const struct traced *message)
{
    size_t payload = payload_length(message);
    size_t length = sizeof frame->tcp + payload;
    const uint8_t tpkt[TPKT_SIZE] = {TPKT_VERSION, 0, (uint8_t)(payload >> 8), (uint8_t)payload};
    uint32_t pseudo_header =
        add_up(add_up(IPPROTO_TCP + (uint32_t)length, &frame->ip.saddr, 4), &frame->ip.daddr, 4);

    frame->tcp = (struct tcphdr){
        .th_sport = htons(port_for(message, message->is_sent)),
        .th_dport = htons(port_for(message, !message->is_sent)),
        .th_seq = next_sequence(first, message, message->is_sent),
        .th_ack = next_sequence(first, message, !message->is_sent),
        .th_off = sizeof frame->tcp / 4,
        .th_flags = TH_PUSH | TH_ACK,
        .th_win = UINT16_MAX,
    };
    memcpy(mempcpy(frame->octets + sizeof frame->tcp, tpkt, payload - message->length),
           message->octets, message->length);
    frame->tcp.th_sum = checksum(add_up(pseudo_header, frame->octets, length));
    return length;
}

static int write_packet(FILE *file, const struct traced *first, const struct traced *message)
{
    static struct frame frame;
    json_int_t time_ms = number_of(message->fields, "unix_ms");

    if (payload_length(message) > sizeof frame.octets - sizeof frame.tcp)
        return EMSGSIZE;
    frame.ip = (struct iphdr){
        .version = IPVERSION,
        .ihl = sizeof frame.ip / 4,
        .id = htons((uint16_t)(message - first)),
        .ttl = IPDEFTTL,
        .protocol = is_on_stream(message) ? IPPROTO_TCP : IPPROTO_UDP,
        .saddr = htonl(message->is_sent ? message->local.ip : message->remote.ip),
        .daddr = htonl(message->is_sent ? message->remote.ip : message->local.ip),
    };

    size_t length = sizeof frame.ip + (is_on_stream(message) ? fill_segment(&frame, first, message)
                                                             : fill_datagram(&frame, message));
    const uint32_t header[] = {(uint32_t)(time_ms / 1000), (uint32_t)(time_ms % 1000 * 1000),
                               (uint32_t)length, (uint32_t)length};

    frame.ip.tot_len = htons((uint16_t)length);
    frame.ip.check = checksum(add_up(0, &frame.ip, sizeof frame.ip));
    return fwrite(header, sizeof header, 1, file) && fwrite(&frame, length, 1, file) ? 0 : errno;
}

static int write_packets(FILE *file, const struct traced *messages, size_t count)
{
    static const struct {
        uint32_t magic;
        uint16_t version[2];
        uint32_t reserved[2];
        uint32_t longest_packet;
        uint32_t link_type;
    } header = {0xA1B2C3D4, {2, 4}, {0}, IP_MAXPACKET, LINKTYPE_RAW};
    int error = fwrite(&header, sizeof header, 1, file) ? 0 : errno;

    for (size_t i = 0; i < count && !error; i++)
        error = write_packet(file, messages, &messages[i]);
    return error;
}

/* A file that was there may have been open to others. A pipe or a device stays as it is. */
static bool make_private_and_empty(int descriptor)
{
    struct stat status;

    return fstat(descriptor, &status) == 0 &&
           (!S_ISREG(status.st_mode) ||
            (fchmod(descriptor, FILE_MODE) == 0 && ftruncate(descriptor, 0) == 0));
}

int pcap_write(const char *path, const struct traced *messages, size_t count)
{
    int descriptor = open(path, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, FILE_MODE);

    if (descriptor < 0)
        return errno;

    FILE *file = make_private_and_empty(descriptor) ? fdopen(descriptor, "w") : NULL;
    int error = file ? write_packets(file, messages, count) : errno;
    int closed = file ? fclose(file) : close(descriptor);

    return error || closed == 0 ? error : errno;
}
