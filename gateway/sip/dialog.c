#include "sip/dialog.h"

#include "base/counters.h"
#include "base/fsm.h"
#include "base/host.h"
#include "base/random.h"
#include "sip/fields.h"
#include "sip/uri.h"

enum {
    MAX_ROUTES = 16,
    ROUTE_SIZE = 4096,
};

static const struct fsm_state states[] = {
    [DIALOG_EARLY] = {"early", FSM_TO(DIALOG_CONFIRMED) | FSM_TO(DIALOG_ENDED)},
    [DIALOG_CONFIRMED] = {"confirmed", FSM_TO(DIALOG_MORTAL) | FSM_TO(DIALOG_ENDED)},
    [DIALOG_MORTAL] = {"mortal", FSM_TO(DIALOG_ENDED)},
    /* A fork can answer after we have given its early dialog up. */
    [DIALOG_ENDED] = {"ended", FSM_TO(DIALOG_CONFIRMED)},
};

static const struct fsm machine = {"dialog", states};

static const char *call_id_of(const struct dialog *dialog)
{
    return dialog->user ? dialog->user->call_id : NULL;
}

void dialog_enter(struct dialog *dialog, enum dialog_state state)
{
    if (state != dialog->state)
        dialog->state = fsm_step(&machine, call_id_of(dialog), dialog->state, state);
    if (state >= DIALOG_MORTAL)
        dialog->user = NULL;
}

static void destroy(void *data)
{
    struct dialog *dialog = data;

    hash_unlink(&dialog->in_table);
    dialog->peer->stack->dialog_count--;
    mem_deref(dialog->call_id);
    mem_deref(dialog->local_uri);
    mem_deref(dialog->local_tag);
    mem_deref(dialog->remote_uri);
    mem_deref(dialog->remote_tag);
    mem_deref(dialog->target);
    mem_deref(dialog->route);
}

/* Leaves the old value in place when there is no memory for the new. */
static bool store(char **field, struct pl value)
{
    char *copy;

    if (*field && pl_strcmp(&value, *field) == 0)
        return true;
    if (pl_strdup(&copy, value.p ? &value : &(struct pl)PL("")) != 0)
        return false;
    mem_deref(*field);
    *field = copy;
    return true;
}

static struct pl first_route(const struct dialog *dialog, struct pl *others)
{
    struct name_address first = {0};

    *others = span_of(dialog->route);
    name_address_parse(span_take(others, ','), &first);
    return first.uri;
}

/* We send only to a peer's own addresses. A URI that names anything else is reached through the
 * address that the dialog already uses. */
static void choose_hop(struct dialog *dialog)
{
    struct pl others;
    struct address named = {.transport = dialog->hop.transport};

    /* Only the address that a console has registered from is known to be the console's. */
    if (!dialog->detoured && !sip_peer_registers(dialog->peer) &&
        uri_address(dialog->route ? first_route(dialog, &others) : span_of(dialog->target),
                    &named) &&
        sip_peer_owns(dialog->peer, &named))
        dialog->hop = named;
}

static void fall_back_on(struct dialog *dialog, struct address source)
{
    dialog->hop = dialog->flow = source;
    if (!peer_address_find(dialog->peer, source)) {
        dialog->hop.port = 0;
        sip_peer_owns(dialog->peer, &dialog->hop);
    }
}

void dialog_refresh_target(struct dialog *dialog, const struct message *message)
{
    struct pl uri;

    if (read_contact(message, &uri)) {
        store(&dialog->target, uri);
        choose_hop(dialog);
    } else if (message_header(message, HEADER_CONTACT).p) {
        note_bad_header(call_id_of(dialog), HEADER_CONTACT, "it has no usable URI");
    }
}

/* False when the header is damaged. */
static bool write_route_set(struct text *route, const struct message *message)
{
    struct pl uris[MAX_ROUTES];
    size_t length = 0;

    SIP_FOREACH_VALUE (cursor, message, HEADER_RECORD_ROUTE) {
        struct name_address proxy;

        if (length == MAX_ROUTES || !name_address_parse(cursor.value, &proxy))
            return false;
        uris[length++] = proxy.uri;
    }
    for (size_t i = 0; i < length; i++) {
        struct pl uri = uris[message->is_request ? i : length - 1 - i];

        text_format(route, "%s<%.*s>", i ? ", " : "", SPAN_FORMAT(uri));
    }
    return !route->overflowed;
}

