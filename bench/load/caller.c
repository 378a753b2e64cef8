#include "caller.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "clock.h"
#include "delays.h"
#include "sip.h"
#include "voice.h"

#define CALLED_URI "sip:%s@fts.railway.example;user=gsmr"

enum {
    INVITE_CSEQ = 1,
    PRACK_CSEQ,
    BYE_CSEQ,
    CALLS_PER_RUN = 32,
};

struct kind {
    const char *name;
    const char *number;
    unsigned priority;
    bool talks;
};

static const struct kind kinds[] = {
    {"routine", ROUTINE_NUMBER, 4, false},
    {"standing", "04971000001", 4, true},
    {"emergency", "04971000002", 0, true},
};

enum {
    KINDS = sizeof kinds / sizeof *kinds
};

static struct dialler {
    uint64_t began_us;
    unsigned rate, count, hold_ms, placed;
    unsigned started, answered, completed, failed, preempted;
    struct delays delays;
} diallers[KINDS];

enum state {
    IDLE,
    CALLING,
    RINGING,
    TALKING,
    CLEARING,
};

static struct call {
    enum state state;
    unsigned serial;
    size_t kind;
    int64_t invited_us; /* 0 once the callee has it */
    char *target;
    char *dialog; /* the To header, and Route if there is one */
    struct pending pending;
    struct timer hold;
    struct voice voice;
} calls[CALL_SLOTS];

static struct station station;
static struct sockaddr_in gateway;

void caller_open(const char *subnet)
{
    station = station_open(subnet, HOST_CALLER, SIP_PORT);
    gateway = address_of(subnet, HOST_GATEWAY, SIP_PORT);
}

static void forget_dialog(struct call *call)
{
    free(call->target);
    free(call->dialog);
    call->target = call->dialog = NULL;
}

static void end(struct call *call, unsigned *outcome)
{
    ++*outcome;
    pending_end(&call->pending);
    timer_stop(&call->hold);
    voice_remove(&call->voice);
    forget_dialog(call);
    call->state = IDLE;
}

static void fail(void *owner)
{
    struct call *call = owner;

    end(call, &diallers[call->kind].failed);
}

/* `branch` tells a call's transactions apart. All calls are of one size, or the system's memory
 * would take a step at each power of ten. */
static void add_identity(struct text *request, unsigned serial, const char *method, unsigned cseq,
                         const char *branch)
{
    text_format(request,
                " SIP/2.0\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bK%08u%s\r\nMax-Forwards: 70\r\n"
                "From: <sip:" CALLING_PREFIX
                "%08u@nss.railway.example;user=gsmr>;tag=caller%08u\r\n"
                "Call-ID: %08u@nss.railway.example\r\nCSeq: %u %s\r\n",
                station.ip, serial, branch, serial, serial, serial, cseq, method);
}

static void invite(size_t kind)
{
    static unsigned serial;
    const char *number = kinds[kind].number;
    TEXT_ON_STACK(request, MESSAGE_SIZE);

    for (unsigned tried = 0; calls[++serial % CALL_SLOTS].state != IDLE; tried++) {
        if (tried == CALL_SLOTS)
            errx(1, "more than %d calls at once", CALL_SLOTS);
    }

    struct call *call = &calls[serial % CALL_SLOTS];

    text_format(&request, "INVITE " CALLED_URI, number);
    add_identity(&request, serial, "INVITE", INVITE_CSEQ, "INVITE");
    text_format(
        &request,
        "To: <" CALLED_URI ">\r\nContact: <sip:" CALLING_PREFIX "%08u@%s;user=gsmr>\r\n" ALLOW
        "Require: 100rel, resource-priority\r\nSupported: privacy, timer\r\n"
        "Resource-Priority: q735.%u\r\nSession-Expires: 600;refresher=uac\r\nMin-SE: 600\r\n"
        "User-to-User: 0005067370050009F1;encoding=hex;content=gsmr-uui\r\n",
        number, serial, station.ip, kinds[kind].priority);
    sip_finish(&request, &station, kinds[kind].talks ? MEDIA_PCMA : MEDIA_MUTE);
    *call = (struct call){
        .state = CALLING,
        .serial = serial,
        .kind = kind,
        .invited_us = wall_clock_us(),
        .pending = {.station = &station, .destination = gateway, .on_timeout = fail, .owner = call},
    };
    pending_send(&call->pending, &request);
    diallers[kind].started++;
}

static void learn_dialog(struct call *call, const char *response)
{
    struct span contact = sip_after(response, "\r\nContact: <");
    struct span route = sip_header(response, "Record-Route");
    TEXT_ON_STACK(dialog, MESSAGE_SIZE);

    text_format(&dialog, "To: %.*s\r\n", SPAN(sip_header(response, "To")));
    if (route.length > 0)
        text_format(&dialog, "Route: %.*s\r\n", SPAN(route));
    forget_dialog(call);
    call->target = strndup(contact.start, strcspn(contact.start, ">"));
    call->dialog = strdup(dialog.start);
    if (!call->target || !call->dialog)
        err(1, "a dialog");
}

static void send_in_dialog(struct call *call, const char *method, unsigned cseq,
                           const char *headers)
{
    TEXT_ON_STACK(request, MESSAGE_SIZE);

    text_format(&request, "%s %s", method, call->target);
    add_identity(&request, call->serial, method, cseq, method);
    text_add(&request, call->dialog);
    text_add(&request, headers);
    sip_finish(&request, &station, NULL);
    if (cseq == INVITE_CSEQ)
        station_send(&station, gateway, request.start, request.length);
    else
        pending_send(&call->pending, &request);
}

