#include "sip.h"

#include <arpa/inet.h>
#include <err.h>
#include <stdlib.h>
#include <string.h>

enum {
    T1_MS = 500
};

static unsigned patience_ms;

bool starts_with(const char *text, const char *beginning)
{
    return strncmp(text, beginning, strlen(beginning)) == 0;
}

struct span sip_after(const char *message, const char *marker)
{
    const char *found = strstr(message, marker);
    const char *start = found ? found + strlen(marker) : "";

    return (struct span){start, (int)strcspn(start, "\r")};
}

static const char *span_find(struct span span, const char *part)
{
    return memmem(span.start, (size_t)span.length, part, strlen(part));
}

bool span_has(struct span span, const char *part)
{
    return span_find(span, part) != NULL;
}

unsigned span_number_after(struct span span, const char *marker)
{
    const char *found = span_find(span, marker);

    return found ? (unsigned)strtoul(found + strlen(marker), NULL, 10) : 0;
}

struct sockaddr_in sip_voice_address(const char *message)
{
    struct span ip = sip_after(message, "\r\nc=IN IP4 ");
    unsigned port = span_number_after(sip_after(message, "\r\nm=audio"), " ");
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port)};
    TEXT_ON_STACK(text, INET_ADDRSTRLEN);

    text_add_bytes(&text, ip.start, (size_t)ip.length);
    if (inet_pton(AF_INET, text.start, &address.sin_addr) != 1)
        address.sin_port = 0;
    return address;
}

static bool is_echoed(const char *line)
{
    static const char *const names[] = {
        "Via:", "From:", "To:", "Call-ID:", "CSeq:", "Record-Route:"};

    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        if (line[0] == names[i][0] && starts_with(line, names[i]))
            return true;
    }
    return false;
}

void sip_add_echo(struct text *response, const char *request, unsigned tag)
{
    for (const char *end = strchr(request, '\n'); end && end[1] != '\r';
         end = strchr(end + 1, '\n')) {
        struct span line = {end + 1, (int)strcspn(end + 1, "\r")};

        if (!is_echoed(line.start))
            continue;
        text_add_bytes(response, line.start, (size_t)line.length);
        if (starts_with(line.start, "To:") && !span_has(line, ";tag="))
            text_format(response, ";tag=callee%08u", tag);
        text_add(response, "\r\n");
    }
}

void sip_finish(struct text *message, const struct station *station, const char *media)
{
    TEXT_ON_STACK(body, MESSAGE_SIZE);

    if (!media) {
        text_add(message, "Content-Length: 0\r\n\r\n");
        return;
    }
    text_format(&body, "v=0\r\no=- 1 1 IN IP4 %s\r\ns=-\r\nc=IN IP4 %s\r\nt=0 0\r\n%s", station->ip,
                station->ip, media);
    text_format(message, "Content-Type: application/sdp\r\nContent-Length: %zu\r\n\r\n%s",
                body.length, body.start);
}

void sip_accept(const struct station *station, const struct arrival *request, const char *headers,
                const char *media)
{
    TEXT_ON_STACK(response, MESSAGE_SIZE);

    text_add(&response, "SIP/2.0 200 OK\r\n");
    sip_add_echo(&response, request->data, 0);
    text_add(&response, headers);
    sip_finish(&response, station, media);
    station_send(station, request->source, response.start, response.length);
}

void pending_set_patience(unsigned milliseconds)
{
    patience_ms = milliseconds;
}

static void on_timer(void *owner);

static void transmit(struct pending *pending)
{
    unsigned interval = pending->waited_ms + T1_MS;

    if (!pending->message || pending->waited_ms + interval > patience_ms)
        interval = patience_ms - pending->waited_ms;
    if (pending->message)
        station_send(pending->station, pending->destination, pending->message, pending->length);
    pending->waited_ms += interval;
    timer_start(&pending->timer, interval, on_timer, pending);
}

static void on_timer(void *owner)
{
    struct pending *pending = owner;

    if (pending->waited_ms == patience_ms) {
        pending->on_timeout(pending->owner);
        return;
    }
    transmit(pending);
}

void pending_send(struct pending *pending, const struct text *message)
{
    pending_end(pending);
    pending->message = strdup(message->start);
    if (!pending->message)
        err(1, "a message");
    pending->length = message->length;
    pending->waited_ms = 0;
    transmit(pending);
}

void pending_hush(struct pending *pending)
{
    free(pending->message);
    pending->message = NULL;
}

void pending_end(struct pending *pending)
{
    pending_hush(pending);
    timer_stop(&pending->timer);
}
