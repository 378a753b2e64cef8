#include "line.h"

enum {
    /* Longer than any ring_timeout of the site. */
    LONGEST_RINGING = 200 * SECOND,
};

void callee_refuse(struct line *line, unsigned status)
{
    if (line->state != LINE_RINGING)
        return;

    const char *headers = "";

    if (status == 302)
        headers = printed("Contact: <%s>\r\n", line_uri(line->neighbour, site_any_number(),
                                                        line->neighbour->gateway_domain));
    else if (status == 422)
        headers = "Min-SE: 120\r\n";
    else if (status == 503 && chance(300))
        headers = "Retry-After: 5\r\n";
    line_end(line);
    /* A proxy passes on the failure of one fork only. */
    if (line->is_fork)
        line->invited->is_repeated = false;
    else
        reply_send(line->invited, status, printed("%s%s", headers, line_body(line, NULL)));
}

static void refuse(void *line)
{
    callee_refuse(line, number_in(ONE_OF("486", "480", "603", "404", "408", "503", "302", "422")));
}

static void ring(void *owner)
{
    struct line *line = owner;

    if (line->state != LINE_RINGING || line->invited->is_repeated)
        return;

    bool describes = !line->has_described && chance(300);

    line->has_described |= describes;
    reply_send(
        line->invited, number_in(ONE_OF("180", "180", "180", "183", "181")),
        printed("%s%s%s", line_contact(line),
                line->is_reliable ? printed("Require: 100rel\r\nRSeq: %u\r\n", ++line->rseq) : "",
                line_body(line, describes ? "sendrecv" : NULL)));
}

void callee_answer(void *owner)
{
    struct line *line = owner;

    if (line->state != LINE_RINGING)
        return;
    line->wants_to_answer = true;
    /* RFC 3262 3. */
    if (line->invited->is_repeated && line->has_described)
        return;
    line->state = LINE_ANSWERED;
    reply_send(line->invited, 200, talk_acceptance(line, line->invited->request, true));
}

void callee_take_prack(struct line *line, struct reply *prack)
{
    bool matches = number_in(wire_header(prack->request, "RAck")) == line->rseq;

    reply_plainly(prack, matches ? 200 : 481);
    if (!matches || line->state != LINE_RINGING)
        return;
    line->invited->is_repeated = false;
    if (line->wants_to_answer)
        callee_answer(line);
}

static void stop_ringing(void *owner)
{
    struct line *line = owner;

    if (line->state == LINE_RINGING && !line->is_fork && line->settled_at &&
        line_is_remembered(line, line->settled_at) && !line_was_told(line) &&
        !*note("acknowledged", line->call_id, "", ""))
        breach("forgotten", "%s rings on, and got no CANCEL", line->call_id);
    callee_refuse(line, 480);
}

static void take(struct line *line, struct reply *invite)
{
    const struct wire *request = invite->request;
    const char *priority = text_after(wire_header(request, "Resource-Priority"), ".", "");

    line->state = LINE_RINGING;
    line->began = *note("first sent", request->branch, "", "");
    line->invited = invite;
    line->call_id = request->call_id;
    line->local = text_after(wire_header(request, "To"), "<", ">");
    line->remote = text_after(wire_header(request, "From"), "<", ">");
    line->remote_tag = request->from_tag;
    line->remote_cseq = request->cseq;
    line->target = text_after(wire_header(request, "Contact"), "<", ">");
    line->priority = priority[0] ? number_in(priority) : NO_PRIORITY;
    line->is_reliable = line->neighbour->has_100rel;
    after(LONGEST_RINGING, stop_ringing, line);
}

static void fork_from(const struct line *first)
{
    struct line *line = line_new(first->neighbour, first->ip);

    line->is_fork = true;
    take(line, reply_begin(line, first->invited->request));
    after(between(0, SECOND), ring, line);
    after(between(0, 4 * SECOND), callee_answer, line);
}

void callee_take_invite(struct line *line, struct reply *invite)
{
    unsigned fate = between(1, 100);

    take(line, invite);
    if (fate <= 2) {
        line->has_vanished = true;
        line_end(line);
        return;
    }
    if (chance(700))
        reply_plainly(invite, 100);
    while (chance(600))
        after(between(0, SECOND), ring, line);
    if (line->neighbour->kind == NEIGHBOUR_SIP && chance(60))
        fork_from(line);
    if (fate <= 18)
        after(between(0, 2 * SECOND), refuse, line);
    else if (fate <= 93)
        after(between(0, chance(200) ? 50 : 4 * SECOND), callee_answer, line);
}
