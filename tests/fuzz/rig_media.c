/* The rig's media endpoints, which check what they are given and carry nothing. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/timer.h"
#include "fuzz.h"
#include "media/media.h"

enum {
    FIRST_PORT = 20000,
    PORT_PAIRS = 8,
};

struct media_session {
    unsigned endpoints;
};

struct media_endpoint {
    struct media_session *session;
    struct address address;
    media_event_handler *handler;
    void *owner;
    struct timer digits;
    struct timer drain;
};

static unsigned endpoints;

unsigned media_engine_capacity(const struct media_engine *engine)
{
    (void)engine;
    return PORT_PAIRS;
}

unsigned media_engine_ports_in_use(const struct media_engine *engine)
{
    (void)engine;
    return endpoints;
}

int media_session_open(struct media_session **session, struct media_engine *engine, uint8_t dscp)
{
    (void)engine;
    (void)dscp;
    *session = calloc(1, sizeof **session);
    return 0;
}

void media_session_close(struct media_session *session)
{
    CHECK(!session || session->endpoints == 0);
    free(session);
}

int media_endpoint_open(struct media_endpoint **endpoint, struct media_session *session,
                        uint32_t local_ip, media_event_handler *handler, void *owner)
{
    struct address address = {local_ip, FIRST_PORT + 2 * endpoints++};

    *endpoint = malloc(sizeof **endpoint);
    CHECK(*endpoint);
    **endpoint = (struct media_endpoint){session, address, handler, owner};
    session->endpoints++;
    return 0;
}

int media_endpoint_reopen(struct media_endpoint **endpoint, struct media_session *session,
                          const struct media_checkpoint *checkpoint, uint64_t age_ms,
                          bool age_is_exact, media_event_handler *handler, void *owner)
{
    (void)age_ms;
    (void)age_is_exact;
    if (checkpoint->local.port < FIRST_PORT || endpoints >= PORT_PAIRS)
        return ERANGE;
    return media_endpoint_open(endpoint, session, checkpoint->local.ip, handler, owner);
}

void media_endpoint_checkpoint(const struct media_endpoint *endpoint,
                               struct media_checkpoint *checkpoint)
{
    *checkpoint = (struct media_checkpoint){.local = endpoint->address, .ssrc = 1, .index = 2};
}

void media_endpoint_close(struct media_endpoint *endpoint)
{
    if (!endpoint)
        return;
    timer_stop(&endpoint->digits);
    timer_stop(&endpoint->drain);
    endpoint->session->endpoints--;
    endpoints--;
    free(endpoint);
}

struct address media_endpoint_address(const struct media_endpoint *endpoint)
{
    return endpoint->address;
}

/* The relay sizes its packets and picks from its tables by these. */
void media_endpoint_set_link(struct media_endpoint *endpoint, const struct media_link *link)
{
    CHECK(endpoint->session->endpoints > 0 && (unsigned)link->codec < MEDIA_CODECS);
    CHECK(link->keys.cipher <= MEDIA_AES_CM_128_HMAC_SHA1_32);
    CHECK(!link->sends ||
          (link->ptime_ms >= MEDIA_MIN_PTIME_MS && link->ptime_ms <= MEDIA_MAX_PTIME_MS));
}

void media_endpoint_hear(struct media_endpoint *endpoint, struct media_endpoint *source,
                         enum media_filler filler)
{
    (void)filler;
    CHECK(!source || (source != endpoint && source->session == endpoint->session));
}

static void report_played(void *owner)
{
    const struct media_endpoint *endpoint = owner;

    endpoint->handler(endpoint->owner, &(struct media_event){MEDIA_DIGITS_PLAYED});
}

void media_endpoint_play_digits(struct media_endpoint *endpoint, const struct media_digits *digits,
                                unsigned tone_ms, unsigned pause_ms)
{
    timer_start(&endpoint->digits, strlen(digits->digits) * (tone_ms + pause_ms), report_played,
                endpoint);
}

static void report_drained(void *owner)
{
    const struct media_endpoint *endpoint = owner;

    endpoint->handler(endpoint->owner, &(struct media_event){MEDIA_DRAINED});
}

void media_endpoint_drain(struct media_endpoint *endpoint)
{
    timer_start(&endpoint->drain, 1, report_drained, endpoint);
}

void media_endpoint_statistics(const struct media_endpoint *endpoint,
                               struct media_statistics *statistics)
{
    *statistics = (struct media_statistics){.packets_sent = endpoint->address.port};
}
