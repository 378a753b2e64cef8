#include "sip/server.h"

#include <stdio.h>
#include <string.h>

#include "base/counters.h"
#include "base/fsm.h"
#include "base/random.h"
#include "sip/server_transaction.h"
#include "sip/uri.h"

static const struct fsm_state states[] = {
    [SERVER_PROCEEDING] = {"proceeding", FSM_TO(SERVER_COMPLETED) | FSM_TO(SERVER_ACCEPTED)},
    [SERVER_COMPLETED] = {"completed", FSM_TO(SERVER_CONFIRMED)},
    [SERVER_ACCEPTED] = {"accepted", FSM_TO(SERVER_CONFIRMED) | FSM_TO(SERVER_COMPLETED)},
    [SERVER_CONFIRMED] = {"confirmed", 0},
};

static const struct fsm machine = {"server transaction", states};

static void destroy(void *data)
{
    struct server_transaction *transaction = data;

    hash_unlink(&transaction->in_table);
    retention_forget(&transaction->retained);
    timer_stop(&transaction->repeat);
    timer_stop(&transaction->deadline);
    transaction->peer->stack->transaction_count--;
    mem_deref(transaction->request);
    mem_deref(transaction->signature);
    mem_deref(transaction->response);
    mem_deref(transaction->owner);
}

static void enter(struct server_transaction *transaction, enum server_state state)
{
    transaction->state = fsm_step(&machine, NULL, transaction->state, state);
}

/* RFC 3261 18.2.2 and RFC 3581. The IP is always the source's: we talk to nobody else. */
struct address response_destination(const struct sip_peer *peer, const struct message *request)
{
    struct address source = request->source;
    struct address own = {source.ip};
    uint16_t port = sa_port(&request->via.addr);

    if (source.transport != TRANSPORT_UDP || span_parameter(request->via.params, "rport", NULL) ||
        (!port && peer && peer_address_find(peer, source)))
        return source;
    if (!port)
        port = peer && sip_peer_owns(peer, &own) ? own.port : SIP_DEFAULT_PORT;
    return (struct address){source.ip, port};
}

static struct pl keep(struct pl span, char **place)
{
    struct pl kept = {*place, span.l};

    if (span.l > 0)
        memcpy(*place, span.p, span.l);
    *place += span.l;
    return kept;
}

struct server_transaction *server_begin(struct sip_peer *peer, struct message *request)
{
    size_t text_size =
        request->call_id.l + request->from.tag.l + request->via.branch.l + request->via.sentby.l;
    struct server_transaction *transaction = mem_zalloc(sizeof *transaction + text_size, destroy);

    if (!transaction)
        return NULL;

    char *place = transaction->text;

    transaction->peer = peer;
    transaction->destination = response_destination(peer, request);
    transaction->request = mem_ref(request);
    transaction->method = request->method;
    transaction->cseq = request->cseq;
    transaction->in_dialog = request->to.tag.l > 0;
    transaction->call_id = keep(request->call_id, &place);
    transaction->from_tag = keep(request->from.tag, &place);
    transaction->branch = keep(request->via.branch, &place);
    transaction->sent_by = keep(request->via.sentby, &place);
    random_token(transaction->tag, sizeof transaction->tag);
    hash_append(peer->stack->server_transactions, hash_joaat_pl(&request->call_id),
                &transaction->in_table, transaction);
    peer->stack->transaction_count++;
    return transaction;
}

const struct message *server_request(const struct server_transaction *transaction)
{
    return transaction->request;
}

const char *server_tag(const struct server_transaction *transaction)
{
    return transaction->tag;
}

void server_watch(struct server_transaction *transaction, server_handler *handler, void *owner)
{
    void *previous = transaction->owner;

    transaction->handler = handler;
    transaction->owner = handler ? mem_ref(owner) : NULL;
    mem_deref(previous);
}

static void report(struct server_transaction *transaction, enum server_event event,
                   const struct message *message)
{
    server_handler *handler = transaction->handler;
    void *owner = mem_ref(transaction->owner);

    if (transaction->state != SERVER_PROCEEDING)
        server_watch(transaction, NULL, NULL);
    if (handler)
        handler(owner, event, message);
    mem_deref(owner);
}

static bool is_reliable(const struct server_transaction *transaction)
{
    return transaction->destination.transport != TRANSPORT_UDP;
}

/* Or for a PRACK. */
static bool awaits_ack(const struct server_transaction *transaction)
{
    return transaction->repeat.running ||
           (transaction->method == METHOD_INVITE && transaction->state == SERVER_COMPLETED);
}

static void send_response(struct server_transaction *transaction)
{
    if (is_reliable(transaction))
        transaction->destination = sip_peer_path(transaction->peer, transaction->destination);
    sip_peer_send(transaction->peer, transaction->destination, transaction->response);
}

/* A final response that could not be built must not leave the peer waiting. What it had to say is
 * gone, so only a bare one can be made again, and any other becomes 500. */
