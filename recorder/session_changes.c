/* Our re-INVITEs and UPDATEs: one at a time, each bringing the recorder from what it has been told
 * to what is true now, or refreshing the session. */
#include "base/counters.h"
#include "recorder/recording.h"

enum {
    MAX_FAILURES = 8,
};

static void on_retry(void *owner)
{
    session_reconcile(owner);
}

static void retry_after(struct session *session, uint64_t delay_ms)
{
    timer_start(&session->change.retry, delay_ms, on_retry, session);
}

static void on_refresh_due(void *owner)
{
    struct session *session = owner;

    if (!session->session_timer.we_refresh) {
        session_fail(session, "it did not refresh the session");
        return;
    }
    session->change.refresh_due = true;
    session_reconcile(session);
}

void session_restart_timer(struct session *session)
{
    const struct session_timer *timer = &session->session_timer;

    session->change.refresh_due = false;
    timer_start(&session->refresh, session_timer_lifetime(timer) / (timer->we_refresh ? 2 : 1),
                on_refresh_due, session);
}

void session_take_answer(struct session *session, const struct message *message)
{
    struct stream_list answer;

    /* Failing that, the session goes on as it was (RFC 6141 3.3). */
    if (description_read_list(message, session->call.text, &answer) == SDP_FOUND)
        streams_take_answer(&session->streams, &answer);
    session_settle(session);
}

/* Whether the refusal is one that trying again can get past. */
static bool arrange_retry(struct session *session, const struct message *response)
{
    uint64_t delay_ms;

    if (response->status == 491) {
        retry_after(session, dialog_glare_delay(session->dialog));
    } else if (response->status == 422) {
        return session_timer_raise(&session->session_timer, session->peer, response);
    } else if (exchange_asks_for_delay(response, &delay_ms)) {
        retry_after(session, delay_ms);
    } else if (session->change.method == METHOD_UPDATE) {
        session->allows_update = false;
    } else {
        return false;
    }
    return true;
}

/* The session can do without news, but not without a stream or a refresh. */
static void give_up_change(struct session *session, unsigned status)
{
    struct session_change *change = &session->change;

    if (change->refresh_due || change->telling.mixed_label != session->told.mixed_label) {
        session_fail(session, "it refused our %s with %u", method_name(change->method), status);
        return;
    }
    count(COUNT_CHANGES_REFUSED);
    log_warning(session->call.text, "recorder %s refused news of the call with %u",
                session->peer->base.config->name, status);
    change->failures = 0;
    session->told = change->telling;
}

static void on_accepted(struct session *session, const struct message *response)
{
    struct session_change *change = &session->change;

    change->failures = 0;
    session_timer_take_response(&session->session_timer, session->peer, response);
    session_restart_timer(session);
    if (change->has_offer) {
        session->told = change->telling;
        session_take_answer(session, response);
    }
}

static void on_outcome(void *owner, const struct message *response)
{
    struct session *session = owner;

    if (response && response->status < 200) {
        session_take_answer(session, response);
        return;
    }
    session->change.exchange = NULL;
    if (!response || response->status == 408)
        session_fail(session, "our %s went unanswered", method_name(session->change.method));
    else if (response->status == 481)
        session_lose(session, "it no longer knows the session");
    else if (response->status < 300)
        on_accepted(session, response);
    else if (++session->change.failures > MAX_FAILURES || !arrange_retry(session, response))
        give_up_change(session, response->status);
    session_reconcile(session);
}

static void send_change(struct session *session, enum method method, bool has_news)
{
    struct session_change *change = &session->change;
    struct session_content message;

    change->method = method;
    /* RFC 7866 9.1: metadata that names labels needs an offer that defines them. */
    change->has_offer = has_news || method == METHOD_INVITE;
    change->telling = session_wanted(session);
    session_start_request(session, method, &message);
    if (change->has_offer)
        session_write_offer(session, &message);
    change->exchange =
        exchange_begin(session->dialog, method, &message.content, on_outcome, session);
    if (!change->exchange)
        retry_after(session, timer_t1(session->peer));
}

void session_reconcile(struct session *session)
{
    const struct session_change *change = &session->change;

    if ((session->state != SESSION_PAUSED && session->state != SESSION_RECORDING) ||
        change->exchange || change->retry.running || session->invite)
        return;

    struct told wanted = session_wanted(session);
    bool has_news = wanted.revision != session->told.revision;

    /* Table 8.2 has Resource-Priority only in an INVITE, and requires Call-Info there. */
    if (wanted.priority != session->told.priority ||
        wanted.mixed_label != session->told.mixed_label)
        send_change(session, METHOD_INVITE, true);
    else if (has_news || change->refresh_due)
        send_change(session, session->allows_update ? METHOD_UPDATE : METHOD_INVITE, has_news);
}
