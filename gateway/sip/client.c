#include "sip/client.h"

#include <stdio.h>

#include "base/counters.h"
#include "base/fsm.h"
#include "base/random.h"

#define BRANCH_COOKIE "z9hG4bK"

enum client_state {
    CLIENT_CALLING,
    CLIENT_PROCEEDING,
    CLIENT_COMPLETED, /* an INVITE has failed, and repeats of the failure get the ACK again */
    CLIENT_ACCEPTED,
};

static const struct fsm_state states[] = {
    [CLIENT_CALLING] = {"calling", FSM_TO(CLIENT_PROCEEDING) | FSM_TO(CLIENT_COMPLETED) |
                                       FSM_TO(CLIENT_ACCEPTED)},
    [CLIENT_PROCEEDING] = {"proceeding", FSM_TO(CLIENT_COMPLETED) | FSM_TO(CLIENT_ACCEPTED)},
    [CLIENT_COMPLETED] = {"completed", 0},
    [CLIENT_ACCEPTED] = {"accepted", 0},
};

static const struct fsm machine = {"client transaction", states};

struct client_transaction {
    struct le in_table;
    struct sip_peer *peer;
    struct address destination;
    enum method method;
    char branch[BRANCH_SIZE];
    enum client_state state;
    bool standing;
    bool in_dialog;

    struct packet *packet; /* the request; once completed, the ACK */
    uint64_t interval;
    struct timer repeat;
    struct timer deadline;

    bool cancelled;
    struct packet *cancel_content;

    client_handler *handler;
    void *owner;
};

static void destroy(void *data)
{
    struct client_transaction *transaction = data;

    hash_unlink(&transaction->in_table);
    timer_stop(&transaction->repeat);
    timer_stop(&transaction->deadline);
    mem_deref(transaction->packet);
    mem_deref(transaction->cancel_content);
    if (!transaction->standing) {
        transaction->peer->stack->transaction_count--;
        mem_deref(transaction->owner);
    }
}

static void enter(struct client_transaction *transaction, enum client_state state)
{
    transaction->state = fsm_step(&machine, NULL, transaction->state, state);
}

static void report(struct client_transaction *transaction, const struct message *response)
{
    if (transaction->handler)
        transaction->handler(transaction->owner, transaction, response);
}

static bool is_waiting(const struct client_transaction *transaction)
{
    return transaction->state <= CLIENT_PROCEEDING;
}

/* Timers B, D, F and M. */
static void on_deadline(void *owner)
{
    struct client_transaction *transaction = owner;

    if (is_waiting(transaction)) {
        count(COUNT_SIP_TIMEOUTS);
        report(transaction, NULL);
    }
    mem_deref(transaction);
}

static void start_deadline(struct client_transaction *transaction)
{
    timer_start(&transaction->deadline, transaction_timeout(transaction->peer), on_deadline,
                transaction);
}

static void transmit(void *owner);

/* Timers A and E. */
static void transmit_later(struct client_transaction *transaction)
{
    timer_start(&transaction->repeat, transaction->interval, transmit, transaction);
    transaction->interval *= 2;
    if (transaction->method != METHOD_INVITE || transaction->destination.transport != TRANSPORT_UDP)
        transaction->interval = MIN(transaction->interval, timer_t2(transaction->peer));
}

static void on_transport_error(void *owner)
{
    report(owner, NULL);
    mem_deref(owner);
}

/* RFC 3261 17.1.4 fails it at once, so that a new call moves on. But a dialog has nowhere else to
 * go and would end, so its request waits for the next connection until it times out. */
static void on_undelivered(struct client_transaction *transaction)
{
    if (transaction->in_dialog)
        transmit_later(transaction);
    else
        timer_start(&transaction->deadline, 0, on_transport_error, transaction);
}

static void transmit(void *owner)
{
    struct client_transaction *transaction = owner;
    bool is_reliable = transaction->destination.transport != TRANSPORT_UDP;

    if (is_reliable && transaction->in_dialog) {
        struct address path = sip_peer_path(transaction->peer, transaction->destination);

        /* Its Via names the transport. */
        if (path.transport == transaction->destination.transport)
            transaction->destination = path;
    }

    bool sent = sip_peer_send(transaction->peer, transaction->destination, transaction->packet);

    if (!is_reliable)
        transmit_later(transaction);
    else if (!sent)
        on_undelivered(transaction);
}

struct beginning {
    client_handler *handler;
    void *owner;
    bool standing;
    const char *branch; /* NULL for a new one */
};

static struct client_transaction *create(struct sip_peer *peer, struct address destination,
                                         enum method method, struct beginning how)
{
    struct client_transaction *transaction = mem_zalloc(sizeof *transaction, destroy);

