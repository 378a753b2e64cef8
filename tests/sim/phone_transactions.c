/* RFC 3261 17 over UDP, as far as a well-behaved telephone needs it. */
#include "line.h"

#include <string.h>

#include "machine.h"

static const char no_body[] = "Content-Length: 0\r\n\r\n";

/* One sending of a response that is repeated. */
struct repetition {
    struct reply *reply;
    const char *text;
    unsigned interval;
    uint64_t since;
};

const char *line_uri(const struct neighbour *neighbour, const char *number, const char *host)
{
    return printed("sip:%s@%s%s", number, host,
                   neighbour->kind == NEIGHBOUR_GSMR ? ";user=gsmr" : "");
}

const char *line_contact(const struct line *line)
{
    return printed("Contact: <%s>\r\n",
                   line_uri(line->neighbour, line->neighbour->number, ip_text(line->ip).text));
}

const char *line_abilities(const struct line *line)
{
    const struct neighbour *neighbour = line->neighbour;

    return printed("%sAllow: INVITE, ACK, CANCEL, BYE, OPTIONS, PRACK, INFO%s\r\n"
                   "Supported: replaces%s%s\r\n",
                   line_contact(line), neighbour->has_update ? ", UPDATE" : "",
                   neighbour->has_100rel ? ", 100rel" : "", neighbour->has_timers ? ", timer" : "");
}

const char *line_body(struct line *line, const char *direction)
{
    if (!direction)
        return no_body;

    const char *sdp =
        printed("v=0\r\no=- %u %u IN IP4 %s\r\ns=-\r\nc=IN IP4 %s\r\nt=0 0\r\n"
                "m=audio %u RTP/AVP %s 101\r\na=rtpmap:101 telephone-event/8000\r\n"
                "a=%s\r\n",
                line->number, ++line->version, ip_text(line->ip).text, ip_text(line->ip).text,
                line_rtp_port(line), line->number % 3 ? "8 0" : "0 8", direction);

    return printed("Content-Type: application/sdp\r\nContent-Length: %zu\r\n\r\n%s", strlen(sdp),
                   sdp);
}

static void transmit(const struct line *line, const char *text, uint64_t *taken_at)
{
    if (!line->has_vanished)
        network_send(line->ip, text, taken_at);
}

static const char *compose(const struct line *line, const char *method, unsigned cseq,
                           const char *branch, const char *to_tag, const char *rest)
{
    return printed("%s %s SIP/2.0\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bK%u.%u%s\r\n"
                   "Max-Forwards: 70\r\nFrom: <%s>;tag=%s\r\nTo: <%s>%s%s\r\nCall-ID: %s\r\n"
                   "CSeq: %u %s\r\n%s",
                   method, line->target, ip_text(line->ip).text, line->number, cseq, branch,
                   line->local, line->tag, line->remote, to_tag[0] ? ";tag=" : "", to_tag,
                   line->call_id, cseq, method, rest);
}

static bool is_invite(const struct request *request)
{
    return same(request->method, "INVITE");
}

static void repeat_request(void *owner)
{
    struct request *request = owner;

    /* A re-INVITE is not waited for without end, as the first one may be. */
    if (request->is_over || (request->has_progress && request->line->state == LINE_CALLING))
        return;
    if (world.now - request->sent_at >= TRANSACTION_TIMEOUT) {
        request->is_over = true;
        if (request->handler)
            request->handler(request, NULL);
        return;
    }
    transmit(request->line, request->text, NULL);
    after(request->interval, repeat_request, request);
    if (is_invite(request) ? request->interval < TRANSACTION_TIMEOUT / 2 : request->interval < T2)
        request->interval *= 2;
}

static struct request *begin(struct request beginning)
{
    struct request *request = keep(sizeof *request);

    *request = beginning;
    request->next = request->line->requests;
    request->line->requests = request;
    request->sent_at = world.now;
    request->interval = T1;
    request->has_offer = strstr(request->text, "application/sdp") != NULL;
    repeat_request(request);
    return request;
}

struct request *request_send(struct line *line, const char *method, const char *rest,
                             response_handler *handler)
{
    unsigned cseq = ++line->cseq;

    return begin((struct request){.line = line,
                                  .method = method,
                                  .cseq = cseq,
                                  .text = compose(line, method, cseq, "", line->remote_tag, rest),
                                  .handler = handler});
}

