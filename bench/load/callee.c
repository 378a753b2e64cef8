#include "callee.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "caller.h"
#include "sip.h"
#include "voice.h"

enum state {
    IDLE,
    RINGING,
    ANSWERED,
};

static struct call {
    enum state state;
    unsigned serial;
    bool talks;
    char *echo; /* of the INVITE, until it has its final response */
    struct sockaddr_in voice_address;
    struct pending pending;
    struct voice voice;
} calls[CALL_SLOTS];

static const struct codec {
    const char *name;
    uint8_t payload_type;
    const char *media;
} codecs[] = {
    {"PCMA", PAYLOAD_PCMA, MEDIA_PCMA},
    {"PCMU", PAYLOAD_PCMU, MEDIA_PCMU},
};

static const struct codec *codec = codecs;
static struct station first, second;

void callee_open(const char *subnet)
{
    first = station_open(subnet, HOST_CALLEE, SIP_PORT);
    second = station_open(subnet, HOST_SECOND_CALLEE, SIP_PORT);
}

bool callee_set_codec(const char *name)
{
    for (size_t i = 0; i < sizeof codecs / sizeof *codecs; i++) {
        if (strcmp(name, codecs[i].name) == 0) {
            codec = &codecs[i];
            return true;
        }
    }
    return false;
}

static void forget_invite(struct call *call)
{
    free(call->echo);
    call->echo = NULL;
}

static void end(void *owner)
{
    struct call *call = owner;

    pending_end(&call->pending);
    voice_remove(&call->voice);
    forget_invite(call);
    call->state = IDLE;
}

static void respond(struct call *call, const char *status, const char *headers, const char *media)
{
    TEXT_ON_STACK(response, MESSAGE_SIZE);

    text_format(&response, "SIP/2.0 %s\r\n%sContact: <sip:04971000001@%s;user=gsmr>\r\n" ALLOW "%s",
                status, call->echo, call->pending.station->ip, headers);
    sip_finish(&response, call->pending.station, media);
    pending_send(&call->pending, &response);
}

static void answer(struct call *call)
{
    call->state = ANSWERED;
    respond(call, "200 OK", "Require: timer\r\nSession-Expires: 600;refresher=uac\r\n",
            call->talks ? codec->media : MEDIA_MUTE);
    forget_invite(call);
}

static void ring(struct call *call, const struct station *station, const struct arrival *invite,
                 unsigned serial)
{
    TEXT_ON_STACK(echo, MESSAGE_SIZE);

    end(call);
    sip_add_echo(&echo, invite->data, serial);
    *call = (struct call){
        .state = RINGING,
        .serial = serial,
        .talks = !starts_with(invite->data, "INVITE sip:" ROUTINE_NUMBER),
        .echo = strdup(echo.start),
        .voice_address = sip_voice_address(invite->data),
        .pending = {station, invite->source, .on_timeout = end, .owner = call},
    };
    if (!call->echo)
        err(1, "an INVITE");
    caller_note_arrival(serial, invite->wall_clock_us);
    respond(call, "180 Ringing", "Require: 100rel\r\nRSeq: 1\r\n", NULL);
}

static void on_ack(struct call *call)
{
    if (call->state != ANSWERED)
        return;
    pending_end(&call->pending);
    if (call->talks)
        voice_add(&call->voice, VOICE_OF_CALLEE, codec->payload_type, call->voice_address);
}

static void on_request(struct call *call, const char *request)
{
    if (starts_with(request, "ACK ")) {
        on_ack(call);
    } else if (starts_with(request, "PRACK ") && call->state == RINGING) {
        answer(call);
    } else if (starts_with(request, "CANCEL ") && call->state == RINGING) {
        respond(call, "487 Request Terminated", "", NULL);
        end(call);
    } else if (starts_with(request, "BYE ")) {
        end(call);
    }
}

static void on_message(struct station *station, const struct arrival *message)
{
    unsigned serial = span_number_after(sip_header(message->data, "From"), "sip:" CALLING_PREFIX);
    struct call *call = &calls[serial % CALL_SLOTS];
    bool is_known = call->state != IDLE && call->serial == serial;
    bool is_invite = starts_with(message->data, "INVITE ");

    if (starts_with(message->data, "SIP/2.0 "))
        return;
    if (is_invite && !span_has(sip_header(message->data, "To"), ";tag=")) {
        if (!is_known)
            ring(call, station, message, serial);
        return;
    }
    if (!starts_with(message->data, "ACK "))
        sip_accept(station, message, "", is_invite ? codec->media : NULL);
    if (is_known)
        on_request(call, message->data);
}

void callee_run(void)
{
    station_drain(&first, on_message);
    station_drain(&second, on_message);
}
