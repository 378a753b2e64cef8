#include "sip/triage.h"

#include "sip/dialog.h"
#include "sip/shedding.h"
#include "sip/skim.h"
#include "sip/uri.h"

static int claimed_priority(struct pl values)
{
    while (values.l > 0) {
        struct pl level = span_take(&values, ',');
        uint32_t priority;

        if (span_is(span_take(&level, '.'), "q735") && span_to_number(level, &priority) &&
            priority <= MLPP_LOWEST_PRIORITY)
            return (int)priority;
    }
    return PRIORITY_NOT_GIVEN;
}

/* As called_uri(). */
static struct pl skim_called_uri(const struct sip_peer *peer, struct pl request_uri, struct pl to)
{
    struct name_address address;

    if (!peer->profile->called_number_in_to)
        return request_uri;
    return name_address_parse(to, &address) ? address.uri : span_of("");
}

enum lane_kind triage(const struct sip_peer *peer, struct pl text)
{
    text = span_trim(text);

    struct pl rest = text;
    struct pl line = span_take_line(&rest);
    struct pl first = span_take(&line, ' ');
    struct pl to_tag = {0};

    if (span_is(first, "SIP/2.0"))
        return LANE_ONGOING;

    enum method method = method_of(first);
    struct pl to = skim_header(text, "To", "t");

    span_parameter(to, "tag", &to_tag);
    if (method == METHOD_ACK && shedding_made_tag(to_tag))
        return LANE_KINDS;
    if (to_tag.l > 0)
        return LANE_ONGOING;
    /* A CANCEL must not overtake an INVITE that still waits, in whichever lane. */
    if (method == METHOD_CANCEL)
        return dialog_any_with(peer, skim_header(text, "Call-ID", "i")) ? LANE_ONGOING
                                                                        : LANE_ROUTINE;
    if (method != METHOD_INVITE)
        return LANE_UPKEEP;

    enum {
        REPLACES,
        PRIORITY,
        WANTED
    };
    struct skimmed wanted[WANTED] = {[REPLACES] = {"Replaces"}, [PRIORITY] = {"Resource-Priority"}};

    skim_headers(text, wanted, WANTED);
    if (wanted[REPLACES].value.l > 0)
        return LANE_ONGOING;
    line = span_trim(line);
    return shedding_priority(peer, claimed_priority(wanted[PRIORITY].value),
                             skim_called_uri(peer, span_take(&line, ' '), to));
}
