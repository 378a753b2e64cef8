#include "line.h"

#include "machine.h"
#include "tally.h"

enum {
    MOST_LINES = 20000,
    FIRST_RTP_PORT = 10000,
    /* Chances that a telephone does the one thing that collides with a message on its way. */
    MISCHIEF = 150,
};

static struct line *lines[MOST_LINES]; /* by number, from 1 */
static unsigned last_number;
static size_t in_use;

struct line *line_new(struct neighbour *neighbour, uint32_t ip)
{
    struct line *line = keep(sizeof *line);

    if (++last_number == MOST_LINES)
        breach("simulator", "too many lines");
    lines[last_number] = line;
    *line = (struct line){
        .number = last_number,
        .neighbour = neighbour,
        .ip = ip,
        .tag = printed("t%u", last_number),
        .remote_tag = "",
        .direction = "sendrecv",
        .began = world.now,
    };
    in_use++;
    return line;
}

void line_end(struct line *line)
{
    in_use -= line->state != LINE_ENDED;
    line->state = LINE_ENDED;
}

size_t phones_in_use(void)
{
    return in_use;
}

static struct line *line_numbered(unsigned number)
{
    return number <= last_number ? lines[number] : NULL;
}

static struct line *line_tagged(const char *tag)
{
    return tag[0] == 't' ? line_numbered(number_in(tag + 1)) : NULL;
}

uint16_t line_rtp_port(const struct line *line)
{
    return (uint16_t)(FIRST_RTP_PORT + 2 * line->number);
}

bool phone_sends_media_from(uint16_t port)
{
    const struct line *line = line_numbered((unsigned)(port - FIRST_RTP_PORT) / 2);

    return line && line->state != LINE_ENDED;
}

/* The number of the line that an INVITE has made, for its repeats and its CANCEL. */
static uint64_t *line_invited_by(const struct wire *request)
{
    return note("invited", request->branch, "", "");
}

static struct line *line_for(const struct wire *message)
{
    if (message->status)
        return line_tagged(message->from_tag);
    if (message->to_tag[0])
        return line_tagged(message->to_tag);
    return line_numbered((unsigned)*line_invited_by(message));
}

bool line_was_told(const struct line *line)
{
    return *note("ended", line->call_id, line->tag, line->remote_tag) ||
           (line->invited && *note("cancelled", line->invited->request->branch, "", ""));
}

bool line_is_remembered(const struct line *line, uint64_t moment)
{
    /* A gateway that is short of memory as it starts may lose anything. */
    bool is_safe = moment && !world.weather.failing_allocations;

    return !killed_between(line->began, is_safe ? moment + JOURNALLED_WITHIN_MS : world.now);
}

bool phone_has_long_talked_from(uint16_t port)
{
    const struct line *line = line_numbered((unsigned)(port - FIRST_RTP_PORT) / 2);

    return line && line->confirmed_at && world.now > line->confirmed_at + JOURNALLED_WITHIN_MS;
}

static void note_what_is_told(const struct wire *message)
{
    bool refuses = message->status >= 300 && wire_is(message, "INVITE");
    struct line *line = line_for(message);

    if (!message->status && wire_is(message, "CANCEL"))
        *note("cancelled", message->branch, "", "") = true;
    if (!message->status && wire_is(message, "INVITE") &&
        !*note("first sent", message->branch, "", ""))
        *note("first sent", message->branch, "", "") = world.now;
    /* Once another fork has answered, ending the rest falls to the proxy. */
    if (wire_is(message, "ACK") && line && line->is_fork)
        *note("acknowledged", message->call_id, "", "") = true;
    if (!line)
        return;
    if (!message->status && wire_is(message, "BYE"))
        *note("ended", line->call_id, line->tag, message->from_tag) = true;
    if (!line->invited && message->cseq == 1 && message->status >= 200 &&
        wire_is(message, "INVITE"))
        *note("final", line->call_id, "", "") = true;
    /* An INVITE is refused with cause 8 only as a victim. */
    if (line->priority == 0 && (refuses || !message->status) &&
        same(text_after(wire_header(message, "Reason"), "cause=", ";"), "8"))
        breach("precedence", "an emergency call is pre-empted\n%s", message->text);
    /* Each peer hangs up in the end, so this finds every dialog that was dropped in silence. */
    if (message->status && wire_is(message, "BYE") && line->confirmed_at &&
        line_is_remembered(line, line->invited ? line->confirmed_at : line->settled_at) &&
        !(*note("bye answered", line->call_id, line->tag, ""))++ && message->status == 481 &&
        world.now - line->hang_up_at < TRANSACTION_TIMEOUT && !line_was_told(line))
        breach("forgotten", "the gateway dropped a dialog and sent no BYE\n%s", message->text);
}

void phone_overhear(const struct wire *message)
{
    struct line *line = line_for(message);

    note_what_is_told(message);
    if (!line || !chance(MISCHIEF))
        return;
    if (!message->status && wire_is(message, "CANCEL"))
        after(0, callee_answer, line);
    else if (!message->status && wire_is(message, "BYE"))
        after(0, talk_hang_up, line);
    else if (!message->status && message->to_tag[0] && !wire_is(message, "ACK"))
        after(0, talk_change, line);
    else if (message->status == 200 && wire_is(message, "INVITE") && chance(300))
        after(0, caller_give_up, line);
}

static void take_outside_a_dialog(uint32_t ip, const struct wire *request)
{
    struct line *line = line_new(site_neighbour_at(ip), ip);
    struct reply *reply = reply_begin(line, request);

    if (wire_is(request, "INVITE")) {
        *line_invited_by(request) = line->number;
        callee_take_invite(line, reply);
        return;
    }
    line_end(line);
    reply_plainly(reply, wire_is(request, "OPTIONS") ? 200 : 481);
}

static void take_request(struct line *line, const struct wire *request)
{
    struct reply *reply = reply_begin(line, request);

    if (!reply)
        return;
    if (wire_is(request, "CANCEL")) {
        reply_plainly(reply, 200);
        if (line->state == LINE_ANSWERED)
            tally(TALLY_CROSSED_CANCELS);
        callee_refuse(line, 487);
    } else if (wire_is(request, "PRACK") && line->invited) {
        callee_take_prack(line, reply);
    } else if (line->state == LINE_ENDED || !same(request->from_tag, line->remote_tag)) {
        reply_plainly(reply, 481);
    } else if (request->cseq < line->remote_cseq) {
        reply_plainly(reply, 500);
    } else {
        line->remote_cseq = request->cseq;
        talk_take_request(line, reply);
    }
}

void phone_receive(uint32_t ip, const struct wire *message)
{
    struct line *line = line_for(message);

    if (line && line->has_vanished)
        return;
    if (!line && !message->status && !wire_is(message, "ACK"))
        take_outside_a_dialog(ip, message);
    else if (!line)
        breach("conformance", "a response or ACK that nobody asked for\n%s", message->text);
    else if (message->status)
        request_take_response(line, message);
    else if (wire_is(message, "ACK"))
        reply_take_ack(line, message);
    else
        take_request(line, message);
}
