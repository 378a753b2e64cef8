#include "sip/exchange.h"

#include "sip/fields.h"

enum {
    MOST_FAILED_BYES = 64,            /* one each T1, for as long as a transaction lasts */
    LONGEST_RETRY_AFTER_SECONDS = 10, /* RFC 3261 14.2 */
};

struct exchange {
    struct dialog *dialog;
    enum method method;
    struct packet *content;
    exchange_handler *handler;
    void *owner;

    struct client_transaction *latest; /* NULL once it has its outcome */
    struct address hop;                /* where that one went */
    struct timer patience;
    unsigned silences;
    uint32_t last_rseq;
    bool finished;
};

static void destroy(void *data)
{
    struct exchange *exchange = data;

    timer_stop(&exchange->patience);
    mem_deref(exchange->content);
    mem_deref(exchange->dialog);
}

static void finish(struct exchange *exchange, const struct message *response)
{
    exchange->finished = true;
    exchange->latest = NULL;
    exchange->content = mem_deref(exchange->content);
    timer_stop(&exchange->patience);
    if (exchange->method == METHOD_BYE)
        dialog_enter(exchange->dialog, DIALOG_ENDED);
    if (exchange->handler)
        exchange->handler(exchange->owner, response);
}

/* Nothing else bounds the wait for a re-INVITE that has had a provisional response. */
static void on_overdue(void *owner)
{
    struct exchange *exchange = owner;

    client_cancel(exchange->latest, NULL);
}

/* RFC 6141 4.7: it refreshes the target, which an unreliable one does not. */
static void on_reliable_provisional(struct exchange *exchange, const struct message *response)
{
    dialog_refresh_target(exchange->dialog, response);
    if (exchange_prack(exchange->dialog, response, &exchange->last_rseq) && exchange->handler)
        exchange->handler(exchange->owner, response);
}

static void on_provisional(struct exchange *exchange, struct client_transaction *transaction,
                           const struct message *response)
{
    if (transaction != exchange->latest) {
        if (exchange->method == METHOD_INVITE)
            client_cancel(transaction, NULL);
    } else if (exchange->method == METHOD_INVITE) {
        timer_start(&exchange->patience, transaction_timeout(exchange->dialog->peer), on_overdue,
                    exchange);
        if (read_rseq(response))
            on_reliable_provisional(exchange, response);
    } else {
        timer_stop(&exchange->patience);
    }
}

static void on_response(void *owner, struct client_transaction *transaction,
                        const struct message *response)
{
    struct exchange *exchange = owner;
    struct dialog *dialog = exchange->dialog;
    bool succeeded = response && response->status < 300;

    if (response && response->status < 200) {
        on_provisional(exchange, transaction, response);
        return;
    }
    if (succeeded && !exchange->finished) {
        dialog_follow_route(dialog, response);
        if (exchange->method == METHOD_INVITE || exchange->method == METHOD_UPDATE)
            dialog_refresh_target(dialog, response);
    }
    if (succeeded && exchange->method == METHOD_INVITE)
        dialog_acknowledge(dialog, response);
    /* The first proxy may only have been slow, so its success counts, but not its failure. */
    if (!exchange->finished && (succeeded || transaction == exchange->latest))
        finish(exchange, response);
}

static void on_silence(void *owner);

static bool send_request(struct exchange *exchange)
{
    struct dialog *dialog = exchange->dialog;
    struct client_transaction *transaction =
        dialog_send(dialog, exchange->method, exchange->content, on_response, exchange);

    if (!transaction)
        return false;
    exchange->latest = transaction;
    exchange->hop = dialog->hop;
    exchange->last_rseq = 0;
    if (dialog->route || dialog->detoured)
        timer_start(&exchange->patience, dialog->peer->base.config->failover_after_ms, on_silence,
                    exchange);
    return true;
}

static void on_silence(void *owner)
{
    struct exchange *exchange = owner;
    struct dialog *dialog = exchange->dialog;
    bool has_moved = !address_equal(dialog->hop, exchange->hop);

    if (dialog->state >= DIALOG_MORTAL && exchange->method != METHOD_BYE)
        return;
    /* The silence may be that of the endpoint, so the proxy is not marked down for other calls. */
    if (++exchange->silences < list_count(&dialog->peer->addresses) &&
        (has_moved || dialog_switch_proxy(dialog)))
        send_request(exchange);
}

struct exchange *exchange_begin(struct dialog *dialog, enum method method,
                                const struct content *content, exchange_handler *handler,
                                void *owner)
{
    struct exchange *exchange = mem_zalloc(sizeof *exchange, destroy);

    if (!exchange)
        return NULL;
    exchange->dialog = mem_ref(dialog);
    exchange->method = method;
    exchange->content = content_pack(content);
    exchange->handler = handler;
    exchange->owner = owner;

    bool sent = exchange->content && send_request(exchange);

    mem_deref(exchange);
    return sent ? exchange : NULL;
}

bool exchange_asks_for_delay(const struct message *response, uint64_t *delay_ms)
{
    uint32_t seconds;

    if (response->status < 500 || !read_retry_after(response, &seconds))
        return false;
    *delay_ms = MIN(seconds, LONGEST_RETRY_AFTER_SECONDS) * UINT64_C(1000);
    return true;
}

void exchange_detach(struct exchange *exchange)
{
    if (exchange)
        exchange->handler = NULL;
}

bool exchange_prack(struct dialog *dialog, const struct message *response, uint32_t *last_rseq)
{
    uint32_t rseq = read_rseq(response);
    struct content content;

    if (rseq == 0)
        return true;
    if (*last_rseq != 0 && rseq != *last_rseq + 1)
        return false;
    *last_rseq = rseq;
    content_init(&content);
    text_format(&content.headers, "RAck: %u %u INVITE\r\n", rseq, response->cseq);
    if (dialog->user && dialog->user->sign)
        dialog->user->sign(dialog->user->owner, &content.headers);
    exchange_begin(dialog, METHOD_PRACK, &content, NULL, NULL);
    return true;
}

static void on_bye_owed(void *dialog)
{
    struct content content;

    content_init(&content);
    exchange_bye(dialog, &content);
    mem_deref(dialog);
}

/* Without memory a bare BYE follows later, or the peer would be left with the call. */
void exchange_bye(struct dialog *dialog, const struct content *content)
{
    dialog_enter(dialog, DIALOG_MORTAL);
    if (exchange_begin(dialog, METHOD_BYE, content, NULL, NULL))
        return;
    if (++dialog->failed_byes < MOST_FAILED_BYES)
        timer_start(&dialog->owed_bye, timer_t1(dialog->peer), on_bye_owed, mem_ref(dialog));
    else
        dialog_enter(dialog, DIALOG_ENDED);
}

static bool drop_owed_bye(struct le *element, void *unused)
{
    struct dialog *dialog = element->data;

    (void)unused;
    if (dialog->owed_bye.running) {
        timer_stop(&dialog->owed_bye);
        mem_deref(dialog);
    }
    return false;
}

void exchange_drop_owed_byes(const struct sip_stack *stack)
{
    hash_apply(stack->dialogs, drop_owed_bye, NULL);
}
