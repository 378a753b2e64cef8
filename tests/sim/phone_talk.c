#include "line.h"

#include <string.h>

#include "tally.h"

enum {
    SESSION_SECONDS = 120,
};

static void send_bye(struct line *line);

/* Without a session timer, nothing else would ever tell the gateway. */
static void on_bye_response(struct request *bye, const struct wire *response)
{
    if (!response && !bye->line->is_timed)
        send_bye(bye->line);
}

static void send_bye(struct line *line)
{
    request_send(line, "BYE", printed("Reason: Q.850;cause=16\r\n%s", line_body(line, NULL)),
                 on_bye_response);
}

void talk_hang_up(void *owner)
{
    struct line *line = owner;

    if (line->state != LINE_UP && line->state != LINE_ANSWERED)
        return;
    line_end(line);
    line->hang_up_at = world.now;
    send_bye(line);
}

const char *talk_answer_to(const struct line *line, const struct wire *offer)
{
    bool sends = !strstr(offer->body, "a=sendonly") && !strstr(offer->body, "a=inactive") &&
                 !same(line->direction, "inactive");
    bool receives = !strstr(offer->body, "a=recvonly") && !strstr(offer->body, "a=inactive") &&
                    same(line->direction, "sendrecv");

    if (sends)
        return receives ? "sendrecv" : "sendonly";
    return receives ? "recvonly" : "inactive";
}

static void offer(struct line *line, const char *method, const char *headers, bool describes);

static void refresh(void *owner)
{
    struct line *line = owner;
    bool by_update = line->neighbour->has_update && chance(700);

    if (line->state != LINE_UP || !line->refreshes || world.now < line->refresh_at)
        return;
    after((uint64_t)5 * SECOND, refresh, line);
    offer(line, by_update ? "UPDATE" : "INVITE", "", !by_update);
}

static void start_timer(struct line *line, unsigned seconds, bool refreshes)
{
    line->is_timed = seconds > 0;
    line->refreshes = line->is_timed && refreshes;
    line->refresh_at = world.now + seconds * SECOND / 2;
    if (line->refreshes)
        after(line->refresh_at - world.now, refresh, line);
}

const char *talk_timer_request(const struct line *line)
{
    if (!line->neighbour->has_timers)
        return "";
    return printed("Session-Expires: %d;refresher=%s\r\nMin-SE: 90\r\n", SESSION_SECONDS,
                   line->refreshes ? "uac" : "uas");
}

void talk_take_timer(struct line *line, const struct wire *response)
{
    start_timer(line, number_in(wire_header(response, "Session-Expires")),
                wire_lists(response, "Session-Expires", "uac"));
}

const char *talk_acceptance(struct line *line, const struct wire *request, bool describes)
{
    unsigned seconds =
        line->neighbour->has_timers ? number_in(wire_header(request, "Session-Expires")) : 0;

    start_timer(line, seconds, wire_lists(request, "Session-Expires", "uas"));
    return printed("%s%s%s", line_abilities(line),
                   seconds ? printed("Require: timer\r\nSession-Expires: %s\r\n",
                                     wire_header(request, "Session-Expires"))
                           : "",
                   line_body(line, describes ? talk_answer_to(line, request) : NULL));
}

static void on_response(struct request *request, const struct wire *response)
{
    if (!response || response->status == 481)
        talk_hang_up(request->line);
}

static void on_offer_response(struct request *request, const struct wire *response)
{
    struct line *line = request->line;
    bool succeeded = response && response->status / 100 == 2;

    if (response && response->status < 200)
        return;
    if (succeeded && same(request->method, "INVITE"))
        request_acknowledge(request, response);
    if (request != line->invite)
        return;
    line->invite = NULL;
    if (succeeded)
        talk_take_timer(line, response);
    else if (response && response->status == 491)
        after(between(0, 4 * SECOND), talk_change, line);
    on_response(request, response);
}

static void offer(struct line *line, const char *method, const char *headers, bool describes)
{
    if (line->invite)
        return;
    line->invite =
        request_send(line, method,
                     printed("%s%s%s%s", headers, line_abilities(line), talk_timer_request(line),
                             line_body(line, describes ? line->direction : NULL)),
                     on_offer_response);
}

void talk_change(void *owner)
{
    struct line *line = owner;
    const struct neighbour *neighbour = line->neighbour;

    if (line->state != LINE_UP || line->invite)
        return;
    if (neighbour->kind != NEIGHBOUR_GSMR && chance(150)) {
        offer(line, "INVITE", "", false);
    } else if (chance(200)) {
        offer(line, "INVITE",
              printed("P-Asserted-Identity: <%s>\r\nPrivacy: none\r\n",
                      line_uri(neighbour, site_any_number(), neighbour->domain)),
              true);
    } else {
        bool holds = same(line->direction, "sendrecv");

        line->direction = holds ? ONE_OF("sendonly", "inactive") : "sendrecv";
        outcome->tallies[TALLY_HOLDS] += holds;
        offer(line, neighbour->has_update && chance(200) ? "UPDATE" : "INVITE", "", true);
    }
}