static void make_up_for_response(struct server_transaction *transaction)
{
    if (transaction->response || !transaction->request || transaction->status < 200)
        return;

    unsigned status = transaction->is_bare ? transaction->status : 500;

    transaction->response = compose_response(transaction->request, status, transaction->tag,
                                             transaction->signature, NULL);
    if (!transaction->response)
        return;
    transaction->status = status;
    transaction->request = mem_deref(transaction->request);
    /* A session that exists outlives a failed re-INVITE. */
    if (transaction->state == SERVER_ACCEPTED && !transaction->in_dialog) {
        enter(transaction, SERVER_COMPLETED);
        report(transaction, SERVER_UNACKNOWLEDGED, NULL);
    }
}

/* Timer G, and its like for a 2xx. RFC 3262 3 sets no ceiling for a provisional response. */
static void on_repeat(void *owner)
{
    struct server_transaction *transaction = owner;

    make_up_for_response(transaction);
    send_response(transaction);
    transaction->interval *= 2;
    if (transaction->state != SERVER_PROCEEDING)
        transaction->interval = MIN(transaction->interval, timer_t2(transaction->peer));
    timer_start(&transaction->repeat, transaction->interval, on_repeat, transaction);
}

/* Timers H, I, J and L, and the wait for a PRACK. */
static void on_deadline(void *owner)
{
    struct server_transaction *transaction = owner;
    bool finished = transaction->state != SERVER_PROCEEDING;

    if (awaits_ack(transaction)) {
        count(COUNT_SIP_TIMEOUTS);
        timer_stop(&transaction->repeat);
        report(transaction, SERVER_UNACKNOWLEDGED, NULL);
    }
    if (finished)
        mem_deref(transaction);
}

static void start_timers(struct server_transaction *transaction)
{
    transaction->interval = timer_t1(transaction->peer);
    timer_stop(&transaction->repeat);
    /* RFC 3261 13.3.1.4, RFC 3262 3: these go end to end, and a later hop may lose them. */
    if (transaction->method == METHOD_INVITE &&
        (transaction->status < 300 || !is_reliable(transaction)))
        timer_start(&transaction->repeat, transaction->interval, on_repeat, transaction);
    timer_start(&transaction->deadline, transaction_timeout(transaction->peer), on_deadline,
                transaction);
}

static void retain(struct server_transaction *transaction)
{
    bool is_of_call = transaction->method == METHOD_INVITE ||
                      (transaction->in_dialog && transaction->status < 300);
    size_t size = sizeof *transaction + transaction->call_id.l + transaction->from_tag.l +
                  transaction->branch.l + transaction->sent_by.l +
                  (transaction->response ? transaction->response->length : 0);

    retention_keep(&transaction->peer->retention, is_of_call ? RETENTION_CALLS : RETENTION_OTHER,
                   &transaction->retained, size, &transaction->deadline);
}

void server_sign(struct server_transaction *transaction, const char *headers)
{
    if (headers[0])
        str_dup(&transaction->signature, headers);
}

void server_respond(struct server_transaction *transaction, unsigned status,
                    const struct content *content)
{
    mem_deref(transaction->response);
    transaction->response = compose_response(transaction->request, status, transaction->tag,
                                             transaction->signature, content);
    transaction->status = status;
    transaction->is_bare = !content;
    send_response(transaction);
    if (status < 200)
        return;
    enter(transaction, transaction->method == METHOD_INVITE && status < 300 ? SERVER_ACCEPTED
                                                                            : SERVER_COMPLETED);
    if (transaction->response)
        transaction->request = mem_deref(transaction->request);
    start_timers(transaction);
    if (transaction->state == SERVER_COMPLETED)
        retain(transaction);
}

void server_respond_reliably(struct server_transaction *transaction, unsigned status,
                             const struct content *content)
{
    server_respond(transaction, status, content);
    start_timers(transaction);
}

void server_await_ack(struct server_transaction *transaction)
{
    transaction->status = 200;
    enter(transaction, SERVER_ACCEPTED);
    transaction->request = mem_deref(transaction->request);
    start_timers(transaction);
}

void server_provisional_acknowledged(struct server_transaction *transaction)
{
    if (transaction->state != SERVER_PROCEEDING)
        return;
    timer_stop(&transaction->repeat);
    timer_stop(&transaction->deadline);
}

void server_supersede(struct server_transaction *transaction)
{
    timer_stop(&transaction->repeat);
    transaction->response = mem_deref(transaction->response);
    retain(transaction);
}

static void explain(struct content *content, const char *why)
{
    content_init(content);
    text_add(&content->headers, "Warning: 399 railgate ");
    text_add_quoted(&content->headers, why);
    text_add(&content->headers, "\r\n");
}

void server_refuse(struct server_transaction *transaction, struct refusal refusal)
{
    struct content content;

    log_write(LOG_LEVEL_INFO, NULL, "peer %s: refused %.*s with %u: %s",
              transaction->peer->base.config->name, SPAN_FORMAT(transaction->request->method_name),
              refusal.status, refusal.why);
    explain(&content, refusal.why);
    server_respond(transaction, refusal.status, &content);
}

void server_refuse_malformed(struct sip_peer *peer, const struct message *message,
                             struct refusal refusal)
{
    struct content content;
    char tag[TAG_SIZE];