void request_cancel(const struct request *invite)
{
    begin((struct request){.line = invite->line,
                           .method = "CANCEL",
                           .cseq = invite->cseq,
                           .text = compose(invite->line, "CANCEL", invite->cseq, "", "", no_body)});
}

void request_acknowledge(struct request *invite, const struct wire *response)
{
    struct line *line = invite->line;
    bool succeeded = response->status < 300;
    bool answers = succeeded && !invite->has_offer && wire_has_sdp(response);

    if (!invite->ack || !strstr(invite->ack, response->to_tag))
        invite->ack = compose(line, "ACK", invite->cseq, succeeded ? ".ack" : "", response->to_tag,
                              line_body(line, answers ? talk_answer_to(line, response) : NULL));
    transmit(line, invite->ack,
             succeeded && !line->invited && invite->cseq == 1 ? &line->settled_at : NULL);
}

void request_take_response(struct line *line, const struct wire *response)
{
    struct request *request = line->requests;

    while (request && !(request->cseq == response->cseq && wire_is(response, request->method)))
        request = request->next;
    if (!request)
        breach("conformance", "a response to no request\n%s", response->text);

    bool was_over = request->is_over;

    if (is_invite(request) && response->status >= 300)
        request_acknowledge(request, response);
    if (was_over && !(is_invite(request) && response->status / 100 == 2))
        return;
    request->is_over = response->status >= 200;
    request->has_progress = is_invite(request);
    if (request->handler)
        request->handler(request, response);
}

struct reply *reply_begin(struct line *line, const struct wire *request)
{
    struct reply *reply = line->replies;

    while (reply && !(same(reply->request->branch, request->branch) &&
                      wire_is(reply->request, request->method)))
        reply = reply->next;
    if (reply) {
        if (reply->text)
            transmit(line, reply->text, NULL);
        return NULL;
    }
    reply = keep(sizeof *reply);
    *reply = (struct reply){line->replies, line, request};
    line->replies = reply;
    return reply;
}

static void give_up_repeating(struct reply *reply)
{
    reply->is_repeated = false;
    if (reply->status < 200)
        callee_refuse(reply->line, 500);
    else if (reply->status < 300)
        talk_hang_up(reply->line);
}

static void repeat_reply(void *owner)
{
    struct repetition *repetition = owner;
    struct reply *reply = repetition->reply;

    if (!reply->is_repeated || reply->text != repetition->text)
        return;
    if (world.now - repetition->since >= TRANSACTION_TIMEOUT) {
        give_up_repeating(reply);
        return;
    }
    transmit(reply->line, reply->text, NULL);
    if (repetition->interval < T2)
        repetition->interval *= 2;
    after(repetition->interval, repeat_reply, repetition);
}

void reply_send(struct reply *reply, unsigned status, const char *rest)
{
    const struct wire *request = reply->request;
    struct line *line = reply->line;
    bool is_tagged = request->to_tag[0] || status == 100;
    /* A later one may find that the gateway's transaction has timed out. */
    bool is_timely = status < 200 && world.now - line->began < T2;

    reply->status = status;
    reply->text =
        printed("SIP/2.0 %u Whatever\r\nVia: %s\r\nFrom: %s\r\nTo: %s%s%s\r\n"
                "Call-ID: %s\r\nCSeq: %u %s\r\n%s",
                status, wire_header(request, "Via"), wire_header(request, "From"),
                wire_header(request, "To"), is_tagged ? "" : ";tag=", is_tagged ? "" : line->tag,
                request->call_id, request->cseq, request->method, rest);
    reply->is_repeated = wire_is(request, "INVITE") && (status >= 200 || strstr(rest, "RSeq: "));
    transmit(line, reply->text, is_timely ? &line->settled_at : NULL);
    if (reply->is_repeated) {
        struct repetition *repetition = keep(sizeof *repetition);

        *repetition = (struct repetition){reply, reply->text, T1, world.now};
        after(T1, repeat_reply, repetition);
    }
}

void reply_plainly(struct reply *reply, unsigned status)
{
    reply_send(reply, status, no_body);
}

void reply_take_ack(struct line *line, const struct wire *ack)
{
    for (struct reply *reply = line->replies; reply; reply = reply->next) {
        if (reply->request->cseq != ack->cseq || !wire_is(reply->request, "INVITE") ||
            reply->status < 200)
            continue;
        reply->is_repeated = false;
        if (reply == line->invited && line->state == LINE_ANSWERED)
            talk_begin(line);
    }
}
