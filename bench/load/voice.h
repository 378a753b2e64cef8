/* G.711 in packets of 20 ms. The streams are spread evenly over those 20 ms, as real calls are. */
#pragma once

#include <stdbool.h>
#include <sys/queue.h>

#include "station.h"

#define VOICE_MEDIA(type, name, direction)                                                         \
    "m=audio 6000 RTP/AVP " type " 101\r\na=rtpmap:" type " " name "/8000\r\n"                     \
    "a=rtpmap:101 telephone-event/8000\r\na=fmtp:101 0-15\r\na=ptime:20\r\na=" direction "\r\n"
#define MEDIA_PCMA VOICE_MEDIA("8", "PCMA", "sendrecv")
#define MEDIA_PCMU VOICE_MEDIA("0", "PCMU", "sendrecv")
/* For a call that does not talk. It has its ports, but railgate need not fill its silence. */
#define MEDIA_MUTE VOICE_MEDIA("8", "PCMA", "inactive")
_Static_assert(VOICE_PORT == 6000, "VOICE_MEDIA names the port");

enum {
    VOICE_TICK_US = 100,
    PAYLOAD_PCMU = 0,
    PAYLOAD_PCMA = 8,
};

enum voice_side {
    VOICE_OF_CALLER,
    VOICE_OF_CALLEE,
    VOICE_SIDES,
};

/* All zeroes is a silent one. */
struct voice {
    LIST_ENTRY(voice) in_phase;
    bool is_listed;
    uint8_t payload_type;
    uint16_t sequence;
    uint32_t ssrc;
    struct sockaddr_in destination;
};

void voices_open(const char *subnet);
void voice_add(struct voice *voice, enum voice_side side, uint8_t payload_type,
               struct sockaddr_in destination);
void voice_remove(struct voice *voice);

/* Switching it on, even if it is, empties the report. */
void voices_talk(bool is_on);
/* Sends what is due and takes what has come. Returns whether more is due at once. */
bool voices_run(void);
/* As the members of a JSON object. */
void voices_report(void);
