/* Confirmation of high priority calls (CHPC): the report that a mobile sends to the centre after an
 * emergency call, and the centre's answer. The layouts agree with Wireshark's dissector; they were
 * not checked against TS 102 610. */
#pragma once

#include "base/text.h"
#include "eirene/uui.h"

enum confirmation_role {
    CONFIRMATION_RECEIVER,
    CONFIRMATION_INITIATOR,
};

enum {
    CONFIRMATION_NO_PRIORITY = -1,
    CONFIRMATION_END_REASON_SIZE = 64, /* holds any text of confirmation_describe_end() */
};

/* The bits of `end_reason`. With none, the call ended normally. */
enum {
    CONFIRMATION_POWER_LOST = 0x01,
    CONFIRMATION_RADIO_LINK_FAILED = 0x02,
    CONFIRMATION_LEFT_BY_USER = 0x10,
};

struct confirmation {
    enum confirmation_role role;
    uint64_t duration_ms;
    uint64_t since_end_ms; /* from the end of the call to this report */
    int priority;          /* 0 to 4, or CONFIRMATION_NO_PRIORITY for none or any other level */
    uint8_t end_reason;
    struct number group_call_reference; /* up to 8 digits; empty when it is all filler */
    struct number functional_number;    /* empty when absent or damaged */
};

enum confirmation_verdict {
    CONFIRMATION_ACCEPTED,
    CONFIRMATION_RETRY,
    CONFIRMATION_REJECTED, /* and the mobile must not try again */
};

/* Returns NULL, or a static text that says why there is no report, leaving `report` untouched. */
const char *confirmation_decode(const struct uui *uui, struct confirmation *report);
struct uui confirmation_answer(enum confirmation_verdict verdict);

/* "initiator" or "receiver". */
const char *confirmation_role_name(enum confirmation_role role);
/* Adds words such as "left by user", with commas between several. */
void confirmation_describe_end(uint8_t end_reason, struct text *text);
