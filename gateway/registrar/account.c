#include "registrar/account.h"

#include <string.h>

#include "base/array.h"
#include "base/counters.h"
#include "base/host.h"
#include "sip/uri.h"

enum {
    LONGEST_USER_AGENT = 120,
};

static void destroy(void *data)
{
    struct account *account = data;

    list_unlink(&account->in_registrar);
    timer_stop(&account->expiry);
    mem_deref(account->binding);
    mem_deref(account->request);
    mem_deref(account->response);
}

struct account *account_new(struct sip_peer *peer, struct store *store)
{
    struct account *account = mem_zalloc(sizeof *account, destroy);

    if (account) {
        account->peer = peer;
        account->store = store;
        account->expiry.standing = true;
    }
    return account;
}

bool account_is_near(const struct account *account, const struct listener *listener, uint32_t ip)
{
    const struct console_config *console = account_config(account)->console;

    for (size_t i = 0; account->peer->listener == listener && i < console->network_count; i++) {
        if (((ip ^ console->networks[i].ip) & console->networks[i].mask) == 0)
            return true;
    }
    return false;
}

const char *account_secret(const struct account *account, enum digest_algorithm algorithm)
{
    const struct console_config *console = account_config(account)->console;

    return algorithm == DIGEST_MD5 ? console->digest_md5 : console->digest_sha256;
}

/* Changes with the password, and cannot be used in its place. */
static struct digest seal_of(const struct account *account, struct pl call_id)
{
    const struct console_config *console = account_config(account)->console;
    const struct pl parts[] = {
        call_id,
        span_of(console->username),
        span_of(console->realm),
        span_of(console->digest_md5 ? console->digest_md5 : ""),
        span_of(console->digest_sha256 ? console->digest_sha256 : ""),
    };

    return digest_of(DIGEST_SHA256, parts, LENGTH_OF(parts));
}

const struct binding *account_live_binding(const struct account *account)
{
    return account->peer->contact ? account->binding : NULL;
}

static struct pl keep(struct text *place, struct pl span)
{
    struct pl kept = {place->start + place->length, span.l};

    if (span.l > 0)
        text_add_span(place, span);
    text_add_bytes(place, "", 1);
    return kept;
}

static struct binding *copy_of(struct binding binding)
{
    binding.user_agent.l = MIN(binding.user_agent.l, LONGEST_USER_AGENT);

    size_t size = binding.contact.l + binding.call_id.l + binding.user_agent.l + sizeof "\0\0\0";
    struct binding *copy = mem_alloc(sizeof *copy + size, NULL);

    if (!copy)
        return NULL;

    struct text place = text_in((char *)(copy + 1), size);

    *copy = binding;
    copy->contact = keep(&place, binding.contact);
    copy->call_id = keep(&place, binding.call_id);
    copy->user_agent = keep(&place, binding.user_agent);
    return copy;
}

static void on_expiry(void *owner)
{
    count(COUNT_REGISTRATIONS_EXPIRED);
    account_unbind(owner, "it was not refreshed");
}

static bool take_up(struct account *account, const struct binding *binding, uint64_t duration_ms)
{
    struct binding *copy = copy_of(*binding);

    if (!copy || !sip_peer_bind(account->peer, copy->source, copy->contact.p)) {
        mem_deref(copy);
        return false;
    }
    if (!account->binding || !address_equal(account->binding->source, copy->source))
        log_info(NULL, "console %s: registered at %s", account_config(account)->name,
                 address_text(copy->source).text);
    mem_deref(account->binding);
    account->binding = copy;
    account->seal = seal_of(account, copy->call_id);
    timer_start(&account->expiry, duration_ms, on_expiry, account);
    return true;
}

bool account_bind(struct account *account, const struct binding *binding, uint64_t duration_ms)
{
    if (!take_up(account, binding, duration_ms))
        return false;

    const struct binding *own = account->binding;
    const struct stored_registration stored = {
        .console = account_config(account)->name,
        .contact = own->contact.p,
        .source = own->source,
        .call_id = own->call_id.p,
        .cseq = own->cseq,
        .expires_at = host_wall_clock() + (int64_t)duration_ms,
        .user_agent = own->user_agent.p,
        .seal = account->seal.text,
    };

    /* RFC 3261 10.3 would refuse what cannot be stored, but a full disk must not silence a desk. */
    store_save_registration(account->store, &stored);
    carried_save(account->journal, &stored);
    return true;
}

void account_unbind(struct account *account, const char *why)
{
    log_info(NULL, "console %s: no longer registered: %s", account_config(account)->name, why);
    timer_stop(&account->expiry);
    account->binding = mem_deref(account->binding);
    sip_peer_unbind(account->peer);
    store_remove_registration(account->store, account_config(account)->name);
    carried_remove(account->journal, account_config(account)->name);
}

bool account_restore(struct account *account, const struct stored_registration *stored)
{
    const struct binding binding = {stored->source, span_of(stored->contact),
                                    span_of(stored->call_id), stored->cseq,
                                    span_of(stored->user_agent)};
    /* The wall clock may have been set back meanwhile. */
    int64_t left_ms = MIN(stored->expires_at - host_wall_clock(),
                          (int64_t)account_config(account)->console->longest_registration_ms);
    struct uri contact;

    /* No connection outlives a restart. */
    return binding.source.transport == TRANSPORT_UDP && left_ms > 0 &&
           uri_parse(binding.contact, &contact) &&
           account_is_near(account, account->peer->listener, binding.source.ip) &&
           sip_peer_may_use(account->peer, binding.source.transport) &&
           strcmp(stored->seal, seal_of(account, binding.call_id).text) == 0 &&
           take_up(account, &binding, (uint64_t)left_ms);
}

bool account_binding_holds(const struct account *account)
{
    const struct binding *binding = account->binding;

    return account_is_near(account, account->peer->listener, binding->source.ip) &&
           strcmp(account->seal.text, seal_of(account, binding->call_id).text) == 0;
}

uint32_t account_seconds_left(const struct account *account)
{
    uint64_t now = host_now();

    return account->expiry.deadline > now ? (account->expiry.deadline - now + 999) / 1000 : 1;
}
