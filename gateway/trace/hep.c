#include "trace/hep.h"

#include <errno.h>
#include <string.h>

#include <re.h>

#include "base/counters.h"
#include "base/host.h"

enum chunk_type {
    CHUNK_IP_FAMILY = 1,
    CHUNK_IP_PROTOCOL = 2,
    CHUNK_SOURCE_IP = 3,
    CHUNK_DESTINATION_IP = 4,
    CHUNK_SOURCE_PORT = 7,
    CHUNK_DESTINATION_PORT = 8,
    CHUNK_SECONDS = 9,
    CHUNK_MICROSECONDS = 10,
    CHUNK_PAYLOAD_TYPE = 11,
    CHUNK_CAPTURE_ID = 12,
    CHUNK_PAYLOAD = 15,
    CHUNK_CORRELATION_ID = 17,
};

enum {
    HEADER_SIZE = 6, /* of the packet, and of each chunk */
    ROOM_FOR_CHUNKS = 256,
    GENERIC_VENDOR = 0,
    FAMILY_IPV4 = 2,
    PAYLOAD_SIP = 1,
};

struct hep {
    struct host_socket *socket;
    struct address collector;
    uint32_t capture_id;
    bool is_failing;
    char packet[ROOM_FOR_CHUNKS + TRACE_MAX_MESSAGE];
};

static char *put(char *at, uint32_t value, size_t size)
{
    while (size-- > 0)
        *at++ = (char)(value >> (8 * size));
    return at;
}

static char *begin_chunk(char *at, enum chunk_type type, size_t size)
{
    return put(put(put(at, GENERIC_VENDOR, 2), type, 2), (uint32_t)(HEADER_SIZE + size), 2);
}

static char *put_number(char *at, enum chunk_type type, uint32_t value, size_t size)
{
    return put(begin_chunk(at, type, size), value, size);
}

static char *put_octets(char *at, enum chunk_type type, const char *octets, size_t length)
{
    return mempcpy(begin_chunk(at, type, length), octets, length);
}

static size_t encode(struct hep *hep, const struct trace_record *record)
{
    const struct trace_message *message = &record->message;
    struct address source = message->is_sent ? message->local : message->remote;
    struct address destination = message->is_sent ? message->remote : message->local;
    bool is_datagram = message->remote.transport == TRANSPORT_UDP;
    char *at = hep->packet + HEADER_SIZE;

    at = put_number(at, CHUNK_IP_FAMILY, FAMILY_IPV4, 1);
    at = put_number(at, CHUNK_IP_PROTOCOL, is_datagram ? IPPROTO_UDP : IPPROTO_TCP, 1);
    at = put_number(at, CHUNK_SOURCE_IP, source.ip, 4);
    at = put_number(at, CHUNK_DESTINATION_IP, destination.ip, 4);
    at = put_number(at, CHUNK_SOURCE_PORT, source.port, 2);
    at = put_number(at, CHUNK_DESTINATION_PORT, destination.port, 2);
    at = put_number(at, CHUNK_SECONDS, (uint32_t)(record->time / 1000), 4);
    at = put_number(at, CHUNK_MICROSECONDS, (uint32_t)(record->time % 1000 * 1000), 4);
    at = put_number(at, CHUNK_PAYLOAD_TYPE, PAYLOAD_SIP, 1);
    at = put_number(at, CHUNK_CAPTURE_ID, hep->capture_id, 4);
    if (record->call_id[0])
        at = put_octets(at, CHUNK_CORRELATION_ID, record->call_id, strlen(record->call_id));
    at = put_octets(at, CHUNK_PAYLOAD, message->octets, message->length);

    size_t length = (size_t)(at - hep->packet);

    put(mempcpy(hep->packet, "HEP3", 4), (uint32_t)length, 2);
    return length;
}

void hep_send(struct hep *hep, const struct trace_record *record)
{
    int error = host_socket_send(hep->socket, hep->collector, hep->packet, encode(hep, record));

    count(error ? COUNT_HEP_SEND_ERRORS : COUNT_HEP_SENT);
    if (error && !hep->is_failing)
        log_warning(NULL, "cannot send to the HEP collector %s: %s",
                    address_text(hep->collector).text, strerror(error));
    hep->is_failing = error != 0;
}

static void ignore(void *owner, struct address source, const char *data, size_t length)
{
    (void)owner, (void)source, (void)data, (void)length;
}

static void destroy(void *data)
{
    host_socket_close(((struct hep *)data)->socket);
}

int hep_open(struct hep **opened, const struct trace_config *config, uint8_t dscp)
{
    struct hep *hep = mem_zalloc(sizeof *hep, destroy);

    if (!hep)
        return ENOMEM;
    hep->collector = config->hep_collector;
    hep->capture_id = config->hep_capture_id;

    int error = host_socket_open(&hep->socket, config->hep_source, dscp, ignore, NULL);

    *opened = error ? mem_deref(hep) : hep;
    return error;
}
