#include "host/tls.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"

enum {
    /* RFC 5922 7.2. */
    NAME_RULES = X509_CHECK_FLAG_NO_WILDCARDS,
    LONGEST_CHAIN_SIZE = 32768,
};

struct host_tls {
    SSL_CTX *context;
};

const char *tls_error(void)
{
    unsigned long error = ERR_peek_error();
    const char *reason =
        ERR_SYSTEM_ERROR(error) ? strerror(ERR_GET_REASON(error)) : ERR_reason_error_string(error);

    ERR_clear_error();
    return reason ? reason : "the connection broke";
}

/* Without resumption, each connection shows its certificate. */
static bool set_policy(SSL_CTX *context)
{
    static char no_pass_phrase[] = ""; /* or OpenSSL would ask at the terminal */

    SSL_CTX_set_default_passwd_cb_userdata(context, no_pass_phrase);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET |
                                     SSL_OP_CIPHER_SERVER_PREFERENCE |
                                     SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                  SSL_MODE_RELEASE_BUFFERS);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_max_cert_list(context, LONGEST_CHAIN_SIZE);
    return SSL_CTX_set_num_tickets(context, 0) &&
           (SSL_CTX_get_min_proto_version(context) >= TLS1_2_VERSION ||
            SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION));
}

static bool was_read(int result, const char *path)
{
    if (result != 1)
        log_error(NULL, "cannot use %s for TLS: %s", path, tls_error());
    return result == 1;
}

struct host_tls *host_tls_new(const char *certificate, const char *key, const char *authorities)
{
    struct host_tls *tls = malloc(sizeof *tls);
    SSL_CTX *context = tls ? SSL_CTX_new(TLS_method()) : NULL;

    if (!context || !set_policy(context)) {
        log_error(NULL, "cannot set up TLS");
    } else if (was_read(SSL_CTX_use_certificate_chain_file(context, certificate), certificate) &&
               was_read(SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM), key) &&
               was_read(SSL_CTX_check_private_key(context), key) &&
               (!authorities ||
                was_read(SSL_CTX_load_verify_file(context, authorities), authorities))) {
        tls->context = context;
        return tls;
    }
    SSL_CTX_free(context);
    free(tls);
    return NULL;
}

/* Each session holds a reference to its own context. */
void host_tls_swap(struct host_tls *tls, struct host_tls *renewed)
{
    SSL_CTX *former = tls->context;

    tls->context = renewed->context;
    renewed->context = former;
}

void host_tls_free(struct host_tls *tls)
{
    if (tls)
        SSL_CTX_free(tls->context);
    free(tls);
}

static bool is_ip(const char *name)
{
    uint32_t ip;

    return ip_parse(name, strlen(name), &ip);
}

static bool expect_name(SSL *session, const char *name)
{
    char server_name[TLSEXT_MAXLEN_host_name + 1];

    /* RFC 6066 3: an IP is no server name. */
    if (is_ip(name))
        return X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session), name);
    snprintf(server_name, sizeof server_name, "%s", name);
    SSL_set_hostflags(session, NAME_RULES);
    return SSL_set1_host(session, name) && SSL_set_tlsext_host_name(session, server_name);
}

static SSL *session_on(struct host_tls *tls, int descriptor)
{
    SSL *session = SSL_new(tls->context);

    if (session && SSL_set_fd(session, descriptor))
        return session;
    SSL_free(session);
    return NULL;
}

SSL *tls_client_new(struct host_tls *tls, int descriptor, const char *name)
{
    SSL *session = session_on(tls, descriptor);

    if (!session || !expect_name(session, name)) {
        SSL_free(session);
        return NULL;
    }
    SSL_set_verify(session, SSL_VERIFY_PEER, NULL);
    SSL_set_connect_state(session);
    return session;
}

/* The verdict stays in the session for tls_proves(): not every client needs a certificate. */
static int go_on_regardless(int verified, X509_STORE_CTX *store)
{
    (void)verified, (void)store;
    return 1;
}

SSL *tls_server_new(struct host_tls *tls, int descriptor)
{
    SSL *session = session_on(tls, descriptor);

    if (session) {
        SSL_set_verify(session, SSL_VERIFY_PEER, go_on_regardless);
        SSL_set_accept_state(session);
    }
    return session;
}

const char *tls_certificate_fault(const SSL *session)
{
    long verdict = SSL_get_verify_result(session);

    return verdict == X509_V_OK ? NULL : X509_verify_cert_error_string(verdict);
}

bool tls_proves(const SSL *session, const char *name)
{
    X509 *certificate = SSL_get0_peer_certificate(session);

    if (!certificate || tls_certificate_fault(session))
        return false;
    return (is_ip(name) ? X509_check_ip_asc(certificate, name, 0)
                        : X509_check_host(certificate, name, 0, NAME_RULES, NULL)) == 1;
}
