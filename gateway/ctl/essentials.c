#include "ctl/essentials.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/printable.h"
#include "dss1/q931.h"
#include "sip/skim.h"

enum {
    LONGEST_DETAIL = 32,
};

/* Adds nothing for an empty value. */
static void add_detail(struct text *details, const char *label, struct pl value)
{
    if (value.l == 0)
        return;
    text_format(details, "%s%s", details->length ? ", " : "", label);
    text_add_bytes(details, value.p, MIN(value.l, LONGEST_DETAIL));
}

static void add_number_detail(struct text *details, const char *label, unsigned value)
{
    text_format(details, "%s%s %u", details->length ? ", " : "", label, value);
}

static struct pl user_of(struct pl uri)
{
    const char *colon = pl_strchr(&uri, ':');
    const char *at_sign = pl_strchr(&uri, '@');

    if (!colon || !at_sign || at_sign < colon)
        return span_of("");
    return span_head((struct pl){colon + 1, (size_t)(at_sign - colon - 1)});
}

/* The rest of the first line that starts so, or a span with a NULL pointer. */
static struct pl line_after(struct pl text, const char *start)
{
    size_t length = strlen(start);

    while (text.l > 0) {
        struct pl line = span_take_line(&text);

        if (line.l >= length && span_is((struct pl){line.p, length}, start))
            return (struct pl){line.p + length, line.l - length};
    }
    return (struct pl){0};
}

static void describe_body(struct text *details, struct pl text)
{
    static const char *const directions[] = {"a=sendonly", "a=recvonly", "a=inactive"};
    const char *direction = "a=sendrecv";

    add_detail(details, "", line_after(text, "action="));
    if (!line_after(text, "m=").p)
        return;
    for (size_t i = 0; i < LENGTH_OF(directions); i++) {
        if (line_after(text, directions[i]).p)
            direction = directions[i];
    }
    add_detail(details, line_after(text, "a=crypto:").p ? "SRTP " : "SDP ",
               span_of(direction + strlen("a=")));
}

static void describe_invite(struct text *details, struct pl text, struct pl uri)
{
    struct pl priority = skim_header(text, "Resource-Priority", NULL);

    if (span_parameter(skim_header(text, "To", "t"), "tag", NULL))
        add_detail(details, "", span_of("in dialog"));
    else
        add_detail(details, "to ", user_of(uri));
    if (priority.l == strlen("q735.0") && span_is((struct pl){priority.p, priority.l - 1}, "q735."))
        pl_advance(&priority, (ssize_t)priority.l - 1);
    add_detail(details, "priority ", priority);
    if (skim_header(text, "Replaces", NULL).l > 0)
        add_detail(details, "", span_of("replaces"));
}

static void describe_sip(struct text *name, struct text *details, struct pl text)
{
    struct pl rest = text;
    struct pl line = span_take_line(&rest);
    struct pl first = span_take(&line, ' ');
    struct pl reasons = skim_header(text, "Reason", NULL);

    if (span_is(first, "SIP/2.0")) {
        struct pl method = skim_header(text, "CSeq", NULL);

        span_take(&method, ' ');
        text_add_bytes(name, line.p, MIN(line.l, name->capacity - 1));
        if (!span_is(span_trim(method), "INVITE"))
            add_detail(details, "for ", span_trim(method));
    } else {
        text_add_bytes(name, first.p, MIN(first.l, name->capacity - 1));
        if (span_is(first, "INVITE"))
            describe_invite(details, text, line);
    }
    while (reasons.l > 0) {
        struct pl reason = span_take(&reasons, ',');
        struct pl cause = {0};

        if (span_parameter(reason, "cause", &cause))
            add_detail(details, span_is(span_head(reason), "Q.850") ? "cause " : "reason ", cause);
    }
    add_detail(details, "to ", user_of(skim_header(text, "Refer-To", "r")));
    describe_body(details, text);
}

static void describe_q931(struct text *name, struct text *details, struct pl octets)
{
    struct q931_message message;

    q931_decode((const uint8_t *)octets.p, octets.l, &message);

    const struct rose_component *request =
        rose_find(&message.facility, ROSE_INVOKE, ROSE_MLPP_CALL_REQUEST);

    text_add(name, q931_type_name(message.type));
    add_detail(details, "to ", span_of(message.called.digits));
    if (request)
        add_number_detail(details, "priority", request->precedence.level);
    if (message.channel.present && message.channel.selection == Q931_THIS_CHANNEL)
        add_number_detail(details, "timeslot", message.channel.timeslot);
    if (message.cause.present)
        add_number_detail(details, "cause", message.cause.value);
    if (q931_has_progress(&message, Q931_INBAND_AVAILABLE))
        add_detail(details, "", span_of("in-band"));
    for (size_t i = 0; i < message.notification_count; i++) {
        if (message.notifications[i] == Q931_REMOTE_HOLD)
            add_detail(details, "", span_of("hold"));
        else if (message.notifications[i] == Q931_REMOTE_RETRIEVAL)
            add_detail(details, "", span_of("retrieval"));
    }
}

static void keep_to_ascii(struct text *text)
{
    for (size_t i = 0; i < text->length; i++) {
        if (text->start[i] < ' ' || text->start[i] > '~')
            text->start[i] = '?';
    }
}

static void write_lines(struct text *text, struct pl message)
{
    while (message.l > 0) {
        struct pl line = span_take_line(&message);

        text_add_printable(text, line.p, line.l);
        text_add(text, "\n");
    }
}

static void write_hex(struct text *text, struct pl octets)
{
    for (size_t i = 0; i < octets.l; i++)
        text_format(text, "%02x%c", (uint8_t)octets.p[i],
                    i % 16 == 15 || i + 1 == octets.l ? '\n' : ' ');
}

bool essentials_read(struct essentials *read, bool is_sip, const char *octets, size_t length)
{
    size_t size = length * strlen("\\xff") + sizeof "\n";
    struct pl message = {octets, length};

    read->text = malloc(size);
    if (!read->text)
        return false;

    struct text name = text_in(read->name, sizeof read->name);
    struct text details = text_in(read->details, sizeof read->details);
    struct text text = text_in(read->text, size);

    if (is_sip) {
        describe_sip(&name, &details, message);
        write_lines(&text, message);
    } else {
        describe_q931(&name, &details, message);
        write_hex(&text, message);
    }
    keep_to_ascii(&name);
    keep_to_ascii(&details);
    return true;
}
