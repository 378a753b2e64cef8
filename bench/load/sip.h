/* Just enough SIP for the systems under test, which write long header names in the usual case. */
#pragma once

#include "station.h"
#include "text.h"
#include "timer.h"

/* A calling number is this and the call's serial, by which the callee knows it behind any B2BUA. */
#define CALLING_PREFIX "0492"
#define ALLOW          "Allow: INVITE, ACK, CANCEL, BYE, OPTIONS, PRACK, UPDATE, INFO\r\n"

enum {
    MESSAGE_SIZE = 4096,
    CALL_SLOTS = 1 << 17, /* a call has the slot of its serial */
};

struct span {
    const char *start;
    int length;
};

#define SPAN(span) (span).length, (span).start

bool starts_with(const char *text, const char *beginning);
/* What follows `marker` up to the end of its line. Empty if it is absent. */
struct span sip_after(const char *message, const char *marker);
#define sip_header(message, name) sip_after(message, "\r\n" name ": ")
bool span_has(struct span span, const char *part);
/* The number that follows `marker`, or 0. */
unsigned span_number_after(struct span span, const char *marker);
/* Where the message's SDP wants its audio. The port is 0 if it has none. */
struct sockaddr_in sip_voice_address(const char *message);

/* The headers that a response repeats. A To without a tag gets this one. */
void sip_add_echo(struct text *response, const char *request, unsigned tag);
/* Ends the headers. `media` are the lines from the first m= on, or NULL for no body. */
void sip_finish(struct text *message, const struct station *station, const char *media);
/* Answers 200 and keeps no state. */
void sip_accept(const struct station *station, const struct arrival *request, const char *headers,
                const char *media);

/* A message that is repeated by RFC 3261's timers. All zeroes is none. */
struct pending {
    const struct station *station;
    struct sockaddr_in destination;
    char *message;
    size_t length;
    unsigned waited_ms;
    struct timer timer;
    timer_handler *on_timeout;
    void *owner;
};

/* How long any message may go unanswered, repeats included. */
void pending_set_patience(unsigned milliseconds);
/* The caller has filled in station, destination, on_timeout and owner. */
void pending_send(struct pending *pending, const struct text *message);
/* No more repeats, but the timeout stands. */
void pending_hush(struct pending *pending);
void pending_end(struct pending *pending);
