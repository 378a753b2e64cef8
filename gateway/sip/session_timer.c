#include "sip/session_timer.h"

#include "sip/fields.h"

enum {
    LONGEST_MARGIN_MS = 32000, /* RFC 4028 10 */
    SHORTEST_SECONDS = 90,
    LONGEST_LEARNED_SECONDS = 86400,
};

enum refresher {
    REFRESHER_UNNAMED,
    REFRESHER_UAC,
    REFRESHER_UAS,
};

struct session_expires {
    uint32_t seconds; /* 0 when the header is absent or bad */
    enum refresher refresher;
};

static uint32_t seconds_in(const struct message *message, enum header_id id)
{
    uint32_t seconds = 0;

    span_to_number(span_head(message_header(message, id)), &seconds);
    return seconds;
}

static struct session_expires read_session_expires(const struct message *message)
{
    struct session_expires read = {seconds_in(message, HEADER_SESSION_EXPIRES), REFRESHER_UNNAMED};
    struct pl value = message_header(message, HEADER_SESSION_EXPIRES);
    struct pl refresher = pl_null;

    if (value.p && read.seconds == 0)
        note_bad_header(NULL, HEADER_SESSION_EXPIRES, "it is no number of seconds");
    else if (span_parameter(value, "refresher", &refresher) && span_is(refresher, "uac"))
        read.refresher = REFRESHER_UAC;
    else if (span_is(refresher, "uas"))
        read.refresher = REFRESHER_UAS;
    return read;
}

static uint32_t configured_min_se(const struct sip_peer *peer)
{
    return peer->base.config->min_se_ms / 1000;
}

/* No peer may make us refresh more often than RFC 4028 allows, unless the operator does too. */
static uint32_t within_reason(const struct sip_peer *peer, uint32_t seconds)
{
    return MAX(seconds, MIN(configured_min_se(peer), SHORTEST_SECONDS));
}

static uint32_t interval_to_ask_for(const struct session_timer *timer, const struct sip_peer *peer)
{
    uint32_t interval =
        timer->interval ? timer->interval : peer->base.config->session_expires_ms / 1000;

    return MAX(interval, timer->min_se);
}

void session_timer_init(struct session_timer *timer, const struct sip_peer *peer)
{
    *timer = (struct session_timer){.min_se = MAX(configured_min_se(peer), peer->learned_min_se)};
}

/* Only a user agent names a refresher, so doing so shows support even without the option tag. */
static bool sender_supports_timers(const struct message *request)
{
    return message_supports(request, "timer") ||
           span_parameter(message_header(request, HEADER_SESSION_EXPIRES), "refresher", NULL);
}

bool session_timer_check(const struct sip_peer *peer, const struct message *request,
                         struct text *headers)
{
    uint32_t asked = seconds_in(request, HEADER_SESSION_EXPIRES);

    if (asked == 0 || asked >= configured_min_se(peer) || !sender_supports_timers(request))
        return true;
    text_format(headers, "Min-SE: %u\r\n", configured_min_se(peer));
    return false;
}

void session_timer_accept(struct session_timer *timer, const struct sip_peer *peer,
                          const struct message *request, struct text *headers)
{
    struct session_expires asked = read_session_expires(request);
    bool supported = sender_supports_timers(request);

    if (!supported && !asked.seconds && !timer->interval && !peer->profile->always_times_sessions)
        return;

    /* RFC 4028 9, table 2. Where the choice is ours the role stays, and at first it is the
     * caller's. */
    if (!supported)
        timer->we_refresh = true;
    else if (asked.refresher != REFRESHER_UNNAMED)
        timer->we_refresh = asked.refresher == REFRESHER_UAS;
    timer->min_se = MAX(timer->min_se, seconds_in(request, HEADER_MIN_SE));
    timer->interval =
        asked.seconds ? within_reason(peer, asked.seconds) : interval_to_ask_for(timer, peer);
    text_format(headers, "Session-Expires: %u;refresher=%s\r\n%s", timer->interval,
                timer->we_refresh ? "uas" : "uac", supported ? "Require: timer\r\n" : "");
}

void session_timer_request(const struct session_timer *timer, const struct sip_peer *peer,
                           bool initial, struct text *headers)
{
    if (!initial && !timer->interval)
        return;
    text_format(headers, "Session-Expires: %u;refresher=%s\r\nMin-SE: %u\r\n",
                interval_to_ask_for(timer, peer), initial || timer->we_refresh ? "uac" : "uas",
                timer->min_se);
}

void session_timer_take_response(struct session_timer *timer, const struct sip_peer *peer,
                                 const struct message *response)
{
    struct session_expires granted = read_session_expires(response);

    if (granted.seconds) {
        /* Should the response name nobody, a refresh too many is the harmless mistake. */
        timer->we_refresh = granted.refresher != REFRESHER_UAS;
        /* A peer that grants too little gets our refreshes in time, but may be late with its own.
         */
        timer->interval = timer->we_refresh ? within_reason(peer, granted.seconds)
                                            : MAX(granted.seconds, timer->min_se);
    } else {
        timer->we_refresh = true;
        timer->interval = peer->profile->always_times_sessions || timer->is_required
                              ? interval_to_ask_for(timer, peer)
                              : 0;
    }
}

bool session_timer_raise(struct session_timer *timer, struct sip_peer *peer,
                         const struct message *response)
{
    uint32_t demanded = seconds_in(response, HEADER_MIN_SE);

    if (demanded <= timer->min_se)
        return false;
    timer->min_se = demanded;
    peer->learned_min_se = MIN(demanded, LONGEST_LEARNED_SECONDS);
    return true;
}

uint64_t session_timer_lifetime(const struct session_timer *timer)
{
    uint64_t interval = timer->interval * UINT64_C(1000);

    return timer->we_refresh ? interval : interval - MIN(interval / 3, LONGEST_MARGIN_MS);
}
