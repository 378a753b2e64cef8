/* media/media.h without packets. It keeps count, reports the events that a relay would, and holds
 * signalling to the rules of the header. */
#include "media/media.h"

#include <errno.h>

#include "audit.h"
#include "machine.h"
#include "phone.h"

struct media_session {
    bool is_open;
    unsigned endpoints;
};

struct media_endpoint {
    struct media_session *session; /* NULL once closed */
    struct address address;
    media_event_handler *handler;
    void *owner;
    struct media_link link;
    bool is_timed;
    bool is_draining;
    size_t watched;
};

struct report {
    struct media_endpoint *endpoint;
    struct media_event event;
};

static struct media_endpoint *pairs[MOST_PORT_PAIRS];
static size_t sessions;
static uint64_t last_closed;

unsigned media_engine_capacity(const struct media_engine *engine)
{
    (void)engine;
    return site.port_pairs;
}

unsigned media_engine_ports_in_use(const struct media_engine *engine)
{
    unsigned used = 0;

    (void)engine;
    for (size_t i = 0; i < site.port_pairs; i++)
        used += pairs[i] != NULL;
    return used;
}

size_t media_objects_live(void)
{
    return sessions + media_engine_ports_in_use(NULL);
}

uint64_t media_last_closed(void)
{
    return last_closed;
}

/* One that is being drained has left its line. */
unsigned media_endpoints_of(const struct neighbour *neighbour)
{
    unsigned found = 0;

    for (size_t i = 0; i < site.port_pairs; i++)
        found += pairs[i] && pairs[i]->address.ip == neighbour->listen_ip && !pairs[i]->is_draining;
    return found;
}

int media_session_open(struct media_session **session, struct media_engine *engine, uint8_t dscp)
{
    (void)engine;
    (void)dscp;
    if (allocation_fails())
        return ENOMEM;
    *session = keep(sizeof **session);
    (*session)->is_open = true;
    sessions++;
    return 0;
}

void media_session_close(struct media_session *session)
{
    if (!session)
        return;
    if (!session->is_open || session->endpoints > 0)
        breach("leak", "a media session is closed twice, or with its endpoints open");
    session->is_open = false;
    sessions--;
}

void media_session_set_dscp(struct media_session *session, uint8_t dscp)
{
    (void)dscp;
    if (!session->is_open)
        breach("internal", "a closed media session is used");
}

static struct media_endpoint **pair_at(unsigned port)
{
    return &pairs[(port - FIRST_MEDIA_PORT) / 2];
}

static int open_at(struct media_endpoint **endpoint, struct media_session *session,
                   struct address address, media_event_handler *handler, void *owner)
{
    if (allocation_fails())
        return ENOMEM;
    *endpoint = *pair_at(address.port) = keep(sizeof **endpoint);
    **endpoint = (struct media_endpoint){session, address, handler, owner};
    session->endpoints++;
    audit_lines(site_neighbour_at(address.ip));
    return 0;
}

int media_endpoint_open(struct media_endpoint **endpoint, struct media_session *session,
                        uint32_t local_ip, media_event_handler *handler, void *owner)
{
    static unsigned turn;

    for (unsigned left = site.port_pairs; left > 0; left--) {
        uint16_t port = FIRST_MEDIA_PORT + 2 * (turn++ % site.port_pairs);

        if (!*pair_at(port))
            return open_at(endpoint, session, (struct address){local_ip, port}, handler, owner);
    }
    breach("pools", "more media ports are asked for than the %u pairs", site.port_pairs);
}

static void must_be_open(const struct media_endpoint *endpoint)
{
    if (!endpoint->session)
        breach("internal", "a closed media endpoint is used");
}

void media_endpoint_checkpoint(const struct media_endpoint *endpoint,
                               struct media_checkpoint *checkpoint)
{
    must_be_open(endpoint);
    *checkpoint = (struct media_checkpoint){.local = endpoint->address};
}

int media_endpoint_reopen(struct media_endpoint **endpoint, struct media_session *session,
                          const struct media_checkpoint *checkpoint, uint64_t age_ms,
                          bool age_is_exact, media_event_handler *handler, void *owner)
{
    unsigned offset = checkpoint->local.port - (unsigned)FIRST_MEDIA_PORT;

    (void)age_ms;
    (void)age_is_exact;
    if (offset % 2 != 0 || offset / 2 >= site.port_pairs)
        return ERANGE;
    if (*pair_at(checkpoint->local.port))
        return EADDRINUSE;
    return open_at(endpoint, session, checkpoint->local, handler, owner);
}

