#include "recorder.h"

#include "sip.h"

#define STREAM(label)                                                                              \
    "m=audio 6000 RTP/AVP 8 101\r\na=rtpmap:101 telephone-event/8000\r\na=recvonly\r\n"            \
    "a=label:" label "\r\n"
_Static_assert(VOICE_PORT == 6000, "STREAM names the port");

static struct station signalling, audio;
static uint64_t packets;

void recorder_open(const char *subnet)
{
    signalling = station_open(subnet, HOST_RECORDER, SIP_PORT);
    audio = station_open(subnet, HOST_RECORDER, VOICE_PORT);
}

static void on_message(struct station *station, const struct arrival *message)
{
    TEXT_ON_STACK(headers, 256);

    if (starts_with(message->data, "SIP/2.0 ") || starts_with(message->data, "ACK "))
        return;
    text_format(&headers, "Contact: <sip:0@%s>;+sip.srs\r\nSupported: siprec\r\n" ALLOW,
                station->ip);
    sip_accept(station, message, headers.start,
               starts_with(message->data, "INVITE ") ? STREAM("1") STREAM("2") : NULL);
}

static void on_audio(struct station *station, const struct arrival *packet)
{
    (void)station, (void)packet;
    packets++;
}

void recorder_run(void)
{
    station_drain(&signalling, on_message);
    station_drain(&audio, on_audio);
}

uint64_t recorder_packets(void)
{
    return packets;
}