void dialog_set_route(struct dialog *dialog, const struct message *message)
{
    TEXT_ON_STACK(route, ROUTE_SIZE);

    fall_back_on(dialog, message->source);
    dialog->route = mem_deref(dialog->route);
    /* Without a route that we can read, the way back is the way that the message came. */
    dialog->detoured = !write_route_set(&route, message) ||
                       (route.length > 0 && !store(&dialog->route, span_of(route.start)));
    if (dialog->detoured)
        note_bad_header(call_id_of(dialog), HEADER_RECORD_ROUTE, "it is damaged or too long");
    choose_hop(dialog);
}

void dialog_follow_route(struct dialog *dialog, const struct message *message)
{
    if (address_is_secure(message->source) || !address_is_secure(dialog->hop)) {
        dialog->flow = message->source;
        if (sip_peer_registers(dialog->peer))
            dialog->hop = message->source;
    }
    if (dialog->peer->profile->changes_proxy_in_dialog &&
        message_header(message, HEADER_RECORD_ROUTE).l > 0)
        dialog_set_route(dialog, message);
}

struct dialog *dialog_new(struct sip_peer *peer)
{
    struct dialog *dialog = mem_zalloc(sizeof *dialog, destroy);

    if (!dialog)
        return NULL;
    dialog->peer = peer;
    dialog->created = host_now();
    peer->stack->dialog_count++;
    return dialog;
}

void dialog_make_known(struct dialog *dialog)
{
    hash_append(dialog->peer->stack->dialogs, hash_joaat_str(dialog->call_id), &dialog->in_table,
                dialog);
}

static struct dialog *create(struct sip_peer *peer, const struct party_field *local,
                             const struct party_field *remote, struct pl call_id, struct pl target,
                             const struct message *message)
{
    struct dialog *dialog = dialog_new(peer);

    if (!dialog)
        return NULL;
    if (!store(&dialog->call_id, call_id) || !store(&dialog->local_uri, local->uri) ||
        !store(&dialog->local_tag, local->tag) || !store(&dialog->remote_uri, remote->uri) ||
        !store(&dialog->remote_tag, remote->tag) || !store(&dialog->target, target))
        return mem_deref(dialog);
    dialog_set_route(dialog, message);
    dialog_refresh_target(dialog, message);
    dialog_make_known(dialog);
    return dialog;
}

struct dialog *dialog_accept(struct sip_peer *peer, const struct message *invite, const char *tag)
{
    struct party_field local = {invite->to.uri, span_of(tag)};
    struct dialog *dialog =
        create(peer, &local, &invite->from, invite->call_id, invite->from.uri, invite);

    if (dialog) {
        dialog->invited_by_sips = uri_is_sips(invite->request_uri);
        dialog_accept_cseq(dialog, invite);
    }
    return dialog;
}

struct dialog *dialog_create(struct sip_peer *peer, const struct request *invite,
                             const struct message *response)
{
    struct party_field remote = {invite->to.uri, response->to.tag};
    struct dialog *dialog =
        create(peer, &invite->from, &remote, invite->call_id, invite->uri, response);

    if (dialog) {
        dialog->we_called = true;
        dialog->local_cseq = invite->cseq;
    }
    return dialog;
}

struct dialog *dialog_find(const struct sip_peer *peer, struct pl call_id, struct pl local_tag,
                           struct pl remote_tag)
{
    struct le *element;

    LIST_FOREACH (hash_list(peer->stack->dialogs, hash_joaat_pl(&call_id)), element) {
        struct dialog *dialog = element->data;

        if (dialog->peer == peer && pl_strcmp(&call_id, dialog->call_id) == 0 &&
            pl_strcmp(&local_tag, dialog->local_tag) == 0 &&
            pl_strcmp(&remote_tag, dialog->remote_tag) == 0)
            return dialog;
    }
    return NULL;
}

bool dialog_any_with(const struct sip_peer *peer, struct pl call_id)
{
    struct le *element;

    LIST_FOREACH (hash_list(peer->stack->dialogs, hash_joaat_pl(&call_id)), element) {
        const struct dialog *dialog = element->data;

        if (dialog->peer == peer && pl_strcmp(&call_id, dialog->call_id) == 0)
            return true;
    }
    return false;
}

bool dialog_any_live(const struct sip_peer *peer, const struct peer_address *retired)
{
    struct le *element;

    for (uint32_t bucket = 0; bucket < hash_bsize(peer->stack->dialogs); bucket++) {
        LIST_FOREACH (hash_list(peer->stack->dialogs, bucket), element) {
            const struct dialog *dialog = element->data;

            if (dialog->peer == peer && dialog->state != DIALOG_ENDED &&
                (!retired || dialog->created <= retired->retired_at ||
                 address_equal(dialog->hop, retired->address)))
                return true;
        }
    }
    return false;
}

