/* OpenSSL, as the streams use it. The caller owns a session, and frees it with SSL_free(). */
#pragma once

#include <openssl/ssl.h>

#include "base/host.h"

/* These return NULL without memory. A client's handshake fails unless the server proves `name`. */
SSL *tls_client_new(struct host_tls *tls, int descriptor, const char *name);
SSL *tls_server_new(struct host_tls *tls, int descriptor);

bool tls_proves(const SSL *session, const char *name);
/* What is wrong with the certificate that the other side showed, or NULL. */
const char *tls_certificate_fault(const SSL *session);
/* Why the last call failed. It empties OpenSSL's queue of errors. */
const char *tls_error(void);
