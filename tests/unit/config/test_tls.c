/* TCP, TLS and SRTP: their keys, their ports, and the files of [tls]. */
#include <openssl/pem.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files.h"

#define TLS_OF(certificate, key, authorities)                                                      \
    GATEWAY "[tls]\ncertificate = " certificate "\nkey = " key "\nauthorities = " authorities "\n"
#define TLS          TLS_OF("ours.pem", "ours.key", "ours.pem") /* 6 lines */
#define BESIDE_DESKS "[peer b]\nprofile = sip\nlisten = 10.0.0.1\naddress = 10.0.0.3:5070\n"
#define NSS                                                                                        \
    "[peer nss]\nprofile = gsmr\nlisten = 10.0.0.1\naddress = 10.0.0.2\ndomain = a\n"              \
    "local_domain = b\n"

enum {
    DAY_S = 86400,
};

static const char *const made[] = {"ours.pem",  "ours.key",   "expired.pem", "early.pem",
                                   "other.key", "locked.key", "pipe"};

static const char *path_of(const char *name)
{
    static char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/%s", files_folder(), name);
    return path;
}

static void save_key(const char *name, EVP_PKEY *key, const EVP_CIPHER *cipher)
{
    FILE *file = fopen(path_of(name), "w");

    assert_non_null(file);
    assert_true(PEM_write_PrivateKey(file, key, cipher, (const uint8_t *)"open", 4, NULL, NULL));
    assert_int_equal(fclose(file), 0);
}

static void save_certificate(const char *name, EVP_PKEY *key, long first_day, long last_day)
{
    X509 *certificate = X509_new();
    FILE *file = fopen(path_of(name), "w");

    assert_non_null(file);
    X509_gmtime_adj(X509_getm_notBefore(certificate), first_day * DAY_S);
    X509_gmtime_adj(X509_getm_notAfter(certificate), last_day * DAY_S);
    X509_set_pubkey(certificate, key);
    assert_true(X509_sign(certificate, key, EVP_sha256()));
    assert_true(PEM_write_X509(file, certificate));
    assert_int_equal(fclose(file), 0);
    X509_free(certificate);
}

static int set_up(void **state)
{
    if (files_open(state) != 0)
        return -1;

    EVP_PKEY *ours = EVP_EC_gen("P-256");
    EVP_PKEY *other = EVP_EC_gen("P-256");

    save_key("ours.key", ours, NULL);
    save_key("locked.key", ours, EVP_aes_128_cbc());
    save_key("other.key", other, NULL);
    save_certificate("ours.pem", ours, -1, 1);
    save_certificate("expired.pem", ours, -2, -1);
    save_certificate("early.pem", ours, 1, 2);
    EVP_PKEY_free(ours);
    EVP_PKEY_free(other);
    return mkfifo(path_of("pipe"), S_IRUSR);
}

static int tear_down(void **state)
{
    for (size_t i = 0; i < LENGTH_OF(made); i++)
        unlink(path_of(made[i]));
    return files_close(state);
}

static void each_key_fills_its_own_field(void **state)
{
    const struct config *config =
        load_good(TLS DESKS "tcp = on\ntls = required\ntls_port = 5071\ntls_name = Desks.example\n"
                            "srtp = optional\n" PBX);
    const struct peer_config *peers = config->peers;

    (void)state;
    assert_string_equal(report(), "");
    assert_string_equal(config->tls.certificate, path_of("ours.pem"));
    assert_string_equal(config->tls.key, path_of("ours.key"));
    assert_string_equal(config->tls.authorities, path_of("ours.pem"));
    assert_true(peers[0].tcp);
    assert_int_equal(peers[0].tls, SECURITY_REQUIRED);
    assert_int_equal(peers[0].tls_port, 5071);
    assert_string_equal(peers[0].tls_name, "desks.example");
    assert_int_equal(peers[0].srtp, SECURITY_OPTIONAL);
    assert_false(peers[1].tcp);
    assert_int_equal(peers[1].tls, SECURITY_OFF);
    assert_null(peers[1].tls_name);
    assert_int_equal(peers[1].srtp, SECURITY_OFF);
}

static void an_address_without_a_port_has_5061_only_where_tls_is_required(void **state)
{
    const struct peer_config *peers =
        load_good(TLS DESKS "tls = optional\n" CONSOLES "tls = required\n"
                            "[console c]\nnumbers = 1\naddress = c.example, 10.0.0.9:5060\n")
            ->peers;

    (void)state;
    assert_int_equal(peers[0].addresses[0].address.port, 5060);
    assert_int_equal(peers[1].addresses[0].address.port, 5061);
    assert_int_equal(peers[1].addresses[1].address.port, 5060);
}

