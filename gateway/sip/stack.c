#include "sip/stack.h"

#include <errno.h>

#include "base/counters.h"
#include "base/host.h"
#include "sip/client.h"
#include "sip/connection.h"
#include "sip/exchange.h"
#include "sip/sdp.h"
#include "sip/server.h"
#include "sip/shedding.h"
#include "sip/tracing.h"

enum {
    TABLE_BUCKETS = 32768,
    SOURCE_BUCKETS = 256,
};

static void stop_heartbeats(const struct sip_peer *peer)
{
    struct le *element;

    LIST_FOREACH (&peer->addresses, element)
        health_stop(element->data);
}

static void destroy_stack(void *data)
{
    struct sip_stack *stack = data;
    struct le *element;

    intake_stop(&stack->intake);
    /* Or an address would forget a heartbeat that the table has freed already. */
    LIST_FOREACH (&stack->peers, element) {
        stop_heartbeats(element->data);
        registrant_stop(element->data);
    }
    hash_flush(stack->server_transactions);
    hash_flush(stack->client_transactions);
    exchange_drop_owed_byes(stack);
    list_flush(&stack->peers);
    list_flush(&stack->listeners);
    host_tls_free(stack->tls);
    description_free_decoder();
    mem_deref(stack->server_transactions);
    mem_deref(stack->client_transactions);
    mem_deref(stack->dialogs);
}

struct sip_stack *sip_stack_new(struct switchboard *board)
{
    struct sip_stack *stack = mem_zalloc(sizeof *stack, destroy_stack);

    if (!stack || hash_alloc(&stack->server_transactions, TABLE_BUCKETS) != 0 ||
        hash_alloc(&stack->client_transactions, TABLE_BUCKETS) != 0 ||
        hash_alloc(&stack->dialogs, TABLE_BUCKETS) != 0)
        return mem_deref(stack);
    stack->board = board;
    return stack;
}

bool listener_may_register(const struct listener *listener, const struct sip_peer *peer,
                           struct address source)
{
    const struct sip_stack *stack = listener->stack;

    return stack->registrar && (!peer || peer->profile->shares_host_with_consoles) &&
           stack->may_register(stack->registrar_owner, listener, source);
}

static bool taken_by_registrar(struct listener *listener, struct sip_peer *peer,
                               struct message *message)
{
    const struct sip_stack *stack = listener->stack;

    return message->is_request && message->method == METHOD_REGISTER && !message->fault.status &&
           listener_may_register(listener, peer, message->source) &&
           stack->registrar(stack->registrar_owner, listener, peer, message);
}

/* TS 103 389 annex C. */
static void ignore_stranger(struct address source)
{
    count(COUNT_SIP_STRANGERS);
    log_debug(NULL, "ignored a message from %s, which is no peer", address_text(source).text);
}

void listener_receive(struct listener *listener, struct sip_peer *peer, struct message *message)
{
    if (peer || listener_may_register(listener, NULL, message->source))
        sip_trace_received(listener, peer, message);
    if (taken_by_registrar(listener, peer, message)) {
        count(COUNT_SIP_RECEIVED);
        return;
    }
    if (!message->fault.status)
        peer = sip_peer_concerned(listener, peer, message);
    if (!peer) {
        ignore_stranger(message->source);
        return;
    }
    count(COUNT_SIP_RECEIVED);
    if (message->fault.status)
        server_refuse_malformed(peer, message, message->fault);
    else if (!shedding_takes(peer, message))
        dispatch(peer, message);
}

static void on_datagram(void *owner, struct address source, const char *data, size_t length)
{
    struct listener *listener = owner;
    struct sip_peer *peer = sip_peer_at(listener, source);

    if (!peer && !listener_may_register(listener, NULL, source)) {
        ignore_stranger(source);
        return;
    }
    /* Telephones send empty lines to keep a path open. */
    if (span_trim((struct pl){data, length}).l > 0)
        intake_add(listener, source, data, length);
}

static void destroy_listener(void *data)
{
    struct listener *listener = data;

    if (listener->socket)
        host_socket_close(listener->socket);
    list_flush(&listener->acceptors);
    hash_flush(listener->connections);
    mem_deref(listener->connections);
    mem_deref(listener->sources);
}

static int find_or_open_listener(struct sip_stack *stack, struct address address,
                                 struct listener **found)
{
    struct le *element;

    LIST_FOREACH (&stack->listeners, element) {
        *found = element->data;
        if (address_equal((*found)->address, address))
            return 0;
    }

    struct listener *listener = mem_zalloc(sizeof *listener, destroy_listener);
    int error = listener ? hash_alloc(&listener->sources, SOURCE_BUCKETS) : ENOMEM;

    if (!error)
        error = hash_alloc(&listener->connections, SOURCE_BUCKETS);
    if (!error)
        error = host_socket_open(&listener->socket, address, stack->board->config->gateway.dscp,
                                 on_datagram, listener);
    if (error) {
        mem_deref(listener);
        return error;
    }
    listener->stack = stack;
    listener->address = address;
    list_append(&stack->listeners, &listener->in_stack, listener);
    *found = listener;
    return 0;
}

int sip_stack_add_peer(struct sip_stack *stack, const struct peer_config *config,
                       struct peer **peer)
{
    struct listener *listener;
    int error = find_or_open_listener(stack, config->listen, &listener);

    if (error)
        return error;

    struct sip_peer *added = sip_peer_new(listener, config);

    if (!added)
        return ENOMEM;
    list_append(&stack->peers, &added->in_stack, added);
    listener->longest_t1_ms = MAX(listener->longest_t1_ms, config->t1_ms);
    listener->peer_count++;
    *peer = &added->base;
    return acceptors_open(added);
}

void sip_stack_keep_only(struct sip_stack *stack, uint32_t peer_count)
{
    for (uint32_t count = list_count(&stack->peers); count > peer_count; count--) {
        struct sip_peer *peer = list_ledata(list_tail(&stack->peers));
        struct listener *listener = peer->listener;

        list_unlink(&peer->in_stack);
        mem_deref(peer);
        if (--listener->peer_count == 0) {
            list_unlink(&listener->in_stack);
            mem_deref(listener);
        }
    }
}

bool sip_stack_knows_its_peers(const struct sip_stack *stack)
{
    struct le *element;

    LIST_FOREACH (&stack->peers, element) {
        if (!peer_names_looked_up(element->data))
            return false;
    }
    return true;
}

bool sip_stack_is_quiet(const struct sip_stack *stack)
{
    return !client_any_waiting(stack) && !server_any_waiting(stack);
}
