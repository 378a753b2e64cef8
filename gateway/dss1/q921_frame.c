#include "dss1/q921_frame.h"

#include <string.h>

#include "base/array.h"

enum {
    COMMAND_RESPONSE_BIT = 0x02, /* set in the network's commands and the user's responses */
    TEI_0 = 0x01,
    UNNUMBERED_POLL_FINAL = 0x10,
    UNNUMBERED_HEADER = 3,
    NUMBERED_HEADER = 4,
};

/* Table 5. */
static const struct rule {
    enum q921_frame_type type;
    bool may_be_command;
    bool may_be_response;
    size_t most_information;
} rules[] = {
    {Q921_I, true, false, Q921_MAX_MESSAGE},
    {Q921_RR, true, true, 0},
    {Q921_RNR, true, true, 0},
    {Q921_REJ, true, true, 0},
    {Q921_UI, true, false, Q921_MAX_MESSAGE},
    {Q921_DM, false, true, 0},
    {Q921_DISC, true, false, 0},
    {Q921_UA, false, true, 0},
    {Q921_SABME, true, false, 0},
    {Q921_FRMR, false, true, Q921_MAX_MESSAGE},
    {Q921_XID, true, true, Q921_MAX_MESSAGE},
};

static bool is_unnumbered(unsigned control)
{
    return (control & 0x03) == 0x03;
}

static enum q921_frame_verdict judge(const struct q921_frame *frame)
{
    for (const struct rule *rule = rules; rule < rules + LENGTH_OF(rules); rule++) {
        if (rule->type != frame->type)
            continue;
        if (!(frame->command ? rule->may_be_command : rule->may_be_response))
            return Q921_FRAME_WRONG_SIDE;
        return frame->length <= rule->most_information ? Q921_FRAME_SOUND : Q921_FRAME_REJECTED;
    }
    return Q921_FRAME_REJECTED;
}

enum q921_frame_verdict q921_frame_decode(const uint8_t *octets, size_t length, bool from_network,
                                          struct q921_frame *frame)
{
    if (length < UNNUMBERED_HEADER || (octets[0] & ~COMMAND_RESPONSE_BIT) || octets[1] != TEI_0)
        return Q921_FRAME_NOT_OURS;

    unsigned control = octets[2];
    size_t header = is_unnumbered(control) ? UNNUMBERED_HEADER : NUMBERED_HEADER;

    if (length < header)
        return Q921_FRAME_NOT_OURS;
    *frame = (struct q921_frame){
        .command = (octets[0] == COMMAND_RESPONSE_BIT) == from_network,
        .information = octets + header,
        .length = length - header,
    };
    if (is_unnumbered(control)) {
        frame->type = control & ~UNNUMBERED_POLL_FINAL;
        frame->poll_final = control & UNNUMBERED_POLL_FINAL;
    } else {
        frame->type = control & 1 ? control : Q921_I;
        frame->send_number = frame->type == Q921_I ? control >> 1 : 0;
        frame->receive_number = octets[3] >> 1;
        frame->poll_final = octets[3] & 1;
    }
    return judge(frame);
}

size_t q921_frame_encode(const struct q921_frame *frame, bool from_network,
                         uint8_t octets[Q921_MAX_FRAME])
{
    octets[0] = frame->command == from_network ? COMMAND_RESPONSE_BIT : 0;
    octets[1] = TEI_0;
    if (is_unnumbered(frame->type)) {
        octets[2] = frame->type | (frame->poll_final ? UNNUMBERED_POLL_FINAL : 0);
        return UNNUMBERED_HEADER;
    }
    octets[2] = frame->type == Q921_I ? frame->send_number << 1 : frame->type;
    octets[3] = frame->receive_number << 1 | frame->poll_final;
    if (frame->length > 0)
        memcpy(octets + NUMBERED_HEADER, frame->information, frame->length);
    return NUMBERED_HEADER + frame->length;
}
