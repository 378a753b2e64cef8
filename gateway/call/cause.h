/* Why a call ends, in the terms of Q.850. */
#pragma once

#include "eirene/uui.h"

enum cause {
    CAUSE_UNALLOCATED_NUMBER = 1,
    CAUSE_CHANNEL_UNACCEPTABLE = 6,
    CAUSE_PREEMPTION = 8,
    CAUSE_PREEMPTION_FOR_REUSE = 9,
    CAUSE_NORMAL_CLEARING = 16,
    CAUSE_USER_BUSY = 17,
    CAUSE_NO_USER_RESPONDING = 18,
    CAUSE_NO_ANSWER = 19,
    CAUSE_CALL_REJECTED = 21,
    CAUSE_ROUTING_ERROR = 25,
    CAUSE_NOT_SELECTED = 26,
    CAUSE_OUT_OF_ORDER = 27,
    CAUSE_INVALID_NUMBER = 28,
    CAUSE_STATUS_ENQUIRY = 30,
    CAUSE_NORMAL_UNSPECIFIED = 31,
    CAUSE_NO_CHANNEL = 34,
    CAUSE_NETWORK_OUT_OF_ORDER = 38,
    CAUSE_TEMPORARY_FAILURE = 41,
    CAUSE_CONGESTION = 42,
    CAUSE_CHANNEL_NOT_AVAILABLE = 44,
    CAUSE_PRECEDENCE_BLOCKED = 46,
    CAUSE_RESOURCE_UNAVAILABLE = 47,
    CAUSE_BEARER_NOT_IMPLEMENTED = 65,
    CAUSE_FACILITY_NOT_IMPLEMENTED = 69,
    CAUSE_INVALID_CALL_REFERENCE = 81,
    CAUSE_NO_SUCH_CHANNEL = 82,
    CAUSE_WRONG_STATE = 101,
    CAUSE_TIMER_EXPIRED = 102,
    CAUSE_MAX = 127,
};

enum {
    RELEASE_TEXT_SIZE = 80,
};

/* What one SIP leg leaves for another, so that a release crosses unchanged (TS 103 389 5.7). The
 * call carries it without reading it. */
struct release_detail {
    uint16_t status;
    uint16_t reason_status;
    char reason_text[RELEASE_TEXT_SIZE];
};

enum release_kind {
    RELEASE_CALL,
    RELEASE_BY_ROUTE,           /* the operator chose the cause */
    RELEASE_ANSWERED_ELSEWHERE, /* so it is no missed call */
    RELEASE_SUPERSEDED,         /* another leg carries the call on */
    RELEASE_OUT_OF_SERVICE,     /* the peer should take its calls elsewhere */
};

struct release {
    unsigned cause;
    enum release_kind kind;
    char text[RELEASE_TEXT_SIZE]; /* the releasing party's own words, if any */
    struct uui uui;
    struct release_detail detail;
};

/* NULL for a cause that has no name here. */
const char *cause_name(unsigned cause);