static void a_gsmr_peer_keeps_to_udp_and_plain_rtp(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(GATEWAY NSS, {"tcp = on", "gsmr"}, {"tls = optional", "gsmr"},
                        {"tls_port = 5061", "gsmr"}, {"tls_name = a", "gsmr"},
                        {"srtp = required", "gsmr"});
    load_good(GATEWAY NSS "tcp = off\ntls = off\nsrtp = off\n");
}

static void what_lacks_its_counterpart_is_reported(void **state)
{
    (void)state;
    ASSERT_EACH_REFUSED(GATEWAY DESKS, {"tls = optional", "[tls]"}, {"tls = on", "required"},
                        {"tls_port = 0", "65535"}, {"tls_name = a b", "host name"});
    assert_refused(GATEWAY CONSOLES "tls = required\n" NORTH SOUTH, "6", "[tls]");
    assert_refused(GATEWAY "[tls]\n", "3 3 3", "authorities");
    assert_warned(GATEWAY DESKS "srtp = required\n", "7w", "tls = required");
    assert_warned(TLS DESKS "srtp = optional\ntls = optional\n", "11w", "tls = required");
    assert_warned(GATEWAY DESKS "tls_port = 5061\n", "7w", "no effect");
}

static void a_tcp_port_has_one_use(void **state)
{
    (void)state;
    assert_refused(TLS DESKS "tcp = on\ntls = optional\ntls_port = 5060\n", "13", "plain TCP");
    assert_refused(TLS DESKS "tls = required\n" CONSOLES SOUTH "listen = 10.0.0.1:5061\ntcp = on\n",
                   "9", "line 18");
    assert_refused(TLS DESKS "tls = required\n" CONSOLES SOUTH
                             "listen = 10.0.0.1:5070\ntls = required\ntls_port = 5061\n",
                   "20", "10.0.0.1:5060");
    assert_refused(TLS SOUTH "listen = 10.0.0.1:65535\ntls = required\n", "10", "tls_port");
    assert_refused(TLS SOUTH "listen = 10.0.0.22\ntls = required\n", "9", "our own");
    load_good(TLS DESKS "tls = required\ntcp = on\ntls_port = 5060\n");
    load_good(TLS DESKS "tls = required\ntcp = on\n" PBX "tls = optional\ntcp = on\n");
}

static void two_peers_on_one_host_need_more_than_a_port_to_connect(void **state)
{
    (void)state;
    assert_warned(TLS DESKS "tcp = on\n" BESIDE_DESKS "tcp = on\n", "15w", "desks");
    assert_warned(TLS DESKS "tls = required\n" BESIDE_DESKS "tls = optional\n", "15w", "desks");
    load_good(TLS DESKS "tls = required\n" BESIDE_DESKS "tls = required\ntls_name = b\n");
    assert_string_equal(report(), "");
    load_good(TLS DESKS BESIDE_DESKS "tcp = on\n");
    assert_string_equal(report(), "");
}

static void a_file_that_will_not_do_is_reported_at_its_line(void **state)
{
    (void)state;
    assert_refused(TLS_OF("a", "b", "c"), "4 5 6", path_of("b"));
    assert_refused(TLS_OF(".", "pipe", "pipe"), "4 5 6", "plain file");
    assert_refused(TLS_OF("ours.key", "ours.pem", "ours.key"), "4 5 6", "PEM");
    assert_refused(TLS_OF("ours.pem", "other.key", "ours.pem"), "5", "belong");
    assert_refused(TLS_OF("ours.pem", "locked.key", "ours.pem"), "5", "passphrase");
    assert_warned(TLS_OF("expired.pem", "ours.key", "ours.pem"), "4w", "expired");
    assert_warned(TLS_OF("early.pem", "ours.key", "ours.pem"), "4w", "yet");
}

static void the_control_socket_is_found_without_the_files(void **state)
{
    static const char file[] = TLS_OF("a", "b", "c");

    (void)state;
    files_save(file, strlen(file));

    char *control_socket = config_find_control_socket(files_path(), stderr);

    assert_string_equal(control_socket, path_of("state/control.sock"));
    free(control_socket);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_key_fills_its_own_field),
        cmocka_unit_test(an_address_without_a_port_has_5061_only_where_tls_is_required),
        cmocka_unit_test(a_gsmr_peer_keeps_to_udp_and_plain_rtp),
        cmocka_unit_test(what_lacks_its_counterpart_is_reported),
        cmocka_unit_test(a_tcp_port_has_one_use),
        cmocka_unit_test(two_peers_on_one_host_need_more_than_a_port_to_connect),
        cmocka_unit_test(a_file_that_will_not_do_is_reported_at_its_line),
        cmocka_unit_test(the_control_socket_is_found_without_the_files),
    };

    return cmocka_run_group_tests(tests, set_up, tear_down);
}