    if (!transaction)
        return NULL;
    transaction->peer = peer;
    transaction->destination = destination;
    transaction->method = method;
    transaction->interval = timer_t1(peer);
    transaction->handler = how.handler;
    transaction->owner = how.standing ? how.owner : mem_ref(how.owner);
    transaction->standing = how.standing;
    transaction->repeat.standing = transaction->deadline.standing = how.standing;
    peer->stack->transaction_count += !how.standing;

    text_copy(transaction->branch, BRANCH_SIZE, how.branch ? how.branch : BRANCH_COOKIE);
    if (!how.branch)
        random_token(transaction->branch + sizeof BRANCH_COOKIE - 1, TAG_SIZE);
    hash_append(peer->stack->client_transactions, hash_joaat_str(transaction->branch),
                &transaction->in_table, transaction);
    return transaction;
}

static struct client_transaction *begin(struct sip_peer *peer, struct address destination,
                                        const struct request *request, struct beginning how)
{
    struct client_transaction *transaction = create(peer, destination, request->method, how);

    if (!transaction)
        return NULL;
    transaction->in_dialog = request->to.tag.l > 0;
    transaction->packet =
        compose_request(request, local_address(peer, destination.transport), transaction->branch);
    if (!transaction->packet) {
        sip_peer_send(peer, destination, NULL);
        return mem_deref(transaction);
    }
    start_deadline(transaction);
    transmit(transaction);
    return transaction;
}

struct client_transaction *client_begin(struct sip_peer *peer, struct address destination,
                                        const struct request *request, client_handler *handler,
                                        void *owner)
{
    return begin(peer, destination, request, (struct beginning){handler, owner, false, NULL});
}

struct client_transaction *client_begin_standing(struct sip_peer *peer, struct address destination,
                                                 const struct request *request,
                                                 client_handler *handler, void *owner)
{
    return begin(peer, destination, request, (struct beginning){handler, owner, true, NULL});
}

struct pl client_request_text(const struct client_transaction *transaction)
{
    return (struct pl){transaction->packet->data, transaction->packet->length};
}

struct address client_destination(const struct client_transaction *transaction)
{
    return transaction->destination;
}

struct client_transaction *client_resume(struct sip_peer *peer, const struct message *invite,
                                         client_handler *handler, void *owner)
{
    char branch[BRANCH_SIZE] = "";

    pl_strcpy(&invite->via.branch, branch, sizeof branch);

    struct client_transaction *transaction = create(
        peer, invite->source, METHOD_INVITE, (struct beginning){handler, owner, false, branch});

    if (!transaction)
        return NULL;
    transaction->state = CLIENT_PROCEEDING;
    transaction->packet = packet_of(invite->text);
    return transaction->packet ? transaction : mem_deref(transaction);
}

void client_forget(struct client_transaction *transaction)
{
    mem_deref(transaction);
}

/* CANCEL and the ACK of a failure both mirror the INVITE (RFC 3261 9.1, 17.1.1.3). The result
 * points into the message that is returned. */
static struct message *mirror_invite(const struct client_transaction *transaction,
                                     enum method method, struct request *request)
{
    struct message *invite = message_parse(transaction->packet->data, transaction->packet->length,
                                           transaction->peer->listener->address);

    if (invite)
        *request = (struct request){
            .method = method,
            .uri = invite->request_uri,
            .route = message_header(invite, HEADER_ROUTE),
            .from = invite->from,
            .to = invite->to,
            .call_id = invite->call_id,
            .cseq = invite->cseq,
            .max_forwards = MAX_FORWARDS,
        };
    return invite;
}

/* Without memory it tries again, or the callee would ring on. */
static void begin_cancel(void *owner)
{
    struct client_transaction *transaction = owner;
    struct request cancel = {0};
    struct message *invite = mirror_invite(transaction, METHOD_CANCEL, &cancel);

    cancel.content = transaction->cancel_content;
    if (!invite || !begin(transaction->peer, transaction->destination, &cancel,
                          (struct beginning){.branch = transaction->branch}))
        timer_start(&transaction->repeat, timer_t1(transaction->peer), begin_cancel, transaction);
    mem_deref(invite);
}

static void send_cancel(struct client_transaction *transaction)
{
    begin_cancel(transaction);
    start_deadline(transaction);
}

void client_cancel(struct client_transaction *transaction, struct packet *content)
{
    if (transaction->cancelled || !is_waiting(transaction))
        return;
    transaction->cancelled = true;
    transaction->cancel_content = mem_ref(content);
    if (transaction->state == CLIENT_PROCEEDING)
        send_cancel(transaction);
}

