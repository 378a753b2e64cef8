/* [tls]: who we are, and whom we trust. tls_files.c looks into the files. */
#include "config/parse.h"

#define TLS(name, field) KEY(struct tls_config, name, field, parse_path)

static const struct key keys[] = {
    {TLS("certificate", certificate)},
    {TLS("key", key)},
    {TLS("authorities", authorities)},
};

static const struct key_table table = KEY_TABLE(keys);

static void *place(struct loader *loader, size_t count)
{
    loader->has_tls = count > 0;
    return &loader->config->tls;
}

/* The section may be absent, but not incomplete. */
static void finish(struct loader *loader, const struct section *section)
{
    for (size_t i = 0; i < LENGTH_OF(keys) && loader->has_tls; i++)
        keys_require(loader, section, keys[i].name);
}

const struct section_type tls_section = {
    .kind = "tls",
    .tables = KEY_TABLES(&table),
    .settings_size = sizeof(struct tls_config),
    .place = place,
    .finish = finish,
};