    count(COUNT_SIP_MALFORMED);
    log_warning(NULL, "peer %s: malformed message from %s: %s", peer->base.config->name,
                address_text(message->source).text, refusal.why);
    if (!can_be_answered(message))
        return;
    /* RFC 3261 8.2.7: a repeated request must get the same tag. */
    snprintf(tag, sizeof tag, "%08x", hash_joaat_pl(&message->via.val));
    explain(&content, refusal.why);

    struct packet *response = compose_response(message, refusal.status, tag, NULL, &content);

    sip_peer_send(peer, response_destination(peer, message), response);
    mem_deref(response);
}

static bool same_request(const struct server_transaction *transaction, const struct sip_peer *peer,
                         const struct message *message)
{
    return transaction->peer == peer && transaction->cseq == message->cseq &&
           pl_cmp(&transaction->call_id, &message->call_id) == 0 &&
           pl_cmp(&transaction->from_tag, &message->from.tag) == 0;
}

static bool same_path(const struct server_transaction *transaction, const struct message *message)
{
    return pl_cmp(&transaction->branch, &message->via.branch) == 0 &&
           pl_casecmp(&transaction->sent_by, &message->via.sentby) == 0;
}

typedef bool transaction_test(const struct server_transaction *transaction,
                              const struct message *message);

static struct server_transaction *find(const struct sip_peer *peer, const struct message *message,
                                       enum method method, transaction_test *matches)
{
    struct le *element;

    LIST_FOREACH (hash_list(peer->stack->server_transactions, hash_joaat_pl(&message->call_id)),
                  element) {
        struct server_transaction *transaction = element->data;

        if (transaction->method == method && same_request(transaction, peer, message) &&
            matches(transaction, message))
            return transaction;
    }
    return NULL;
}

bool server_knows(const struct sip_peer *peer, const struct message *request)
{
    return find(peer, request, request->method, same_path) != NULL;
}

bool server_absorb(struct sip_peer *peer, const struct message *request)
{
    struct server_transaction *transaction = find(peer, request, request->method, same_path);

    if (transaction && is_reliable(transaction) &&
        request->source.transport == transaction->destination.transport)
        transaction->destination = request->source;
    if (transaction && transaction->state == SERVER_COMPLETED)
        make_up_for_response(transaction);
    if (transaction && transaction->response && transaction->state <= SERVER_COMPLETED)
        send_response(transaction);
    return transaction != NULL;
}

static bool lives_on_another_path(const struct server_transaction *transaction,
                                  const struct message *message)
{
    return transaction->status < 300 && !same_path(transaction, message);
}

bool server_is_merged(const struct server_transaction *transaction)
{
    return find(transaction->peer, transaction->request, transaction->method,
                lives_on_another_path) != NULL;
}

/* The ACK of a 2xx has a branch of its own, and some equipment gives that of a failure one too. */
static bool is_acknowledged_by(const struct server_transaction *transaction,
                               const struct message *ack)
{
    return transaction->state != SERVER_PROCEEDING &&
           (pl_strcmp(&ack->to.tag, transaction->tag) == 0 ||
            (transaction->in_dialog && transaction->state != SERVER_CONFIRMED));
}

static bool failed_on_this_path(const struct server_transaction *transaction,
                                const struct message *ack)
{
    return transaction->status >= 300 && same_path(transaction, ack);
}

bool server_receive_ack(struct sip_peer *peer, const struct message *ack)
{
    struct server_transaction *transaction = find(peer, ack, METHOD_INVITE, failed_on_this_path);

    if (!transaction)
        transaction = find(peer, ack, METHOD_INVITE, is_acknowledged_by);
    if (!transaction || transaction->state == SERVER_CONFIRMED)
        return transaction != NULL;

    bool accepted = transaction->state == SERVER_ACCEPTED;

    enter(transaction, SERVER_CONFIRMED);
    timer_stop(&transaction->repeat);
    transaction->response = mem_deref(transaction->response);
    if (accepted) {
        retention_forget(&transaction->retained);
        retain(transaction);
        report(transaction, SERVER_ACKNOWLEDGED, ack);
    } else {
        timer_start(&transaction->deadline, timer_t4(peer), on_deadline, transaction);
    }
    return true;
}

bool server_receive_cancel(struct server_transaction *cancel)
{
    struct message *request = mem_ref(cancel->request);
    struct server_transaction *invite = find(cancel->peer, request, METHOD_INVITE, same_path);

    if (invite) {
        /* RFC 3261 9.2: both responses carry the same tag. */
        memcpy(cancel->tag, invite->tag, sizeof cancel->tag);
        server_respond(cancel, 200, NULL);
        if (invite->state == SERVER_PROCEEDING)
            report(invite, SERVER_CANCELLED, request);
    }
    mem_deref(request);
    return invite != NULL;
}

static bool awaits_acknowledgement(struct le *element, void *unused)
{
    (void)unused;
    return awaits_ack(element->data);
}

bool server_any_waiting(const struct sip_stack *stack)
{
    return hash_apply(stack->server_transactions, awaits_acknowledgement, NULL) != NULL;
}