static void hang_up(void *owner)
{
    struct call *call = owner;

    call->state = CLEARING;
    voice_remove(&call->voice);
    send_in_dialog(call, "BYE", BYE_CSEQ, "Reason: Q.850;cause=16\r\n");
}

static void on_provisional(struct call *call, const char *response)
{
    struct span rseq = sip_header(response, "RSeq");
    TEXT_ON_STACK(rack, 64);

    if (call->state != CALLING)
        return;
    pending_hush(&call->pending);
    if (rseq.length == 0)
        return;
    call->state = RINGING;
    learn_dialog(call, response);
    text_format(&rack, "RAck: %.*s %d INVITE\r\n", SPAN(rseq), INVITE_CSEQ);
    send_in_dialog(call, "PRACK", PRACK_CSEQ, rack.start);
}

static void on_answer(struct call *call, const char *response)
{
    struct dialler *dialler = &diallers[call->kind];

    if (call->state < TALKING) {
        call->state = TALKING;
        dialler->answered++;
        pending_end(&call->pending);
        learn_dialog(call, response);
        if (kinds[call->kind].talks)
            voice_add(&call->voice, VOICE_OF_CALLER, PAYLOAD_PCMA, sip_voice_address(response));
        if (dialler->hold_ms > 0)
            timer_start(&call->hold, dialler->hold_ms, hang_up, call);
    }
    send_in_dialog(call, "ACK", INVITE_CSEQ, "");
}

/* Also for a call that is gone, or the refusal would be repeated for 32 s. */
static void acknowledge_refusal(unsigned serial, const char *response)
{
    struct span to = sip_after(response, "\r\nTo: <");
    TEXT_ON_STACK(request, MESSAGE_SIZE);

    text_format(&request, "ACK %.*s", (int)strcspn(to.start, ">"), to.start);
    add_identity(&request, serial, "ACK", INVITE_CSEQ, "INVITE");
    text_format(&request, "To: <%.*s\r\n", SPAN(to));
    sip_finish(&request, &station, NULL);
    station_send(&station, gateway, request.start, request.length);
}

static struct call *find(unsigned serial)
{
    struct call *call = &calls[serial % CALL_SLOTS];

    return call->state != IDLE && call->serial == serial ? call : NULL;
}

static void on_response(unsigned serial, const char *response)
{
    struct call *call = find(serial);
    unsigned status = span_number_after(sip_after(response, "SIP/2.0"), " ");
    unsigned cseq = span_number_after(sip_after(response, "\r\nCSeq:"), " ");

    if (cseq == INVITE_CSEQ && status >= 300)
        acknowledge_refusal(serial, response);
    if (!call)
        return;
    if (cseq == PRACK_CSEQ) {
        /* The INVITE's own outcome decides. */
        if (call->state == RINGING && status >= 200)
            pending_hush(&call->pending);
    } else if (status >= 300) {
        fail(call);
    } else if (cseq == INVITE_CSEQ) {
        (status < 200 ? on_provisional : on_answer)(call, response);
    } else if (status >= 200) {
        end(call, &diallers[call->kind].completed);
    }
}

static void on_request(unsigned serial, const struct arrival *request)
{
    struct call *call = find(serial);
    bool is_offer = starts_with(request->data, "INVITE ");

    if (starts_with(request->data, "ACK "))
        return;
    sip_accept(&station, request, "", is_offer ? MEDIA_PCMA : NULL);
    if (!call || !starts_with(request->data, "BYE "))
        return;
    if (span_number_after(sip_header(request->data, "Reason"), "cause=") == 8)
        end(call, &diallers[call->kind].preempted);
    else
        fail(call);
}

static void on_message(struct station *receiver, const struct arrival *message)
{
    unsigned serial = span_number_after(sip_after(message->data, "\r\nCall-ID:"), " ");

    (void)receiver;
    if (starts_with(message->data, "SIP/2.0 "))
        on_response(serial, message->data);
    else
        on_request(serial, message);
}

bool caller_dial(const char *kind, unsigned rate, unsigned count, unsigned hold_ms)
{
    for (size_t i = 0; i < KINDS; i++) {
        if (strcmp(kind, kinds[i].name) != 0)
            continue;
        diallers[i].began_us = monotonic_us();
        diallers[i].rate = rate;
        diallers[i].count = count;
        diallers[i].hold_ms = hold_ms;
        diallers[i].placed = 0;
        return true;
    }
    return false;
}

void caller_run(void)
{
    uint64_t now = monotonic_us();

    for (size_t i = 0; i < KINDS; i++) {
        struct dialler *dialler = &diallers[i];
        uint64_t due = (now - dialler->began_us) * dialler->rate / 1000000;

        for (int run = 0; run < CALLS_PER_RUN; run++) {
            if (dialler->placed >= due || dialler->placed == dialler->count)
                break;
            dialler->placed++;
            invite(i);
        }
    }
    station_drain(&station, on_message);
}

void caller_note_arrival(unsigned serial, int64_t wall_clock_us)
{
    struct call *call = find(serial);

    if (!call || call->invited_us == 0)
        return;
    delays_add(&diallers[call->kind].delays, wall_clock_us - call->invited_us);
    call->invited_us = 0;
}

void caller_report(void)
{
    for (size_t i = 0; i < KINDS; i++) {
        const struct dialler *dialler = &diallers[i];

        printf("%s\"%s\": {\"started\": %u, \"answered\": %u, \"completed\": %u, \"failed\": %u, "
               "\"preempted\": %u, \"p99_ms\": %.2f}",
               i > 0 ? ", " : "", kinds[i].name, dialler->started, dialler->answered,
               dialler->completed, dialler->failed, dialler->preempted,
               delays_percentile_ms(&dialler->delays, 99));
    }
}
