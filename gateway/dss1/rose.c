#include "dss1/rose.h"

#include <limits.h>
#include <string.h>

#include "dss1/ber.h"

enum {
    COMPONENT = BER_CONTEXT | BER_CONSTRUCTED, /* plus its kind */
    LINKED_ID = BER_CONTEXT,
    PROBLEM = BER_CONTEXT, /* plus its class */
    PROBLEM_CLASSES = 4,
    PROBLEMS_IN_CLASS = 256,
    LEVEL_ROUTINE = 4,
    CIRCUIT_KEPT = 1,
    CIRCUIT_NOT_KEPT = 2,
};

bool rose_add(struct rose_components *components, const struct rose_component *component)
{
    if (components->count == ROSE_MAX_COMPONENTS)
        return false;
    components->list[components->count++] = *component;
    return true;
}

const struct rose_component *rose_find(const struct rose_components *components,
                                       enum rose_kind kind, int code)
{
    for (size_t i = 0; i < components->count; i++) {
        if (components->list[i].kind == kind && components->list[i].code == code)
            return &components->list[i];
    }
    return NULL;
}

struct rose_component rose_reject(const struct rose_component *unusable)
{
    return (struct rose_component){
        .kind = ROSE_REJECT,
        .invoke_id = unusable->invoke_id,
        .lacks_invoke_id = unusable->lacks_invoke_id,
        .problem = unusable->problem,
    };
}

static void refuse(struct rose_component *component, enum rose_problem problem)
{
    component->kind = ROSE_UNUSABLE;
    component->problem = problem;
}

static bool take_code(struct octets *contents, int *code)
{
    struct octets global;

    *code = ROSE_NO_CODE;
    return ber_take_integer(contents, BER_INTEGER, INT_MIN, INT_MAX, code) ||
           ber_take(contents, BER_OBJECT_IDENTIFIER, &global);
}

static bool read_precedence(struct octets argument, struct rose_precedence *precedence)
{
    struct octets fields;
    struct octets domain;
    int level;
    int look_ahead;

    if (!ber_take(&argument, BER_SEQUENCE, &fields) ||
        !ber_take_integer(&fields, BER_ENUMERATED, 0, LEVEL_ROUTINE, &level) ||
        !ber_take_integer(&fields, BER_ENUMERATED, 0, ROSE_PATH_RESERVED, &look_ahead) ||
        !ber_take(&fields, BER_OCTET_STRING, &domain) || domain.length != ROSE_DOMAIN_OCTETS)
        return false;
    precedence->level = level;
    precedence->look_ahead = look_ahead;
    memcpy(precedence->domain, domain.start, ROSE_DOMAIN_OCTETS);
    return true;
}

static void read_invoke(struct octets contents, struct rose_component *invoke)
{
    struct octets linked_id;
    int circuit = 0;

    ber_take(&contents, LINKED_ID, &linked_id);
    if (!take_code(&contents, &invoke->code)) {
        refuse(invoke, ROSE_MISTYPED_COMPONENT);
    } else if (invoke->code == ROSE_MLPP_CALL_REQUEST) {
        if (!read_precedence(contents, &invoke->precedence))
            refuse(invoke, ROSE_MISTYPED_ARGUMENT);
    } else if (invoke->code == ROSE_MLPP_CALL_PREEMPTION) {
        if (!ber_take_integer(&contents, BER_ENUMERATED, CIRCUIT_KEPT, CIRCUIT_NOT_KEPT, &circuit))
            refuse(invoke, ROSE_MISTYPED_ARGUMENT);
        invoke->kept_for_reuse = circuit == CIRCUIT_KEPT;
    } else {
        refuse(invoke, ROSE_UNRECOGNIZED_OPERATION);
    }
}

static void read_result(struct octets contents, struct rose_component *result)
{
    struct octets fields;
    int status = 0;

    result->code = ROSE_NO_CODE;
    if (contents.length == 0)
        return;
    if (!ber_take(&contents, BER_SEQUENCE, &fields) || !take_code(&fields, &result->code))
        refuse(result, ROSE_MISTYPED_COMPONENT);
    else if (result->code == ROSE_MLPP_CALL_REQUEST &&
             !ber_take_integer(&fields, BER_ENUMERATED, ROSE_CALLEE_HAS_MLPP, ROSE_CALL_PREEMPTED,
                               &status))
        refuse(result, ROSE_MISTYPED_RESULT);
    result->status = status;
}

static void read_reject(struct octets contents, struct rose_component *reject)
{
    struct octets null;
    int value;

    if (reject->lacks_invoke_id)
        ber_take(&contents, BER_NULL, &null);
    for (unsigned class = 0; class < PROBLEM_CLASSES; class ++) {
        if (ber_take_integer(&contents, PROBLEM + class, 0, PROBLEMS_IN_CLASS - 1, &value)) {
            reject->problem = class * PROBLEMS_IN_CLASS + value;
            return;
        }
    }
    refuse(reject, ROSE_MISTYPED_COMPONENT);
}

