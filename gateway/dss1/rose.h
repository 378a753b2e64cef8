/* The components of a Facility element (Q.932 8.2), with the MLPP operations of Q.955.3, as plain
 * data. Nothing here keeps a pointer. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    ROSE_MAX_COMPONENTS = 4, /* of one message; beyond that, unusable ones yield first */
    ROSE_DOMAIN_OCTETS = 5,
    ROSE_NO_CODE = -1, /* a global operation or error, or a result that names no operation */
};

enum rose_kind {
    ROSE_INVOKE = 1,
    ROSE_RESULT = 2,
    ROSE_ERROR = 3,
    ROSE_REJECT = 4,
    ROSE_UNUSABLE, /* received only: damaged, or an invoke of an operation that is not below */
};

enum rose_operation {
    ROSE_MLPP_CALL_REQUEST = 25,
    ROSE_MLPP_CALL_PREEMPTION = 26,
};

enum rose_error {
    ROSE_NOT_SUBSCRIBED = 0,
    ROSE_REJECTED_BY_NETWORK = 1,
    ROSE_UNAUTHORIZED_PRECEDENCE = 44,
};

/* The class of a problem times 256, plus its value. */
enum rose_problem {
    ROSE_UNRECOGNIZED_COMPONENT = 0x000,
    ROSE_MISTYPED_COMPONENT = 0x001,
    ROSE_BADLY_STRUCTURED_COMPONENT = 0x002,
    ROSE_UNRECOGNIZED_OPERATION = 0x101,
    ROSE_MISTYPED_ARGUMENT = 0x102,
    ROSE_UNRECOGNIZED_RESULT = 0x200,
    ROSE_MISTYPED_RESULT = 0x202,
    ROSE_UNRECOGNIZED_ERROR = 0x300,
};

enum rose_look_ahead {
    ROSE_LOOK_AHEAD_ALLOWED,
    ROSE_LOOK_AHEAD_NOT_ALLOWED,
    ROSE_PATH_RESERVED,
};

struct rose_precedence {
    unsigned level; /* 0, flash override, to 4, routine */
    enum rose_look_ahead look_ahead;
    uint8_t domain[ROSE_DOMAIN_OCTETS];
};

enum rose_request_status {
    ROSE_CALLEE_HAS_MLPP = 1,
    ROSE_CALLEE_LACKS_MLPP = 2,
    ROSE_CALL_CANNOT_COMPLETE = 3,
    ROSE_CALL_PREEMPTED = 4,
};

struct rose_component {
    enum rose_kind kind;
    int invoke_id;        /* -32768 to 32767 */
    bool lacks_invoke_id; /* only a reject, or what is unusable, may */
    int code;             /* the operation of an invoke or a result; the error of an error */

    struct rose_precedence precedence; /* invoke of mLPPCallRequest */
    enum rose_request_status status;   /* its result */
    bool kept_for_reuse;               /* invoke of mLPPCallPreemption */
    enum rose_problem problem;         /* of a reject, or why it is unusable */
};

struct rose_components {
    struct rose_component list[ROSE_MAX_COMPONENTS];
    size_t count;
};

/* False when there is no room. */
bool rose_add(struct rose_components *components, const struct rose_component *component);
/* The first of this kind and code, or NULL. */
const struct rose_component *rose_find(const struct rose_components *components,
                                       enum rose_kind kind, int code);
/* The reject that answers an unusable component. */
struct rose_component rose_reject(const struct rose_component *unusable);

/* Adds the components that follow a Facility element's protocol profile. A damaged reject is left
 * out, since nothing may answer it. */
void rose_decode(const uint8_t *octets, size_t length, struct rose_components *components);
/* Returns the length, or 0 when there is no room or the component is none that we can write. */
size_t rose_encode(const struct rose_component *component, uint8_t *octets, size_t capacity);
