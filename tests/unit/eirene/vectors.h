/* User-user information that Wireshark's dissector reads as the comments say. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "base/array.h"
#include "eirene/uui.h"

/* 30 s long, 5 s ago, priority 0, left by user, group call 12345299. */
#define RECEIVER_REPORT "020D2C010032000000051021432599"
/* 60 s long, 1 s ago, priority 0, group call 12345299. */
#define INITIATOR_REPORT "030D5802000A000000050021432599"
/* 48°12'34.56"N 16°22'12.34"E, 171 m, 120 km/h, 270°, 5 s, 1500 x 1 m. */
#define POSITION "060E606360220B134810F31B00A2EE20"

/* The example of TS 103 389 6.4.7, without its protocol discriminator. */
#define TAG_5  "05067370050005F1"
#define NUMBER "37075000501"

static inline struct uui uui_of(const char *hex)
{
    struct uui uui;

    assert_null(uui_from_hex(&uui, hex, strlen(hex)));
    return uui;
}
