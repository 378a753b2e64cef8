#include "satellite/contexts.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

/* Traffic classes of +CGEQREQ. */
enum {
    CLASS_STREAMING = 1,
    CLASS_BACKGROUND = 3,
};

enum step {
    END,
    ASK_ATTACHMENT,
    NUMBER_ERRORS,
    REPORT_EVENTS,
    ASK_CONTEXTS,
    DEFINE_PRIMARY,
    SET_BACKGROUND,
    ACTIVATE_PRIMARY,
    ASK_ADDRESS,
    DEFINE_SECONDARY,
    FILTER_DOWNLINK,
    FILTER_UPLINK,
    SET_RATE,
    ACTIVATE_SECONDARY,
    MODIFY_SECONDARY,
    DEACTIVATE_SECONDARY,
};

static const enum step *const procedures[] = {
    [PROCEDURE_SURVEY] =
        (const enum step[]){ASK_ATTACHMENT, NUMBER_ERRORS, REPORT_EVENTS, ASK_CONTEXTS,
                            DEFINE_PRIMARY, SET_BACKGROUND, ACTIVATE_PRIMARY, ASK_ADDRESS,
                            DEFINE_SECONDARY, FILTER_DOWNLINK, FILTER_UPLINK, END},
    [PROCEDURE_ACTIVATE] = (const enum step[]){SET_RATE, ACTIVATE_SECONDARY, END},
    [PROCEDURE_MODIFY] = (const enum step[]){SET_RATE, MODIFY_SECONDARY, END},
    [PROCEDURE_DEACTIVATE] = (const enum step[]){DEACTIVATE_SECONDARY, END},
};

static enum step present_step(const struct contexts *contexts)
{
    return contexts->procedure ? procedures[contexts->procedure][contexts->step] : END;
}

/* An active context is left as it is: it may be carrying calls from before a restart. */
static bool is_needed(const struct contexts *contexts, enum step step)
{
    switch (step) {
    case NUMBER_ERRORS:
    case REPORT_EVENTS:
    case ASK_ADDRESS:
        return !contexts->is_prepared;
    case DEFINE_PRIMARY:
    case SET_BACKGROUND:
    case ACTIVATE_PRIMARY:
        return !contexts->primary_is_active;
    case DEFINE_SECONDARY:
        return !contexts->is_prepared && !contexts->secondary_is_active;
    case FILTER_DOWNLINK:
    case FILTER_UPLINK:
        return !contexts->is_prepared;
    default:
        return true;
    }
}

/* Without events, the regular survey finds a context that has gone. The filters of an active
 * context are in force already. */
static bool may_fail(const struct contexts *contexts, enum step step)
{
    return step == NUMBER_ERRORS || step == REPORT_EVENTS || step == ASK_ADDRESS ||
           ((step == FILTER_DOWNLINK || step == FILTER_UPLINK) && contexts->secondary_is_active);
}

static void write_command(const struct contexts *contexts, enum step step, struct text *text)
{
    const struct terminal_config *config = contexts->channel.config;
    unsigned primary = config->primary_cid;
    unsigned secondary = config->secondary_cid;
    unsigned rate = contexts->asked_rate;

    switch (step) {
    case ASK_ATTACHMENT:
        text_add(text, "AT+CGATT?");
        break;
    case NUMBER_ERRORS:
        text_add(text, "AT+CMEE=1");
        break;
    case REPORT_EVENTS:
        text_add(text, "AT+CGEREP=1");
        break;
    case ASK_CONTEXTS:
        text_add(text, "AT+CGACT?");
        break;
    case DEFINE_PRIMARY:
        text_format(text, "AT+CGDCONT=%u,\"IP\",\"%s\"", primary, config->apn);
        break;
    case SET_BACKGROUND:
        text_format(text, "AT+CGEQREQ=%u,%d", primary, CLASS_BACKGROUND);
        break;
    case ACTIVATE_PRIMARY:
        text_format(text, "AT+CGACT=1,%u", primary);
        break;
    case ASK_ADDRESS:
        text_format(text, "AT+CGPADDR=%u", primary);
        break;
    case DEFINE_SECONDARY:
        text_format(text, "AT+CGDSCONT=%u,%u", secondary, primary);
        break;
    /* TS 102 744-4-1 5.3.1.2: our ports as the destination, and then as the source. */
    case FILTER_DOWNLINK:
        text_format(text, "AT+CGTFT=%u,1,0,,%d,\"%u.%u\"", secondary, IPPROTO_UDP,
                    config->first_port, config->last_port);
        break;
    case FILTER_UPLINK:
        text_format(text, "AT+CGTFT=%u,2,1,,%d,,\"%u.%u\"", secondary, IPPROTO_UDP,
                    config->first_port, config->last_port);
        break;
    /* The maximum up and down, then the guaranteed rate up and down. */
    case SET_RATE:
        text_format(text, "AT+CGEQREQ=%u,%d,%u,%u,%u,%u", secondary, CLASS_STREAMING, rate, rate,
                    rate, rate);
        break;
    case ACTIVATE_SECONDARY:
        text_format(text, "AT+CGACT=1,%u", secondary);
        break;
    case MODIFY_SECONDARY:
        text_format(text, "AT+CGCMOD=%u", secondary);
        break;
    case DEACTIVATE_SECONDARY:
        text_format(text, "AT+CGACT=0,%u", secondary);
        break;
    case END:
        break;
    }
}

