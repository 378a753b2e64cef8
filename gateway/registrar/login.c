/* Finds out which console a REGISTER is from. Until the password is proved, no answer depends on
 * the name that the request gives. */
#include <inttypes.h>
#include <string.h>

#include "base/counters.h"
#include "base/host.h"
#include "registrar/request.h"

enum {
    LONGEST_CHALLENGE = 1024,
};

/* Who a request says it is from. */
struct claim {
    struct credentials credentials;
    struct nonce_use use;
    struct account *account; /* NULL unless they name one that may register from there */
};

/* Of several in one request, the furthest down counts. */
enum claim_state {
    CLAIM_ABSENT,
    CLAIM_MALFORMED,
    CLAIM_STALE,
    CLAIM_FRESH,
};

static bool is_open_to(const struct account *account, const struct register_request *request)
{
    struct address source = request->message->source;

    return account_is_near(account, request->listener, source.ip) &&
           sip_peer_may_use(account->peer, source.transport);
}

/* One for each realm in which a console at this source could answer it. */
static void add_challenges(struct register_request *request, enum digest_algorithm algorithm,
                           const struct nonce *nonce, bool stale)
{
    struct text *headers = &request->content.headers;
    const char *last_realm = "";
    struct le *element;

    LIST_FOREACH (&request->registrar->accounts, element) {
        const struct account *account = element->data;
        const char *realm = account_config(account)->console->realm;

        if (strcmp(realm, last_realm) == 0 || !is_open_to(account, request) ||
            !account_secret(account, algorithm))
            continue;

        TEXT_ON_STACK(line, LONGEST_CHALLENGE);

        digest_write_challenge(&line, algorithm, realm, nonce->text, stale);
        if (!strstr(headers->start, line.start))
            text_add(headers, line.start);
        last_realm = realm;
    }
}

/* A client is to pass over a challenge that it cannot answer. libre 1.1.0 gives up at one that is
 * not MD5, wherever it stands. */
static bool knows_only_md5(const struct message *message)
{
    struct pl product = message_header(message, HEADER_USER_AGENT);

    return span_is(span_take(&product, ' '), "baresip");
}

static enum login challenge(struct register_request *request, bool stale)
{
    struct nonce nonce = nonce_issue(&request->registrar->nonces, request->message->source.ip);
    const struct text *headers = &request->content.headers;

    if (knows_only_md5(request->message))
        add_challenges(request, DIGEST_MD5, &nonce, stale);
    if (headers->length == 0) {
        add_challenges(request, DIGEST_SHA256, &nonce, stale);
        add_challenges(request, DIGEST_MD5, &nonce, stale);
    }
    request->status = 401;
    if (headers->length == 0)
        request_refuse(request, 403, "no console may register over this transport");
    return LOGIN_REFUSED;
}

static struct account *account_named(const struct register_request *request,
                                     const struct credentials *credentials)
{
    struct account *found = NULL;
    struct le *element;

    LIST_FOREACH (&request->registrar->accounts, element) {
        struct account *account = element->data;
        const struct console_config *console = account_config(account)->console;

        if (is_open_to(account, request) && account_secret(account, credentials->algorithm) &&
            pl_strcmp(&credentials->realm, console->realm) == 0 &&
            pl_strcmp(&credentials->username, console->username) == 0)
            found = account;
    }
    return found;
}

static enum claim_state read_claim(const struct register_request *request, struct pl header,
                                   struct claim *claim)
{
    const struct message *message = request->message;
    struct credentials *credentials = &claim->credentials;
    enum credentials_form form = credentials_parse(header, credentials);

    if (form == CREDENTIALS_FOREIGN)
        return CLAIM_ABSENT;
    if (form == CREDENTIALS_MALFORMED || !uris_match(credentials->uri, message->request_uri))
        return CLAIM_MALFORMED;
    claim->use.serial =
        nonce_check(&request->registrar->nonces, credentials->nonce, message->source.ip);
    claim->use.count = credentials->nonce_count;
    claim->account = account_named(request, credentials);
    return claim->use.serial ? CLAIM_FRESH : CLAIM_STALE;
}

