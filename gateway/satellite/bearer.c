#include "satellite/bearer.h"

#include "base/alarm.h"
#include "satellite/contexts.h"
#include "store/store.h"

#define NO_RATE UINT_MAX

enum {
    DEFAULT_PTIME_MS = 20,
};

struct bearer {
    const struct terminal_config *config;
    struct store *store;
    bearer_state_handler *on_state;
    void *owner;
    struct contexts contexts;

    bool is_up;
    bool survey_is_due;
    struct list waiting; /* the most urgent first */
    struct list carried;
    struct bearer_share *asking; /* the waiting one that the running procedure is for, or NULL */
    bool is_restoring;           /* the running activation is for the carried ones */
    unsigned refused_rate;       /* for the carried ones alone; it is not asked for again */
    unsigned ptime_ms;

    struct timer review;
    struct timer next_survey;
    struct alarm alarm;
};

/* 5.3.3.2, in kbit/s. A ptime that is not in its list gets the rate of the next shorter one. */
static unsigned rate_of(const struct bearer_share *share)
{
    if (share->ptime_ms >= 80)
        return 12;
    return share->ptime_ms >= 40 ? 18 : 26;
}

static unsigned carried_rate(const struct bearer *bearer)
{
    unsigned rate = 0;
    struct le *element;

    LIST_FOREACH (&bearer->carried, element)
        rate += rate_of(element->data);
    return rate;
}

static void tell(struct bearer *bearer, struct bearer_share *share, enum bearer_verdict verdict)
{
    list_unlink(&share->in_bearer);
    if (verdict == BEARER_GRANTED)
        list_append(&bearer->carried, &share->in_bearer, share);
    share->handler(share->owner, verdict);
}

static void tell_all(struct bearer *bearer, struct list *shares, enum bearer_verdict verdict)
{
    while (!list_isempty(shares))
        tell(bearer, list_ledata(list_head(shares)), verdict);
}

static void review(void *owner);

/* Deferred, so that a call which takes the place of another costs no command. */
static void review_soon(struct bearer *bearer)
{
    timer_start(&bearer->review, 0, review, bearer);
}

/* 5.3.1.3: back to the rate that was in force, unless the calls now need less. */
static void restore(struct bearer *bearer, unsigned needed)
{
    unsigned former = bearer->contexts.rate;

    log_warning(NULL, "terminal %s: the secondary context has gone; activating it again",
                bearer->config->name);
    bearer->is_restoring = true;
    contexts_run(&bearer->contexts, PROCEDURE_ACTIVATE, former ? MIN(former, needed) : needed);
}

static void serve(struct bearer *bearer, struct bearer_share *share, unsigned rate)
{
    struct contexts *contexts = &bearer->contexts;

    if (contexts->secondary_is_active && rate <= contexts->rate) {
        review_soon(bearer);
        tell(bearer, share, BEARER_GRANTED);
        return;
    }
    bearer->asking = share;
    contexts_run(contexts, contexts->secondary_is_active ? PROCEDURE_MODIFY : PROCEDURE_ACTIVATE,
                 rate);
}

static void review(void *owner)
{
    struct bearer *bearer = owner;
    struct contexts *contexts = &bearer->contexts;
    struct bearer_share *next = list_ledata(list_head(&bearer->waiting));
    unsigned needed = carried_rate(bearer);

    if (contexts->procedure != PROCEDURE_NONE)
        return;
    if (bearer->survey_is_due && contexts->channel.is_open) {
        bearer->survey_is_due = false;
        contexts_run(contexts, PROCEDURE_SURVEY, 0);
    } else if (!bearer->is_up) {
        tell_all(bearer, &bearer->waiting, BEARER_UNAVAILABLE);
    } else if (needed > 0 && !contexts->secondary_is_active) {
        restore(bearer, needed);
    } else if (next) {
        serve(bearer, next, needed + rate_of(next));
    } else if (contexts->secondary_is_active && needed != bearer->refused_rate) {
        if (needed == 0)
            contexts_run(contexts, PROCEDURE_DEACTIVATE, 0);
        else if (needed != contexts->rate)
            contexts_run(contexts, PROCEDURE_MODIFY, needed);
    }
}

static void on_doubted(void *owner)
{
    struct bearer *bearer = owner;

    bearer->survey_is_due = true;
    review_soon(bearer);
}

/* A streaming context is paid for by the minute, so giving it back is never given up. */
static void on_survey_time(void *owner)
{
    struct bearer *bearer = owner;

    if (bearer->refused_rate == 0)
        bearer->refused_rate = NO_RATE;
    on_doubted(bearer);
}

/* The calls go on: their voice does not pass through the command line. */
static void go_down(void *owner, const char *why)
{
    struct bearer *bearer = owner;
    bool was_up = bearer->is_up;

    bearer->is_up = bearer->is_restoring = false;
    bearer->asking = NULL;
    alarm_raise(&bearer->alarm, ALARM_BEARER_DOWN, bearer->config->name, "%s", why);
    if (was_up)
        bearer->on_state(bearer->owner, bearer);
    review_soon(bearer);
}

