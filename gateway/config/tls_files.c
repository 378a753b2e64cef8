#include "config/tls_files.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct check {
    struct findings *findings;
    const struct section *section;
    SSL_CTX *context;
    bool passphrase_wanted;
};

/* In place of OpenSSL's own, which would wait at the terminal. */
// NOLINTNEXTLINE(readability-non-const-parameter): the type is OpenSSL's.
static int refuse_passphrase(char *buffer, int size, int writing, void *data)
{
    (void)buffer;
    (void)size;
    (void)writing;
    ((struct check *)data)->passphrase_wanted = true;
    return -1;
}

static bool refuse(const struct check *check, const char *key, const char *cause,
                   const char *detail)
{
    findings_error(check->findings, keys_line(check->section, key), "%s: %s%s%s", key, cause,
                   detail ? ": " : "", detail ? detail : "");
    ERR_clear_error();
    return false;
}

static const char *openssl_reason(void)
{
    return ERR_reason_error_string(ERR_peek_error());
}

/* A pipe or a device would make the load wait. A path that is NULL has been reported. */
static bool check_readable(const struct check *check, const char *key, const char *path)
{
    struct stat status;

    if (!path)
        return false;
    if (stat(path, &status) != 0 || euidaccess(path, R_OK) != 0) {
        findings_error(check->findings, keys_line(check->section, key), "%s: cannot read %s: %s",
                       key, path, strerror(errno));
        return false;
    }
    return S_ISREG(status.st_mode) || refuse(check, key, "this is not a plain file", NULL);
}

/* Only a warning: the legs that need no TLS, the NSS's among them, must still come up. */
static void check_validity(const struct check *check)
{
    const X509 *certificate = SSL_CTX_get0_certificate(check->context);
    unsigned line = keys_line(check->section, "certificate");

    if (X509_cmp_current_time(X509_get0_notAfter(certificate)) < 0)
        findings_warning(check->findings, line, "the certificate has expired");
    else if (X509_cmp_current_time(X509_get0_notBefore(certificate)) > 0)
        findings_warning(check->findings, line, "the certificate is not valid yet");
}

static bool check_certificate(const struct check *check, const char *path)
{
    if (!check_readable(check, "certificate", path))
        return false;
    if (SSL_CTX_use_certificate_chain_file(check->context, path) != 1)
        return refuse(check, "certificate", "the file has no usable certificate in PEM form",
                      openssl_reason());
    check_validity(check);
    return true;
}

/* `certificate` is NULL when there is none to compare with. */
static void check_key(struct check *check, const char *path, const X509 *certificate)
{
    if (!check_readable(check, "key", path))
        return;

    BIO *file = BIO_new_file(path, "r");
    EVP_PKEY *key = file ? PEM_read_bio_PrivateKey(file, NULL, refuse_passphrase, check) : NULL;

    if (!key && check->passphrase_wanted)
        refuse(check, "key", "it has a passphrase; take that off with \"openssl pkey\"", NULL);
    else if (!key)
        refuse(check, "key", "the file has no private key in PEM form", NULL);
    else if (certificate && X509_check_private_key(certificate, key) != 1)
        refuse(check, "key", "it does not belong to the first certificate in \"certificate\"",
               NULL);
    EVP_PKEY_free(key);
    BIO_free(file);
}

static void check_authorities(const struct check *check, const char *path)
{
    if (check_readable(check, "authorities", path) &&
        SSL_CTX_load_verify_locations(check->context, path, NULL) != 1)
        refuse(check, "authorities", "the file has no usable certificate in PEM form",
               openssl_reason());
}

void tls_files_check(struct loader *loader)
{
    const struct tls_config *tls = &loader->config->tls;
    struct check check = {.findings = &loader->findings,
                          .section = sections_only(loader, &tls_section),
                          .context = SSL_CTX_new(TLS_method())};

    ERR_clear_error();
    if (!check.context) {
        findings_error(check.findings, check.section->line, "OpenSSL cannot be set up for TLS");
        return;
    }
    SSL_CTX_set_default_passwd_cb(check.context, refuse_passphrase);
    SSL_CTX_set_default_passwd_cb_userdata(check.context, &check);

    bool usable = check_certificate(&check, tls->certificate);

    check_key(&check, tls->key, usable ? SSL_CTX_get0_certificate(check.context) : NULL);
    check_authorities(&check, tls->authorities);
    SSL_CTX_free(check.context);
}
