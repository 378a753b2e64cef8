/* The rig's one socket, and neighbours that agree to everything. */
#include <string.h>

#include "base/host.h"
#include "base/timer.h"
#include "rig.h"
#include "sip/body.h"
#include "sip/compose.h"

struct datagram {
    struct timer timer;
    struct address source;
    size_t length;
    char data[];
};

static struct host_socket {
    host_datagram_handler *handler;
    void *owner;
} only_socket;

bool rig_neighbours_answer;
char rig_gateway_tag[32];

static void arrive(void *owner)
{
    struct datagram *datagram = owner;

    only_socket.handler(only_socket.owner, datagram->source, datagram->data, datagram->length);
    mem_deref(datagram);
}

void rig_deliver(struct address source, const char *data, size_t length)
{
    struct datagram *datagram = mem_zalloc(sizeof *datagram + length, NULL);

    datagram->source = source;
    datagram->length = length;
    memcpy(datagram->data, data, length);
    timer_start(&datagram->timer, 1, arrive, datagram);
}

static struct packet *agreement(const struct message *request, struct address neighbour)
{
    struct address_text ip = ip_text(neighbour.ip);
    struct content content;

    content_init(&content);
    text_format(&content.headers, "Contact: <sip:%s>\r\n", ip.text);
    if (request->method == METHOD_INVITE) {
        content.type = TYPE_SDP;
        text_format(&content.body,
                    "v=0\r\nc=IN IP4 %s\r\nm=audio 5000 RTP/AVP 8\r\na=crypto:1 "
                    "AES_CM_128_HMAC_SHA1_80 inline:MDEyMzQ1Njc4OTAxMjM0NTY3ODkwMTIzNDU2Nzg5\r\n",
                    ip.text);
    }
    return compose_response(request, 200, "theirs", NULL, &content);
}

static struct packet *acknowledgement(const struct message *response, struct address neighbour)
{
    struct request ack = {.method = METHOD_ACK,
                          .uri = response->to.uri,
                          .from = response->from,
                          .to = response->to,
                          .call_id = response->call_id,
                          .cseq = response->cseq,
                          .max_forwards = MAX_FORWARDS};

    pl_strcpy(&response->to.tag, rig_gateway_tag, sizeof rig_gateway_tag);
    return compose_request(&ack, neighbour, "z9hG4bKack");
}

static struct packet *answer_to(const struct message *message, struct address neighbour)
{
    if (!rig_neighbours_answer || message->fault.status)
        return NULL;
    if (message->is_request)
        return message->method == METHOD_ACK ? NULL : agreement(message, neighbour);
    return message->method == METHOD_INVITE && message->status == 200
               ? acknowledgement(message, neighbour)
               : NULL;
}

int host_socket_open(struct host_socket **socket, struct address local, uint8_t dscp,
                     host_datagram_handler *handler, void *owner)
{
    (void)local;
    (void)dscp;
    only_socket = (struct host_socket){handler, owner};
    *socket = &only_socket;
    return 0;
}

int host_socket_send(struct host_socket *socket, struct address destination, const char *data,
                     size_t length)
{
    struct message *message = message_parse(data, length, destination);
    struct packet *answer = answer_to(message, destination);

    (void)socket;
    if (answer)
        rig_deliver(destination, answer->data, answer->length);
    mem_deref(answer);
    mem_deref(message);
    return 0;
}

void host_defer(host_deferred_handler *handler, void *owner)
{
    static struct timer timer;

    if (handler)
        timer_start(&timer, 0, handler, owner);
    else
        timer_stop(&timer);
}