static void read_component(uint8_t tag, struct octets contents, struct rose_component *component)
{
    if (tag < COMPONENT + ROSE_INVOKE || tag > COMPONENT + ROSE_REJECT) {
        refuse(component, ROSE_UNRECOGNIZED_COMPONENT);
        return;
    }
    component->kind = tag - COMPONENT;
    component->lacks_invoke_id =
        !ber_take_integer(&contents, BER_INTEGER, INT16_MIN, INT16_MAX, &component->invoke_id);
    if (component->kind == ROSE_REJECT)
        read_reject(contents, component);
    else if (component->kind == ROSE_INVOKE && !component->lacks_invoke_id)
        read_invoke(contents, component);
    else if (component->kind == ROSE_RESULT && !component->lacks_invoke_id)
        read_result(contents, component);
    else if (component->lacks_invoke_id || !take_code(&contents, &component->code))
        refuse(component, ROSE_MISTYPED_COMPONENT);
}

/* Operations that we do not know must not crowd out a call's precedence. */
static void keep(struct rose_components *components, const struct rose_component *component)
{
    if (rose_add(components, component) || component->kind == ROSE_UNUSABLE)
        return;
    for (size_t i = components->count; i-- > 0;) {
        if (components->list[i].kind == ROSE_UNUSABLE) {
            components->list[i] = *component;
            return;
        }
    }
}

void rose_decode(const uint8_t *octets, size_t length, struct rose_components *components)
{
    struct octets rest = {octets, length};

    while (rest.length > 0) {
        struct rose_component component = {.lacks_invoke_id = true};
        uint8_t tag = rest.start[0];
        struct octets contents;

        if (ber_take_any(&rest, &tag, &contents)) {
            read_component(tag, contents, &component);
        } else {
            refuse(&component, ROSE_BADLY_STRUCTURED_COMPONENT);
            rest.length = 0;
        }
        if (component.kind != ROSE_UNUSABLE || tag != COMPONENT + ROSE_REJECT)
            keep(components, &component);
    }
}

static void write_precedence(struct octet_writer *writer, const struct rose_precedence *precedence)
{
    size_t fields = octets_open(writer, BER_SEQUENCE);

    if (precedence->level > LEVEL_ROUTINE || precedence->look_ahead > ROSE_PATH_RESERVED)
        writer->failed = true;
    ber_add_integer(writer, BER_ENUMERATED, (int)precedence->level);
    ber_add_integer(writer, BER_ENUMERATED, (int)precedence->look_ahead);

    size_t domain = octets_open(writer, BER_OCTET_STRING);

    octets_add(writer, precedence->domain, ROSE_DOMAIN_OCTETS);
    octets_close(writer, domain);
    octets_close(writer, fields);
}

static void write_invoke(struct octet_writer *writer, const struct rose_component *invoke)
{
    ber_add_integer(writer, BER_INTEGER, invoke->code);
    if (invoke->code == ROSE_MLPP_CALL_REQUEST)
        write_precedence(writer, &invoke->precedence);
    else if (invoke->code == ROSE_MLPP_CALL_PREEMPTION)
        ber_add_integer(writer, BER_ENUMERATED,
                        invoke->kept_for_reuse ? CIRCUIT_KEPT : CIRCUIT_NOT_KEPT);
    else
        writer->failed = true;
}

/* A result without a value does not name its operation. */
static void write_result(struct octet_writer *writer, const struct rose_component *result)
{
    if (result->code != ROSE_MLPP_CALL_REQUEST)
        return;

    size_t fields = octets_open(writer, BER_SEQUENCE);

    if (result->status < ROSE_CALLEE_HAS_MLPP || result->status > ROSE_CALL_PREEMPTED)
        writer->failed = true;
    ber_add_integer(writer, BER_INTEGER, result->code);
    ber_add_integer(writer, BER_ENUMERATED, (int)result->status);
    octets_close(writer, fields);
}

size_t rose_encode(const struct rose_component *component, uint8_t *octets, size_t capacity)
{
    struct octet_writer writer = octets_writer_in(octets, capacity);
    size_t contents = octets_open(&writer, COMPONENT + component->kind);

    if (component->kind == ROSE_REJECT && component->lacks_invoke_id)
        octets_close(&writer, octets_open(&writer, BER_NULL));
    else
        ber_add_integer(&writer, BER_INTEGER, component->invoke_id);

    if (component->kind == ROSE_INVOKE)
        write_invoke(&writer, component);
    else if (component->kind == ROSE_RESULT)
        write_result(&writer, component);
    else if (component->kind == ROSE_ERROR)
        ber_add_integer(&writer, BER_INTEGER, component->code);
    else if (component->kind == ROSE_REJECT)
        ber_add_integer(&writer, PROBLEM + component->problem / PROBLEMS_IN_CLASS,
                        (int)(component->problem % PROBLEMS_IN_CLASS));
    else
        writer.failed = true;
    octets_close(&writer, contents);
    return octets_written(&writer);
}
