/* The frames of Q.921 clause 3 as plain data, for SAPI 0 and TEI 0. A frame borrows its
 * information field. */
#pragma once

#include "dss1/q921.h"

enum {
    Q921_MODULUS = 128,
};

/* The first octet of the control field, without a sequence number or the P/F bit. */
enum q921_frame_type {
    Q921_I = 0x00,
    Q921_RR = 0x01,
    Q921_RNR = 0x05,
    Q921_REJ = 0x09,
    Q921_UI = 0x03,
    Q921_DM = 0x0F,
    Q921_DISC = 0x43,
    Q921_UA = 0x63,
    Q921_SABME = 0x6F,
    Q921_FRMR = 0x87,
    Q921_XID = 0xAF,
};

struct q921_frame {
    enum q921_frame_type type;
    bool command;
    bool poll_final;
    unsigned send_number;    /* N(S) */
    unsigned receive_number; /* N(R) */
    const uint8_t *information;
    size_t length;
};

enum q921_frame_verdict {
    Q921_FRAME_SOUND,
    Q921_FRAME_NOT_OURS,   /* invalid by 2.9, or of another data link */
    Q921_FRAME_WRONG_SIDE, /* a command with the C/R bit of a response, or the reverse */
    Q921_FRAME_REJECTED,   /* 5.8.5: an undefined control field, or a wrong length */
};

enum q921_frame_verdict q921_frame_decode(const uint8_t *octets, size_t length, bool from_network,
                                          struct q921_frame *frame);
/* Returns the length. */
size_t q921_frame_encode(const struct q921_frame *frame, bool from_network,
                         uint8_t octets[Q921_MAX_FRAME]);