void media_endpoint_close(struct media_endpoint *endpoint)
{
    if (!endpoint)
        return;
    must_be_open(endpoint);
    endpoint->session->endpoints--;
    endpoint->session = NULL;
    last_closed = world.now;
    *pair_at(endpoint->address.port) = NULL;
}

struct address media_endpoint_address(const struct media_endpoint *endpoint)
{
    must_be_open(endpoint);
    return endpoint->address;
}

int media_endpoint_move(struct media_endpoint *endpoint, struct media_session *session)
{
    must_be_open(endpoint);
    if (allocation_fails())
        return ENOMEM;
    endpoint->session->endpoints--;
    endpoint->session = session;
    session->endpoints++;
    return 0;
}

static void deliver(void *owner)
{
    const struct report *report = owner;
    const struct media_endpoint *endpoint = report->endpoint;

    if (!endpoint->session || (report->event.kind == MEDIA_SEQUENCE && !endpoint->watched))
        return;
    say("media event %d at port %u", report->event.kind, endpoint->address.port);
    endpoint->handler(endpoint->owner, &report->event);
}

static void report_after(uint64_t delay_ms, struct media_endpoint *endpoint,
                         struct media_event event)
{
    struct report *report = keep(sizeof *report);

    must_be_open(endpoint);
    *report = (struct report){endpoint, event};
    after(delay_ms, deliver, report);
}

static void look_for_media(void *owner)
{
    struct media_endpoint *endpoint = owner;
    const struct media_link *link = &endpoint->link;

    endpoint->is_timed = endpoint->session && link->timeout_ms;
    if (!endpoint->is_timed)
        return;
    if (phone_sends_media_from(link->rtp.port))
        after(link->timeout_ms, look_for_media, endpoint);
    else
        report_after(0, endpoint, (struct media_event){MEDIA_INACTIVE});
}

void media_endpoint_set_link(struct media_endpoint *endpoint, const struct media_link *link)
{
    must_be_open(endpoint);
    endpoint->link = *link;
    if (link->timeout_ms && !endpoint->is_timed) {
        endpoint->is_timed = true;
        after(link->timeout_ms, look_for_media, endpoint);
    }
}

void media_endpoint_hear(struct media_endpoint *endpoint, struct media_endpoint *source,
                         enum media_filler filler)
{
    (void)filler;
    must_be_open(endpoint);
    if (source && source->session != endpoint->session)
        breach("internal", "a party is to hear someone of another call");
}

void media_endpoint_mix(struct media_endpoint *endpoint, struct media_mix_part part)
{
    (void)part;
    must_be_open(endpoint);
}

void media_endpoint_play_digits(struct media_endpoint *endpoint, const struct media_digits *digits,
                                unsigned tone_ms, unsigned pause_ms)
{
    (void)digits;
    report_after(
        UINT64_C(3) * (tone_ms + pause_ms), endpoint,
        (struct media_event){endpoint->link.sends ? MEDIA_DIGITS_PLAYED : MEDIA_DIGITS_FAILED});
}

void media_endpoint_watch(struct media_endpoint *endpoint, const struct media_digits *sequences,
                          size_t sequence_count)
{
    (void)sequences;
    must_be_open(endpoint);
    for (bool is_new = sequence_count > 0 && !endpoint->watched; is_new && chance(600);) {
        unsigned sequence = between(0, (unsigned)sequence_count - 1);

        report_after(between(0, 8 * SECOND), endpoint,
                     (struct media_event){MEDIA_SEQUENCE, sequence});
    }
    endpoint->watched = sequence_count;
}

void media_endpoint_drain(struct media_endpoint *endpoint)
{
    endpoint->is_draining = true;
    last_closed = world.now;
    endpoint->watched = 0;
    report_after(between(1, 400), endpoint, (struct media_event){MEDIA_DRAINED});
}

void media_endpoint_statistics(const struct media_endpoint *endpoint,
                               struct media_statistics *statistics)
{
    must_be_open(endpoint);
    *statistics = (struct media_statistics){0};
}