static void send_command(struct line *line)
{
    const char *body = printed("Method=VGCS-Control\r\naction=%s\r\n",
                               ONE_OF("mute", "unmute", "mute", "unmute", "kill"));

    request_send(line, "INFO",
                 printed("Info-Package: etsi.groupcall.control\r\nContent-Type: text/plain\r\n"
                         "Content-Length: %zu\r\n\r\n%s",
                         strlen(body), body),
                 on_response);
}

static void refer(struct line *line, const char *number, const char *uri_headers)
{
    line->refers_with_replaces = uri_headers[0];
    request_send(line, "REFER",
                 printed("%sRefer-To: <sip:%s@%s%s>\r\n%s%s", line_contact(line), number,
                         line->neighbour->gateway_domain, uri_headers,
                         chance(100) ? "Refer-Sub: false\r\n" : "", line_body(line, NULL)),
                 on_response);
    if (chance(250))
        after(between(0, 2 * SECOND), talk_hang_up, line);
}

/* Whether the consulted party has answered by now, or still rings, or has gone. */
static void complete_transfer(void *owner)
{
    const struct line *consulting = owner;

    if (consulting->consults_for->state == LINE_UP && consulting->remote_tag[0])
        refer(consulting->consults_for, "0",
              printed("?Replaces=%s%%3Bto-tag%%3D%s%%3Bfrom-tag%%3D%s", consulting->call_id,
                      consulting->remote_tag, consulting->tag));
}

static void consult(struct line *line)
{
    struct line *consulting = caller_dial(line->neighbour, line->ip, site_any_number(), "");

    consulting->consults_for = line;
    after(between(100, 5 * SECOND), complete_transfer, consulting);
}

void talk_replace(struct line *line)
{
    const char *header = printed("Replaces: %s;to-tag=%s;from-tag=%s\r\n", line->call_id,
                                 line->remote_tag, line->tag);
    struct line *successor = caller_dial(line->neighbour, line->ip, "1001", header);

    successor->replaces = line;
}

static void act(void *owner)
{
    struct line *line = owner;
    bool may_refer = line->neighbour->kind != NEIGHBOUR_GSMR;
    unsigned choice = between(1, 100);

    if (line->state != LINE_UP)
        return;
    after(between(0, chance(300) ? 100 : 25 * SECOND), act, line);
    if (choice <= 45) {
        talk_change(line);
    } else if (choice <= 60) {
        send_command(line);
    } else if (choice <= 70 && may_refer) {
        refer(line, site_any_number(), "");
    } else if (choice <= 82 && may_refer) {
        consult(line);
    } else if (choice > 82 && choice <= 88) {
        talk_replace(line);
    }
}

static void leave(void *owner)
{
    struct line *line = owner;

    if (line->state == LINE_UP && line->is_timed && chance(200)) {
        line->has_vanished = true;
        line_end(line);
    }
    talk_hang_up(line);
}

void talk_begin(struct line *line)
{
    line->state = LINE_UP;
    line->confirmed_at = world.now;
    if (chance(750))
        after(between(0, chance(300) ? 100 : 10 * SECOND), act, line);
    after(between(0, chance(350) ? 300 * SECOND : 25 * SECOND), leave, line);
}

static void take_offer(struct line *line, struct reply *reply)
{
    const struct wire *request = reply->request;
    bool negotiates = wire_is(request, "INVITE") || wire_has_sdp(request);

    if (line->state < LINE_ANSWERED) {
        reply_plainly(reply, negotiates ? 500 : 200);
    } else if (negotiates && line->invite) {
        tally(TALLY_GLARE);
        reply_plainly(reply, 491);
    } else if (chance(60)) {
        reply_plainly(reply, number_in(ONE_OF("488", "500", "491", "405")));
    } else {
        if (wire_is(request, "INVITE") && chance(200))
            reply_plainly(reply, 100);
        reply_send(reply, 200, talk_acceptance(line, request, negotiates));
    }
}

static void take_notify(struct line *line, struct reply *reply)
{
    const struct wire *notify = reply->request;

    reply_plainly(reply, 200);
    if (starts_with(notify->body, "SIP/2.0 200"))
        tally(line->refers_with_replaces ? TALLY_ATTENDED_TRANSFERS : TALLY_BLIND_TRANSFERS);
    if (wire_lists(notify, "Subscription-State", "terminated") && chance(500))
        talk_hang_up(line);
}

void talk_take_request(struct line *line, struct reply *reply)
{
    const struct wire *request = reply->request;

    if (wire_is(request, "BYE")) {
        reply_plainly(reply, 200);
        callee_refuse(line, 487);
        line_end(line);
    } else if (wire_is(request, "INVITE") || wire_is(request, "UPDATE")) {
        take_offer(line, reply);
    } else if (wire_is(request, "NOTIFY")) {
        take_notify(line, reply);
    } else {
        reply_plainly(reply, 200);
    }
}
