#include "registrar/registrar.h"

#include <stdio.h>
#include <string.h>

#include "base/host.h"
#include "registrar/request.h"

static bool may_register(void *owner, const struct listener *listener, struct address source)
{
    const struct registrar *registrar = owner;
    struct le *element;

    LIST_FOREACH (&registrar->accounts, element) {
        if (account_is_near(element->data, listener, source.ip))
            return true;
    }
    return false;
}

/* A console may share a host with a configured peer, but not with the NSS, and never its port. */
static bool belongs_to_fixed_peer(const struct listener *listener, struct address source)
{
    struct le *element;

    LIST_FOREACH (&listener->stack->peers, element) {
        const struct sip_peer *peer = element->data;
        struct address host = {source.ip};

        if (!peer->profile->shares_host_with_consoles && sip_peer_owns(peer, &host))
            return true;
        if (peer->listener == listener && !sip_peer_registers(peer) &&
            peer_address_find(peer, source))
            return true;
    }
    return false;
}

/* RFC 3261 10.3, step 2: we have no extension that concerns registration. */
static bool passes_extensions(struct register_request *request)
{
    struct text *headers = &request->content.headers;

    SIP_FOREACH_VALUE (tag, request->message, HEADER_REQUIRE) {
        if (span_is_token(tag.value) && headers->length + tag.value.l < MESSAGE_MAX_FIELD)
            text_format(headers, "Unsupported: %.*s\r\n", SPAN_FORMAT(tag.value));
    }
    request->status = 420;
    return headers->length == 0;
}

static struct packet *compose_answer(const struct register_request *request)
{
    char tag[TAG_SIZE];

    /* RFC 3261 8.2.7: a repeated request must get the same tag. */
    snprintf(tag, sizeof tag, "%08x", hash_joaat_pl(&request->message->via.val));
    return compose_response(request->message, request->status, tag, NULL, &request->content);
}

/* Nothing is kept of a request that does not prove itself. The caller owns the reference. */
static struct packet *answer(struct register_request *request)
{
    struct account *account = NULL;
    enum login login =
        passes_extensions(request) ? request_log_in(request, &account) : LOGIN_REFUSED;

    if (login == LOGIN_REFUSED)
        return compose_answer(request);
    if (login == LOGIN_ACCEPTED) {
        request_update(request, account);
        mem_deref(account->request);
        mem_deref(account->response);
        account->request = mem_ref(request->message);
        account->response = compose_answer(request);
        account->answered_at = host_now();
    }
    return mem_ref(account->response);
}

static bool on_register(void *owner, struct listener *listener, struct sip_peer *source_peer,
                        struct message *message)
{
    struct register_request request = {owner, listener, message};

    (void)source_peer;
    if (belongs_to_fixed_peer(listener, message->source))
        return false;
    content_init(&request.content);

    struct packet *response = answer(&request);

    /* To the source whatever Via says: its calls will go there, so a console that does not listen
     * where it sends from must not be led to think that it is registered. */
    listener_send(listener, message->source, response);
    mem_deref(response);
    return true;
}

static struct account *account_of(const struct registrar *registrar, const char *console)
{
    struct le *element;

    LIST_FOREACH (&registrar->accounts, element) {
        if (config_same_name(account_config(element->data)->name, console))
            return element->data;
    }
    return NULL;
}

static bool restore(const struct registrar *registrar, struct account *account,
                    const struct stored_registration *stored)
{
    if (account && !belongs_to_fixed_peer(account->peer->listener, stored->source) &&
        !listener_find_registered(account->peer->listener, stored->source) &&
        account_restore(account, stored))
        return true;
    if (stored->contact[0])
        log_info(NULL, "console %s: its stored registration no longer holds", stored->console);
    store_remove_registration(registrar->store, stored->console);
    return false;
}

static bool restore_carried(const struct stored_registration *stored, void *context)
{
    const struct registrar *registrar = context;
    struct account *account = account_of(registrar, stored->console);

    /* A name in another case would leave the console with two pages. */
    if (!account || !account->journal ||
        strcmp(account_config(account)->name, stored->console) != 0)
        return false;
    account->was_carried = true;
    if (restore(registrar, account, stored))
        store_save_registration(registrar->store, stored);
    return true;
}

static bool restore_late(const struct stored_registration *stored, void *context)
{
    const struct account *account = account_of(context, stored->console);

    if (account && account->binding)
        return true;
    if (!restore_carried(stored, context))
        return false;
    carried_save(account ? account->journal : NULL, stored);
    return true;
}

void registrar_take_up(struct registrar *registrar, struct journal *journal)
{
    carried_load(journal, restore_late, registrar);
}

static void restore_stored(const struct stored_registration *stored, void *context)
{
    struct account *account = account_of(context, stored->console);

    if (account && account->was_carried)
        return;
    if (restore(context, account, stored))
        carried_save(account->journal, stored);
}

static void destroy(void *data)
{
    struct registrar *registrar = data;

    registrar->stack->may_register = NULL;
    registrar->stack->registrar = NULL;
    registrar->stack->registrar_owner = NULL;
    list_flush(&registrar->accounts);
}

static bool add_accounts(struct registrar *registrar, const struct switchboard *board)
{
    for (size_t i = 0; i < board->config->peer_count; i++) {
        const struct peer_config *config = &board->config->peers[i];

        if (!config->console || config->address_count > 0 || account_of(registrar, config->name))
            continue;

        struct account *account = account_new((struct sip_peer *)board->peers[i], registrar->store);

        if (!account)
            return false;
        account->journal = board->config->journal.redis.port ? board->journal : NULL;
        list_append(&registrar->accounts, &account->in_registrar, account);
    }
    return true;
}

void registrar_reload(struct registrar *registrar, const struct switchboard *board)
{
    struct le *element = list_head(&registrar->accounts);

    while (element) {
        struct account *account = element->data;

        element = element->next;
        if (account->binding && (account->peer->is_removed || !account_binding_holds(account)))
            account_unbind(account, "its configuration has changed");
        if (account->peer->is_removed) {
            list_unlink(&account->in_registrar);
            mem_deref(account);
        }
    }
    if (!add_accounts(registrar, board))
        log_error(NULL, "no memory for the new consoles: they cannot register");
}

struct registrar *registrar_new(struct sip_stack *stack, struct switchboard *board,
                                struct store *store)
{
    struct registrar *registrar = mem_zalloc(sizeof *registrar, destroy);

    if (!registrar)
        return NULL;
    registrar->stack = stack;
    registrar->store = store;
    if (!add_accounts(registrar, board))
        return mem_deref(registrar);
    nonce_issuer_init(&registrar->nonces);
    stack->may_register = may_register;
    stack->registrar = on_register;
    stack->registrar_owner = registrar;
    carried_load(board->journal, restore_carried, registrar);
    store_load_registrations(store, restore_stored, registrar);
    return registrar;
}

struct registration_view registrar_view(const struct registrar *registrar,
                                        const struct peer_config *console)
{
    const struct account *account = account_of(registrar, console->name);
    const struct binding *binding = account ? account_live_binding(account) : NULL;

    if (!binding)
        return (struct registration_view){0};
    return (struct registration_view){true, binding->contact.p, binding->source,
                                      account_seconds_left(account), binding->user_agent.p};
}