static void after_survey(struct bearer *bearer, const char *error)
{
    const struct terminal_config *config = bearer->config;

    timer_start(&bearer->next_survey, error ? config->retry_ms : config->poll_ms, on_survey_time,
                bearer);
    if (error) {
        go_down(bearer, error);
        if (bearer->contexts.primary_is_gone)
            tell_all(bearer, &bearer->carried, BEARER_LOST);
    } else if (!bearer->is_up || bearer->contexts.primary_is_new) {
        bearer->is_up = true;
        alarm_clear(&bearer->alarm);
        bearer->on_state(bearer->owner, bearer);
    }
}

/* The failures of 5.3.1.3. */
static void on_finished(void *owner, enum procedure procedure, const char *error)
{
    struct bearer *bearer = owner;
    struct bearer_share *asking = bearer->asking;
    bool was_restoring = bearer->is_restoring;
    unsigned rate = bearer->contexts.asked_rate;

    bearer->asking = NULL;
    bearer->is_restoring = false;
    review_soon(bearer);
    if (procedure == PROCEDURE_SURVEY) {
        after_survey(bearer, error);
        return;
    }
    if (!error) {
        log_info(NULL, "terminal %s: the bearer has %u kbit/s", bearer->config->name, rate);
        if (!was_restoring)
            bearer->refused_rate = NO_RATE;
        return;
    }
    log_warning(NULL, "terminal %s: going to %u kbit/s failed: %s", bearer->config->name, rate,
                error);
    bearer->survey_is_due = true;
    if (was_restoring)
        tell_all(bearer, &bearer->carried, BEARER_LOST);
    else if (asking)
        tell(bearer, asking, procedure == PROCEDURE_MODIFY ? BEARER_FULL : BEARER_REFUSED);
    else
        bearer->refused_rate = rate;
}

static void destroy(void *data)
{
    struct bearer *bearer = data;

    contexts_stop(&bearer->contexts);
    timer_stop(&bearer->review);
    timer_stop(&bearer->next_survey);
    alarm_clear(&bearer->alarm);
}

struct bearer *bearer_new(const struct terminal_config *config, struct store *store,
                          bearer_state_handler *on_state, void *owner)
{
    static const struct contexts_handlers handlers = {on_finished, on_doubted, go_down};
    struct bearer *bearer = mem_zalloc(sizeof *bearer, destroy);

    if (!bearer)
        return NULL;
    *bearer = (struct bearer){
        config, store, on_state, owner, .refused_rate = NO_RATE, .ptime_ms = DEFAULT_PTIME_MS};
    bearer->next_survey.standing = true;
    store_load_ptime(store, config->name, &bearer->ptime_ms);
    contexts_start(&bearer->contexts, config, &handlers, bearer);
    return bearer;
}

bool bearer_is_up(const struct bearer *bearer)
{
    return bearer->is_up;
}

bool bearer_is_quiet(const struct bearer *bearer)
{
    return !bearer->is_up ||
           (bearer->contexts.procedure == PROCEDURE_NONE && !bearer->review.running);
}

uint32_t bearer_ip(const struct bearer *bearer)
{
    return bearer->contexts.ip;
}

unsigned bearer_ptime(const struct bearer *bearer)
{
    return bearer->ptime_ms;
}

void bearer_note_ptime(struct bearer *bearer, unsigned ptime_ms)
{
    if (ptime_ms == bearer->ptime_ms)
        return;
    bearer->ptime_ms = ptime_ms;
    store_save_ptime(bearer->store, bearer->config->name, ptime_ms);
}

void bearer_ask(struct bearer *bearer, struct bearer_share *share)
{
    struct le *later = list_head(&bearer->waiting);

    while (later && ((struct bearer_share *)later->data)->priority <= share->priority)
        later = later->next;
    if (later)
        list_insert_before(&bearer->waiting, later, &share->in_bearer, share);
    else
        list_append(&bearer->waiting, &share->in_bearer, share);
    review_soon(bearer);
}

void bearer_keep(struct bearer *bearer, struct bearer_share *share)
{
    list_append(&bearer->carried, &share->in_bearer, share);
    review_soon(bearer);
}

void bearer_resize(struct bearer *bearer, struct bearer_share *share, unsigned ptime_ms)
{
    share->ptime_ms = ptime_ms;
    review_soon(bearer);
}

void bearer_give_back(struct bearer *bearer, struct bearer_share *share)
{
    if (bearer->asking == share)
        bearer->asking = NULL;
    list_unlink(&share->in_bearer);
    review_soon(bearer);
}

const struct list *bearer_carried(const struct bearer *bearer)
{
    return &bearer->carried;
}

bool bearer_would_fit(const struct bearer *bearer, const struct bearer_share *share,
                      const struct bearer_share *leaving)
{
    return carried_rate(bearer) - rate_of(leaving) + rate_of(share) <= bearer->contexts.rate;
}