bool dialog_accept_cseq(struct dialog *dialog, const struct message *request)
{
    if (dialog->has_remote_cseq && request->cseq < dialog->remote_cseq)
        return false;
    dialog->remote_cseq = request->cseq;
    dialog->has_remote_cseq = true;
    return true;
}

/* In turn from the present one, so that a request which meets only silence tries each. */
static const struct peer_address *next_proxy(const struct dialog *dialog)
{
    const struct list *addresses = &dialog->peer->addresses;
    const struct peer_address *present = peer_address_find(dialog->peer, dialog->hop);
    const struct le *element = present ? &present->in_peer : list_tail(addresses);

    for (uint32_t left = list_count(addresses); left > 0; left--) {
        element = element->next ? element->next : list_head(addresses);

        const struct peer_address *next = element->data;

        if (next != present && next->state != ADDRESS_DOWN && !next->retired)
            return next;
    }
    return NULL;
}

bool dialog_switch_proxy(struct dialog *dialog)
{
    /* Without a proxy in the path, another address is another endpoint, and knows no such dialog.
     */
    bool has_proxy = dialog->route || dialog->detoured;
    const struct peer_address *alternate =
        has_proxy && dialog->peer->profile->changes_proxy_in_dialog ? next_proxy(dialog) : NULL;

    if (!alternate)
        return false;
    count(COUNT_PROXY_SWITCHES);
    log_warning(call_id_of(dialog), "proxy %s is out; using %s", address_text(dialog->hop).text,
                address_text(alternate->address).text);
    dialog->route = mem_deref(dialog->route);
    dialog->hop = alternate->address;
    dialog->detoured = true;
    return true;
}

/* `strict_route` is room for the Route header of RFC 3261 12.2.1.1's second case. */
static struct request request_in(const struct dialog *dialog, enum method method, uint32_t cseq,
                                 struct text *strict_route)
{
    struct request request = {
        .method = method,
        .uri = span_of(dialog->target),
        .from = {span_of(dialog->local_uri), span_of(dialog->local_tag)},
        .to = {span_of(dialog->remote_uri), span_of(dialog->remote_tag)},
        .call_id = span_of(dialog->call_id),
        .cseq = cseq,
        .max_forwards = MAX_FORWARDS,
    };

    if (!dialog->route)
        return request;

    struct pl others;
    struct pl first = first_route(dialog, &others);

    request.route = span_of(dialog->route);
    if (!uri_parameter(first, "lr", NULL)) {
        others = span_trim(others);
        text_format(strict_route, "%.*s%s<%s>", SPAN_FORMAT(others), others.l ? ", " : "",
                    dialog->target);
        request.uri = first;
        request.route = span_of(strict_route->start);
    }
    return request;
}

static void avoid_a_dead_proxy(struct dialog *dialog)
{
    const struct peer_address *hop = peer_address_find(dialog->peer, dialog->hop);

    if (hop && hop->state == ADDRESS_DOWN)
        dialog_switch_proxy(dialog);
}

uint64_t dialog_glare_delay(const struct dialog *dialog)
{
    return UINT64_C(10) * (dialog->we_called ? random_between(210, 400) : random_between(0, 200));
}

struct address dialog_path(const struct dialog *dialog)
{
    return sip_peer_is_connected(dialog->peer, dialog->flow)
               ? dialog->flow
               : sip_peer_path(dialog->peer, dialog->hop);
}

struct client_transaction *dialog_send(struct dialog *dialog, enum method method,
                                       const struct packet *content, client_handler *handler,
                                       void *owner)
{
    TEXT_ON_STACK(strict_route, ROUTE_SIZE + MESSAGE_MAX_FIELD);

    avoid_a_dead_proxy(dialog);

    struct request request = request_in(dialog, method, ++dialog->local_cseq, &strict_route);

    request.content = content;
    return client_begin(dialog->peer, dialog_path(dialog), &request, handler, owner);
}

void dialog_acknowledge(struct dialog *dialog, const struct message *response)
{
    TEXT_ON_STACK(strict_route, ROUTE_SIZE + MESSAGE_MAX_FIELD);
    struct request ack = request_in(dialog, METHOD_ACK, response->cseq, &strict_route);

    client_acknowledge(dialog->peer, response, dialog_path(dialog), &ack);
}
