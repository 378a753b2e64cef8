#include "line.h"

#include "tally.h"

enum {
    /* Longer than the longest chain of forwardings can ring. */
    LONGEST_RINGING = 1200 * SECOND,
};

static void cancel_if_possible(struct line *line)
{
    if (!line->wants_to_cancel || line->has_cancelled || !line->invite->has_progress)
        return;
    line->has_cancelled = true;
    request_cancel(line->invite);
}

static void stop_waiting(void *owner)
{
    struct line *line = owner;

    if (line->state == LINE_CALLING)
        line_end(line);
}

void caller_give_up(void *owner)
{
    struct line *line = owner;

    if (line->state != LINE_CALLING || line->wants_to_cancel)
        return;
    line->wants_to_cancel = true;
    cancel_if_possible(line);
    after(TRANSACTION_TIMEOUT, stop_waiting, line);
}

static void lose_patience(void *owner)
{
    struct line *line = owner;

    if (line->state == LINE_CALLING && line_is_remembered(line, line->progress_at) &&
        !*note("final", line->call_id, "", ""))
        breach("forgotten", "the INVITE of %s got no final response", line->call_id);
    caller_give_up(line);
}

static void take_dialog(struct line *line, const struct wire *response)
{
    if (!same(line->remote_tag, response->to_tag))
        line->rseq = 0;
    line->remote_tag = response->to_tag;
}

static void on_progress(struct line *line, const struct wire *response)
{
    unsigned rseq = number_in(wire_header(response, "RSeq"));

    if (!line->progress_at)
        line->progress_at = world.now;
    if (response->status > 100)
        take_dialog(line, response);
    if (rseq && (!line->rseq || rseq == line->rseq + 1)) {
        bool answers = !line->invite->has_offer && wire_has_sdp(response);

        line->rseq = rseq;
        request_send(line, "PRACK",
                     printed("RAck: %u %u INVITE\r\n%s", rseq, response->cseq,
                             line_body(line, answers ? "sendrecv" : NULL)),
                     NULL);
    }
    cancel_if_possible(line);
}

static void on_answer(struct request *invite, const struct wire *response)
{
    struct line *line = invite->line;

    if (line->state != LINE_CALLING) {
        /* Any other answer is left to time out. */
        if (line->confirmed_at && same(line->remote_tag, response->to_tag))
            request_acknowledge(invite, response);
        return;
    }
    take_dialog(line, response);
    line->target = text_after(wire_header(response, "Contact"), "<", ">");
    line->invite = NULL;
    request_acknowledge(invite, response);
    talk_take_timer(line, response);
    talk_begin(line);
    if (line->replaces)
        tally(TALLY_REPLACEMENTS);
    if (line->has_cancelled)
        tally(TALLY_CROSSED_CANCELS);
    if (line->wants_to_cancel)
        talk_hang_up(line);
}

static void on_response(struct request *invite, const struct wire *response)
{
    struct line *line = invite->line;

    if (response && response->status / 100 == 2)
        on_answer(invite, response);
    else if (line->state != LINE_CALLING)
        return;
    else if (response && response->status < 200)
        on_progress(line, response);
    else
        line_end(line);
}

/* The caller is transferred while its call still rings (TS 103 389 6.4.12.3.2). */
static void replace_early(void *owner)
{
    struct line *line = owner;

    if (line->state == LINE_CALLING && line->remote_tag[0])
        talk_replace(line);
}

struct line *caller_dial(struct neighbour *from, uint32_t ip, const char *number,
                         const char *headers)
{
    struct line *line = line_new(from, ip);
    bool is_gsmr = from->kind == NEIGHBOUR_GSMR;
    unsigned claimed = is_gsmr ? between(0, 4) : between(0, NO_PRIORITY);

    line->call_id = printed("call-%u", line->number);
    line->local = line_uri(from, from->number, from->domain);
    line->remote = line->target = line_uri(from, number, from->gateway_domain);
    line->priority = claimed > from->highest_priority ? claimed : from->highest_priority;
    line->refreshes = true;
    line->invite = request_send(
        line, "INVITE",
        printed("%s%s%s%s%s%s", headers, line_abilities(line), talk_timer_request(line),
                is_gsmr ? "Require: 100rel, resource-priority\r\n"
                          "User-to-User: 0005067370050005F1;encoding=hex;content=gsmr-uui\r\n"
                        : "",
                claimed == NO_PRIORITY ? "" : printed("Resource-Priority: q735.%u\r\n", claimed),
                line_body(line, is_gsmr || chance(850) ? "sendrecv" : NULL)),
        on_response);
    after(LONGEST_RINGING, lose_patience, line);
    if (chance(120))
        after(between(0, chance(500) ? 100 : 6 * SECOND), caller_give_up, line);
    if (chance(40))
        after(between(20, 3 * SECOND), replace_early, line);
    return line;
}

void phone_call(struct neighbour *from, const char *number)
{
    caller_dial(from, from->listen_ip + between(1, from->address_count), number, "");
}