static void finish(struct contexts *contexts, const char *error)
{
    enum procedure procedure = contexts->procedure;

    contexts->procedure = PROCEDURE_NONE;
    if (procedure == PROCEDURE_SURVEY) {
        contexts->is_prepared = !error;
    } else if (!error) {
        contexts->rate = contexts->asked_rate;
        contexts->secondary_is_active = procedure != PROCEDURE_DEACTIVATE;
    } else if (procedure == PROCEDURE_ACTIVATE) {
        contexts->is_prepared = false; /* the terminal may have forgotten the definition */
    }
    contexts->handlers->finished(contexts->owner, procedure, error);
    if (procedure == PROCEDURE_SURVEY && !error)
        contexts->primary_is_new = false;
}

static void proceed(struct contexts *contexts)
{
    TEXT_ON_STACK(command, AT_LINE_SIZE);

    while (!is_needed(contexts, present_step(contexts)))
        contexts->step++;

    enum step step = present_step(contexts);

    if (step == END) {
        finish(contexts, NULL);
        return;
    }
    /* The answer lists only the contexts that are defined. */
    if (step == ASK_CONTEXTS)
        contexts->lists_primary = contexts->lists_secondary = false;
    if (step == ASK_ADDRESS)
        contexts->ip = 0;
    write_command(contexts, step, &command);
    at_send(&contexts->channel, command.start, step == ASK_ATTACHMENT ? "+CGATT:" : NULL);
}

void contexts_run(struct contexts *contexts, enum procedure procedure, unsigned rate)
{
    contexts->procedure = procedure;
    contexts->step = 0;
    contexts->asked_rate = rate;
    proceed(contexts);
}

static void note_primary(struct contexts *contexts, bool is_active)
{
    contexts->primary_is_active = is_active;
    contexts->primary_is_gone = !is_active;
    if (!is_active)
        contexts->secondary_is_active = contexts->is_prepared = false;
}

static void on_result(void *owner, const char *error)
{
    struct contexts *contexts = owner;
    enum step step = present_step(contexts);

    if (error) {
        TEXT_ON_STACK(why, AT_LINE_SIZE + AT_LINE_SIZE);

        write_command(contexts, step, &why);
        text_format(&why, ": %s", error);
        if (!may_fail(contexts, step)) {
            finish(contexts, why.start);
            return;
        }
        log_warning(NULL, "terminal %s: going on despite %s", contexts->channel.config->name,
                    why.start);
    }
    if (step == ASK_ATTACHMENT && !contexts->is_attached) {
        note_primary(contexts, false);
        finish(contexts, "not attached to the packet domain");
        return;
    }
    if (step == ASK_CONTEXTS) {
        contexts->secondary_is_active = contexts->lists_secondary;
        note_primary(contexts, contexts->lists_primary);
    } else if (step == ACTIVATE_PRIMARY) {
        contexts->primary_is_new = true;
        note_primary(contexts, true);
    }
    contexts->step++;
    proceed(contexts);
}

/* The second field of "PREFIX cid,field", if the line is about that context. Else NULL. */
static const char *said_of(const char *line, const char *prefix, unsigned cid)
{
    const char *fields = at_after(line, prefix);
    char *end = NULL;

    if (!fields || strtoul(fields, &end, 10) != cid || *end != ',')
        return NULL;
    return end + 1 + strspn(end + 1, " \"");
}

static void read_state(const char *line, unsigned cid, bool *is_active)
{
    const char *state = said_of(line, "+CGACT:", cid);

    if (state)
        *is_active = *state == '1';
}

static void on_line(void *owner, const char *line)
{
    struct contexts *contexts = owner;
    const struct terminal_config *config = contexts->channel.config;
    enum step step = present_step(contexts);
    const char *attachment = at_after(line, "+CGATT:");
    const char *address = said_of(line, "+CGPADDR:", config->primary_cid);

    /* Each release of TS 27.007 words these differently, and the context's number is optional. */
    if (at_after(line, "+CGEV:") && (strstr(line, "DEACT") || strstr(line, "DETACH"))) {
        if (!contexts->primary_is_gone)
            contexts->handlers->doubted(contexts->owner);
    } else if (step == ASK_ATTACHMENT && attachment) {
        contexts->is_attached = *attachment == '1';
    } else if (step == ASK_CONTEXTS) {
        read_state(line, config->primary_cid, &contexts->lists_primary);
        read_state(line, config->secondary_cid, &contexts->lists_secondary);
    } else if (step == ASK_ADDRESS && address) {
        if (!ip_parse(address, strcspn(address, "\", "), &contexts->ip))
            contexts->ip = 0;
    }
}

static void on_opened(void *owner)
{
    struct contexts *contexts = owner;

    contexts->handlers->doubted(contexts->owner);
}

static void on_lost(void *owner, const char *why)
{
    struct contexts *contexts = owner;

    if (contexts->procedure > PROCEDURE_SURVEY)
        contexts->rate = 0;
    contexts->procedure = PROCEDURE_NONE;
    contexts->is_prepared = false;
    contexts->handlers->lost(contexts->owner, why);
}

void contexts_start(struct contexts *contexts, const struct terminal_config *config,
                    const struct contexts_handlers *handlers, void *owner)
{
    static const struct at_handlers at_handlers = {on_opened, on_line, on_result, on_lost};

    *contexts = (struct contexts){{config, &at_handlers, contexts}, handlers, owner};
    at_start(&contexts->channel);
}

void contexts_stop(struct contexts *contexts)
{
    at_stop(&contexts->channel);
}