/* A client may answer every challenge. One answer is chosen, so that a request is one guess at one
 * name. */
static enum claim_state choose_claim(const struct register_request *request, struct claim *chosen)
{
    const struct message *message = request->message;
    enum claim_state best = CLAIM_ABSENT;

    for (size_t i = 0; i < message->header_count; i++) {
        if (message->headers[i].id != HEADER_AUTHORIZATION)
            continue;

        struct claim claim = {0};
        enum claim_state state = read_claim(request, message->headers[i].value, &claim);

        if (state > best ||
            (state == CLAIM_FRESH && !chosen->account &&
             pl_cmp(&claim.credentials.username, &chosen->credentials.username) == 0))
            *chosen = claim;
        best = MAX(best, state);
    }
    return best;
}

/* A refresh is known by its Call-ID, which others at the console's IP would have to guess. */
static struct allowance *allowance_for(const struct register_request *request,
                                       struct account *account)
{
    const struct message *message = request->message;
    const struct binding *binding = account ? account->binding : NULL;

    if (binding && binding->source.ip == message->source.ip &&
        pl_cmp(&binding->call_id, &message->call_id) == 0)
        return &account->refreshes;
    return throttle_allowance(&request->registrar->throttle, message->source.ip);
}

static void put_off(struct register_request *request, uint64_t wait_ms)
{
    count(COUNT_LOGINS_THROTTLED);
    request_refuse(request, 503, "too many failed logins");
    text_format(&request->content.headers, "Retry-After: %" PRIu64 "\r\n", (wait_ms + 999) / 1000);
}

/* An unknown name is not logged: it may be a password in the wrong field. */
static void turn_away(struct register_request *request, const struct account *account)
{
    struct address_text source = address_text(request->message->source);

    count(COUNT_LOGINS_FAILED);
    if (account)
        log_warning(NULL, "console %s: wrong password from %s", account_config(account)->name,
                    source.text);
    else
        log_warning(NULL,
                    "failed login from %s: no console has that username, realm and algorithm on "
                    "this network and transport",
                    source.text);
    request_refuse(request, 403, "wrong name or password");
}

static bool is_proved(struct register_request *request, const struct claim *claim)
{
    struct allowance *allowance = allowance_for(request, claim->account);
    uint64_t wait_ms = allowance_wait_ms(allowance);
    const char *secret =
        claim->account ? account_secret(claim->account, claim->credentials.algorithm) : NULL;

    if (wait_ms > 0) {
        put_off(request, wait_ms);
        return false;
    }
    if (credentials_prove(&claim->credentials, secret, request->message->method_name))
        return true;
    allowance_spend(allowance);
    turn_away(request, claim->account);
    return false;
}

/* RFC 3261 17.2.3, for as long as timer J would run. */
static bool repeats_last_request(const struct account *account, const struct message *message)
{
    const struct message *last = account->request;

    return last && host_now() - account->answered_at < transaction_timeout(account->peer) &&
           address_equal(last->source, message->source) && last->cseq == message->cseq &&
           pl_cmp(&last->via.val, &message->via.val) == 0 &&
           pl_cmp(&last->call_id, &message->call_id) == 0;
}

/* RFC 7616 3.3 keeps "stale" for the right password. We say it without looking at the password,
 * for else an old nonce would allow guesses that no limit counts. */
enum login request_log_in(struct register_request *request, struct account **account)
{
    struct claim claim = {0};
    enum claim_state state = choose_claim(request, &claim);

    if (state == CLAIM_MALFORMED) {
        request_refuse(request, 400, "Authorization needs qop=auth, nc, cnonce and this URI");
        return LOGIN_REFUSED;
    }
    if (state != CLAIM_FRESH)
        return challenge(request, state == CLAIM_STALE);
    if (!is_proved(request, &claim) || !claim.account)
        return LOGIN_REFUSED;
    *account = claim.account;
    if (!nonce_use_follows(claim.use, claim.account->last_use))
        return repeats_last_request(claim.account, request->message) ? LOGIN_REPEATED
                                                                     : challenge(request, true);
    claim.account->last_use = claim.use;
    return LOGIN_ACCEPTED;
}