void client_acknowledge(struct sip_peer *peer, const struct message *response,
                        struct address destination, const struct request *ack)
{
    char branch[2 * BRANCH_SIZE];

    snprintf(branch, sizeof branch, "%.*s.%x", (int)MIN(response->via.branch.l, BRANCH_SIZE),
             response->via.branch.p, hash_joaat_pl(&ack->to.tag));

    struct packet *packet =
        compose_request(ack, local_address(peer, destination.transport), branch);

    sip_peer_send(peer, destination, packet);
    mem_deref(packet);
}

static void on_provisional(struct client_transaction *transaction, const struct message *response)
{
    if (transaction->state == CLIENT_CALLING) {
        enter(transaction, CLIENT_PROCEEDING);
        transaction->interval = timer_t2(transaction->peer);
        if (transaction->method == METHOD_INVITE) {
            timer_stop(&transaction->repeat);
            timer_stop(&transaction->deadline);
        }
        if (transaction->cancelled)
            send_cancel(transaction);
    }
    report(transaction, response);
}

static void on_invite_final(struct client_transaction *transaction, const struct message *response)
{
    struct packet *ack = NULL;

    enter(transaction, response->status < 300 ? CLIENT_ACCEPTED : CLIENT_COMPLETED);
    if (transaction->state == CLIENT_COMPLETED) {
        struct request request;
        struct message *invite = mirror_invite(transaction, METHOD_ACK, &request);

        request.to.tag = response->to.tag;
        if (invite)
            ack = compose_request(
                &request, local_address(transaction->peer, transaction->destination.transport),
                transaction->branch);
        mem_deref(invite);
        sip_peer_send(transaction->peer, transaction->destination, ack);
    }
    mem_deref(transaction->packet);
    transaction->packet = ack;
    timer_stop(&transaction->repeat);
    start_deadline(transaction);
    report(transaction, response);
}

static void on_response(struct client_transaction *transaction, const struct message *response)
{
    bool succeeded = response->status >= 200 && response->status < 300;

    if (transaction->state == CLIENT_ACCEPTED) {
        if (succeeded)
            report(transaction, response);
    } else if (transaction->state == CLIENT_COMPLETED) {
        if (response->status >= 300)
            sip_peer_send(transaction->peer, transaction->destination, transaction->packet);
        else if (succeeded)
            report(transaction, response); /* another fork has answered after all */
    } else if (response->status < 200) {
        on_provisional(transaction, response);
    } else if (transaction->method == METHOD_INVITE) {
        on_invite_final(transaction, response);
    } else {
        /* Timer K would only swallow repeats, and those are dropped without it too. */
        report(transaction, response);
        mem_deref(transaction);
    }
}

static struct client_transaction *find(const struct sip_peer *peer, const struct message *response)
{
    struct le *element;

    LIST_FOREACH (hash_list(peer->stack->client_transactions, hash_joaat_pl(&response->via.branch)),
                  element) {
        struct client_transaction *transaction = element->data;

        if (transaction->peer == peer && transaction->method == response->method &&
            (address_is_secure(response->source) || !address_is_secure(transaction->destination)) &&
            pl_strcmp(&response->via.branch, transaction->branch) == 0)
            return transaction;
    }
    return NULL;
}

bool client_knows(const struct sip_peer *peer, const struct message *response)
{
    return find(peer, response) != NULL;
}

bool client_receive(struct sip_peer *peer, const struct message *response)
{
    struct client_transaction *transaction = find(peer, response);

    if (transaction)
        on_response(transaction, response);
    return transaction != NULL;
}

struct loss {
    const struct sip_peer *peer;
    struct address connection;
};

static bool note_loss(struct le *element, void *argument)
{
    struct client_transaction *transaction = element->data;
    const struct loss *loss = argument;

    if (transaction->peer == loss->peer && is_waiting(transaction) &&
        address_equal(transaction->destination, loss->connection))
        on_undelivered(transaction);
    return false;
}

void client_note_loss(const struct sip_peer *peer, struct address connection)
{
    hash_apply(peer->stack->client_transactions, note_loss, &(struct loss){peer, connection});
}

/* `destination` is NULL for any. */
static bool is_work_in_progress(struct le *element, void *destination)
{
    const struct client_transaction *transaction = element->data;

    return !transaction->standing && is_waiting(transaction) &&
           (!destination ||
            address_equal(transaction->destination, *(struct address *)destination));
}

bool client_any_to(const struct sip_peer *peer, struct address destination)
{
    return hash_apply(peer->stack->client_transactions, is_work_in_progress, &destination) != NULL;
}

bool client_any_waiting(const struct sip_stack *stack)
{
    return hash_apply(stack->client_transactions, is_work_in_progress, NULL) != NULL;
}
