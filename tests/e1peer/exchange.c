#include "exchange.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>

#include <libpri.h>

#include "wire.h"

/* libpri leaves room for the FCS in each frame, both ways. */
enum {
    FCS = 2,
    CHANNEL_MASK = 0xFF,
};

static struct pri *pri;
static bool chooses_channels;
static q931_call *call;
static int channel;
static const uint8_t *arrival;
static size_t arrival_length;

static int read_frame(struct pri *unused, void *buffer, int size)
{
    (void)unused;
    if (arrival_length + FCS > (size_t)size)
        return 0;
    memcpy(buffer, arrival, arrival_length);
    return (int)arrival_length + FCS;
}

static int write_frame(struct pri *unused, void *buffer, int length)
{
    (void)unused;
    return wire_send_frame(buffer, (size_t)length - FCS) ? length : -1;
}

static void print_remark(struct pri *unused, char *text)
{
    (void)unused;
    printf("remark %.*s\n", (int)strcspn(text, "\n"), text);
}

bool exchange_open(bool is_network)
{
    chooses_channels = is_network;
    pri_set_error(print_remark);
    pri_set_message(print_remark);
    pri = pri_new_cb(-1, is_network ? PRI_NETWORK : PRI_CPE, PRI_SWITCH_EUROISDN_E1, read_frame,
                     write_frame, NULL);
    if (!pri)
        return false;
    pri_set_overlapdial(pri, true);
    pri_hangup_fix_enable(pri, true);
    return true;
}

static void print_connected_number(const struct pri_subcommands *subcommands)
{
    for (int i = 0; subcommands && i < subcommands->counter_subcmd; i++)
        if (subcommands->subcmd[i].cmd == PRI_SUBCMD_CONNECTED_LINE)
            printf(" connected=%s", subcommands->subcmd[i].u.connected_line.id.number.str);
}

static void take_call(const pri_event_ring *ring)
{
    call = ring->call;
    channel = ring->channel & CHANNEL_MASK;
    printf(" channel=%d called=%s calling=%s redirecting=%s complete=%d a_law=%d", channel,
           ring->callednum, ring->callingnum, ring->redirectingnum, ring->complete,
           ring->layer1 == PRI_LAYER_1_ALAW);
}

static void handle(const pri_event *event)
{
    if (!event)
        return;
    printf("event %s", pri_event2str(event->e));
    switch (event->e) {
    case PRI_EVENT_RING:
        take_call(&event->ring);
        break;
    case PRI_EVENT_PROCEEDING:
        printf(" channel=%d", event->proceeding.channel & CHANNEL_MASK);
        break;
    case PRI_EVENT_ANSWER:
        print_connected_number(event->answer.subcmds);
        break;
    case PRI_EVENT_NOTIFY:
        printf(" indicator=%d", event->notify.info);
        break;
    case PRI_EVENT_HANGUP_REQ:
    case PRI_EVENT_HANGUP:
        printf(" cause=%d\n", event->hangup.cause);
        pri_hangup(pri, event->hangup.call, event->hangup.cause);
        call = NULL;
        return;
    default:
        break;
    }
    printf("\n");
}

void exchange_receive(const uint8_t *frame, size_t length)
{
    arrival = frame;
    arrival_length = length;
    handle(pri_check_event(pri));
}

void exchange_run_timers(void)
{
    handle(pri_schedule_run(pri));
}

static int number_in(const char *word)
{
    return (int)strtol(word, NULL, 10);
}

static bool set_up(char *words[], bool is_complete)
{
    struct pri_sr *request = pri_sr_new();

    if (!request)
        return false;
    call = pri_new_call(pri);
    channel = number_in(words[1]);
    pri_sr_set_channel(request, channel, chooses_channels, false);
    pri_sr_set_bearer(request, PRI_TRANS_CAP_SPEECH, PRI_LAYER_1_ALAW);
    pri_sr_set_called(request, words[2], PRI_UNKNOWN, is_complete);
    pri_sr_set_caller(request, words[3], NULL, PRI_UNKNOWN, PRES_ALLOWED_NETWORK_NUMBER);
    bool is_sent = call && pri_setup(pri, call, request) == 0;
    pri_sr_free(request);
    return is_sent;
}

static bool answer(const char *number)
{
    struct pri_party_connected_line line = {.id.number = {.valid = true, .plan = PRI_UNKNOWN}};

    snprintf(line.id.number.str, sizeof(line.id.number.str), "%s", number);
    return pri_connected_line_update(pri, call, &line) == 0 &&
           pri_answer(pri, call, channel, false) == 0;
}

bool exchange_command(char *words[])
{
    if (strcmp(words[0], "call") == 0)
        return set_up(words, true);
    if (strcmp(words[0], "dial") == 0)
        return set_up(words, false);
    if (strcmp(words[0], "digit") == 0)
        return pri_information(pri, call, words[1][0]) == 0;
    if (strcmp(words[0], "proceed") == 0)
        return pri_proceeding(pri, call, channel, false) == 0;
    if (strcmp(words[0], "alert") == 0)
        return pri_acknowledge(pri, call, channel, false) == 0;
    if (strcmp(words[0], "answer") == 0)
        return answer(words[1]);
    if (strcmp(words[0], "hangup") == 0)
        return pri_hangup(pri, call, number_in(words[1])) == 0;
    if (strcmp(words[0], "restart") == 0)
        return pri_reset(pri, number_in(words[1])) == 0;
    return false;
}
