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

    bool is_up; /* the terminal takes commands */
    bool has_primary;
    uint32_t ip; /* the primary context's, when `on_state` was last told of one */
    bool survey_is_due;
    struct list waiting; /* oldest first */
    struct list carried;
    struct bearer_share *asking; /* the waiting one that the running procedure is for, or NULL */
    bool is_restoring;           /* the running activation is for the carried ones */
    unsigned refused_rate;       /* for the carried ones alone; it is not asked for again */
    unsigned assumed_rate;       /* what was carried while the granted rate was unknown */
    unsigned ptime_ms;

    struct timer review;
    struct timer next_survey;
    struct alarm alarm;
};

/* 5.3.3.2, in kbit/s. A ptime that is not in its list gets the rate of the next shorter one. */
unsigned bearer_rate_of(const struct bearer_share *share)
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
        rate += bearer_rate_of(element->data);
    return rate;
}

/* It is unknown after a restart, or a command without an answer. The calls then show what it is. */
static unsigned granted_rate(const struct bearer *bearer)
{
    unsigned carried = carried_rate(bearer);

    return bearer->contexts.rate ? bearer->contexts.rate : MAX(bearer->assumed_rate, carried);
}

static struct bearer_share *most_urgent(const struct list *shares)
{
    struct bearer_share *found = NULL;
    struct le *element;

    LIST_FOREACH (shares, element) {
        struct bearer_share *share = element->data;

        if (!found || *share->priority < *found->priority)
            found = share;
    }
    return found;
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

static void change(struct bearer *bearer, enum procedure procedure, unsigned rate)
{
    bearer->assumed_rate = MIN(bearer->assumed_rate, rate);
    contexts_run(&bearer->contexts, procedure, rate);
}

/* 5.3.1.3: back to the rate that was in force, unless the calls now need less. */
static void restore(struct bearer *bearer, unsigned needed)
{
    unsigned former = bearer->contexts.rate;

    log_warning(NULL, "terminal %s: the secondary context has gone; activating it again",
                bearer->config->name);
    bearer->is_restoring = true;
    change(bearer, PROCEDURE_ACTIVATE, former ? MIN(former, needed) : needed);
}

static void serve(struct bearer *bearer, struct bearer_share *share, unsigned rate)
{
    struct contexts *contexts = &bearer->contexts;

    if (contexts->secondary_is_active && rate <= granted_rate(bearer)) {
        review_soon(bearer);
        tell(bearer, share, BEARER_GRANTED);
        return;
    }
    bearer->asking = share;
    change(bearer, contexts->secondary_is_active ? PROCEDURE_MODIFY : PROCEDURE_ACTIVATE, rate);
}

/* With no terminal to ask, the secondary context is as large as it was. Returns false if that is
 * of no use to this share. */
static bool serve_unaided(struct bearer *bearer, struct bearer_share *share)
{
    bool fits = bearer_shortfall(bearer, share) == 0;

    if (!bearer->has_primary || !bearer->contexts.secondary_is_active ||
        (!fits && list_isempty(&bearer->carried)))
        return false;
    review_soon(bearer);
    tell(bearer, share, fits ? BEARER_GRANTED : BEARER_FULL);
    return true;
}

static void review(void *owner)
{
    struct bearer *bearer = owner;
    struct contexts *contexts = &bearer->contexts;
    struct bearer_share *next = most_urgent(&bearer->waiting);
    unsigned needed = carried_rate(bearer);

    if (contexts->rate == 0)
        bearer->assumed_rate = granted_rate(bearer);
    if (next && !bearer->is_up && serve_unaided(bearer, next))
        return;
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
        serve(bearer, next, needed + bearer_rate_of(next));
    } else if (contexts->secondary_is_active && needed != bearer->refused_rate) {
        if (needed == 0)
            change(bearer, PROCEDURE_DEACTIVATE, 0);
        else if (needed != contexts->rate)
            change(bearer, PROCEDURE_MODIFY, needed);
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

/* The calls and the registration go on: neither passes through the command line. */
static void go_down(void *owner, const char *why)
{
    struct bearer *bearer = owner;
    const struct contexts *contexts = &bearer->contexts;

    bearer->is_up = bearer->is_restoring = false;
    bearer->asking = NULL;
    alarm_raise(&bearer->alarm, ALARM_BEARER_DOWN, bearer->config->name, "%s", why);
    if (bearer->has_primary && (contexts->primary_is_gone || contexts->primary_is_new)) {
        bearer->has_primary = false;
        bearer->on_state(bearer->owner, bearer);
    }
    review_soon(bearer);
}

static void after_survey(struct bearer *bearer, const char *error)
{
    const struct terminal_config *config = bearer->config;
    uint32_t ip = bearer->contexts.ip;

    timer_start(&bearer->next_survey, error ? config->retry_ms : config->poll_ms, on_survey_time,
                bearer);
    if (error) {
        go_down(bearer, error);
        if (bearer->contexts.primary_is_gone)
            tell_all(bearer, &bearer->carried, BEARER_LOST);
        return;
    }
    if (!bearer->is_up)
        alarm_clear(&bearer->alarm);
    bearer->is_up = true;
    /* Another address shows a context that the terminal has activated by itself. */
    if (!bearer->has_primary || bearer->contexts.primary_is_new || (ip && ip != bearer->ip)) {
        bearer->has_primary = true;
        bearer->ip = ip;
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

bool bearer_has_primary(const struct bearer *bearer)
{
    return bearer->has_primary;
}

bool bearer_is_quiet(const struct bearer *bearer)
{
    return !bearer->is_up ||
           (bearer->contexts.procedure == PROCEDURE_NONE && !bearer->review.running);
}

uint32_t bearer_ip(const struct bearer *bearer)
{
    return bearer->ip;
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

unsigned bearer_shortfall(const struct bearer *bearer, const struct bearer_share *share)
{
    unsigned needed = carried_rate(bearer) + bearer_rate_of(share);

    return needed - MIN(needed, granted_rate(bearer));
}
