/* Any octets as a SIP datagram, as a stream, and as a message for the trace. */
#include <string.h>

#include "messages.h"
#include "registrar/digest.h"
#include "sip/compose.h"
#include "sip/framer.h"
#include "sip/skim.h"

static bool is_part_of(struct pl part, struct pl whole)
{
    return lies_within(part.p, part.l, whole.p, whole.l);
}

static void check_parts(const struct message *message)
{
    CHECK(message->header_count <= MESSAGE_MAX_HEADERS);
    for (size_t i = 0; i < message->header_count; i++) {
        struct pl value = message->headers[i].value;

        CHECK(is_part_of(value, message->text));
        CHECK(!pl_strchr(&value, '\n') && !pl_strchr(&value, '\r'));
    }
    CHECK(is_part_of(message->body, message->text));
    CHECK(is_part_of(message->via.sentby, message->text));
    CHECK(is_part_of(message->via.branch, message->text));
    if (message->fault.status)
        return;
    CHECK(span_is_word(message->call_id));
    CHECK(message->is_request ? span_is_word(message->request_uri)
                              : message->status >= 100 && message->status <= 699);
}

/* The response to a sound request must find its way back to the transaction. */
static void check_response(const struct message *request)
{
    if (!request->is_request || !can_be_answered(request))
        return;

    struct packet *packet = compose_response(request, 400, "ours", NULL, NULL);
    struct message *response = packet ? message_parse(packet->data, packet->length, SOURCE) : NULL;

    if (response && !request->fault.status && response->fault.status != 513 &&
        message_header(response, HEADER_TO).l <= MESSAGE_MAX_FIELD &&
        message_header(response, HEADER_VIA).l <= MESSAGE_MAX_FIELD) {
        CHECK(response->status == 400 && response->body.l == 0);
        CHECK(pl_cmp(&response->call_id, &request->call_id) == 0);
        CHECK(response->cseq == request->cseq && response->method == request->method);
        CHECK(pl_cmp(&response->from.tag, &request->from.tag) == 0);
    }
    mem_deref(response);
    mem_deref(packet);
}

/* No digest that we would check may be read from the trace. */
static void check_masking(struct pl input)
{
    struct message *masked = masked_message(input.p, input.l);
    struct pl header = message_header(masked, HEADER_AUTHORIZATION);
    struct credentials credentials;

    if (header.p && credentials_parse(header, &credentials) == CREDENTIALS_READ &&
        credentials.response.l >= MD5_STR_SIZE - 1)
        CHECK(pl_strchr(&credentials.response, 'X'));
    mem_deref(masked);
}

/* A hash of the messages that a stream yields when it comes in pieces of this size. */
static uint32_t frames_of(struct pl stream, size_t piece_size)
{
    static struct framer framer;
    uint32_t hash = 0;

    framer.empty_lines = framer.length = framer.whole_length = 0;
    while (stream.l > 0) {
        struct pl piece = {stream.p, MIN(stream.l, piece_size)};
        struct frame frame = framer_read(&framer, &piece, SOURCE);

        CHECK(piece.p > stream.p || frame.kind == FRAME_BROKEN);
        pl_advance(&stream, piece.p - stream.p);
        if (frame.message)
            hash = 31 * hash + hash_joaat_pl(&frame.message->text) + frame.kind;
        if (frame.kind == FRAME_BROKEN) {
            CHECK(frame.message && frame.message->fault.status);
            stream.l = 0;
        }
        mem_deref(frame.message);
    }
    return hash;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct pl input = {(const char *)data, size};
    struct message *message = message_parse(input.p, input.l, SOURCE);

    check_parts(message);
    check_response(message);
    if (!message->fault.status)
        check_fields(message);
    mem_deref(message);

    CHECK(is_part_of(skim_header(input, "Call-ID", "i"), input));
    check_masking(input);
    CHECK(frames_of(input, size) == frames_of(input, 1 + size % 7));
    return 0;
}
