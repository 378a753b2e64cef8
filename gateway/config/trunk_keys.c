#include "config/trunk_keys.h"

#include <string.h>

#include "config/peer_keys.h"
#include "mlpp/mlpp.h"

enum {
    EQUAL_WEIGHT = 50,
    HIGHEST_WEIGHT = 100,
};

static bool parse_country_code(const struct value *value, void *field)
{
    const char *digits = value->text + (value->text[0] == '+');
    size_t length = strlen(digits);
    struct number *code = field;
    struct text text = text_in(code->text, sizeof code->text);
    uint32_t number;

    if (length == 0 || length > LONGEST_COUNTRY_CODE || digits[0] == '0' ||
        !parse_digits(digits, length, &number))
        return value_refuse(value, "is not a country code such as 32");
    text_format(&text, "+%s", digits);
    return true;
}

static bool parse_range_of_numbers(const struct value *value, void *field)
{
    return parse_number_pattern(value, field) &&
           (value->text[0] == '+' ||
            value_refuse(value, "is not international, as +32250164XX is"));
}

static bool parse_weights(const struct value *value, void *field)
{
    struct trunk_config *trunk = field;
    const char *rest = value->text;

    do {
        size_t length = strcspn(rest, "/");
        uint32_t weight;

        if (trunk->weight_count == CONFIG_MAX_ADDRESSES || length == 0 ||
            !parse_digits(rest, length, &weight) || weight > HIGHEST_WEIGHT)
            return value_refuse(value, "is not shares from 0 to 100, such as 75/25");
        trunk->weights[trunk->weight_count++] = weight;
        rest += length;
    } while (*rest++ == '/');
    return true;
}

static bool parse_forward_by(const struct value *value, void *field)
{
    return parse_either(value, "call", "302", field);
}

static bool parse_transfer_by(const struct value *value, void *field)
{
    return parse_either(value, "call", "refer", field);
}

static bool parse_signal_hold(const struct value *value, void *field)
{
    return parse_either(value, "on", "off", field);
}

static const struct key keys[] = {
    {PEER("country_code", trunk.country_code, parse_country_code)},
    {PEER("number_ranges", trunk.ranges, parse_range_of_numbers),
     KEY_LIST(struct peer_config, struct number_pattern, trunk.range_count)},
    {PEER("public_short_codes", trunk.short_codes, parse_number_pattern),
     KEY_LIST(struct peer_config, struct number_pattern, trunk.short_code_count),
     .preset = "1XX, 1XXX"},
    {PEER("weights", trunk, parse_weights)},
    {PEER("forward_by", trunk.forwards_by_302, parse_forward_by), .preset = "call"},
    {PEER("transfer_by", trunk.transfers_by_refer, parse_transfer_by), .preset = "call"},
    {PEER("signal_hold", trunk.hides_hold, parse_signal_hold), .preset = "on"},
    {PEER("recovery_after", trunk.recovery_after_ms, parse_duration), .preset = "2min",
     .minimum = 100, .maximum = DAY_MS},
    {PEER("recovery_interval", trunk.recovery_interval_ms, parse_duration), .preset = "4min",
     .minimum = 100, .maximum = DAY_MS},
};

const struct key_table trunk_keys = KEY_TABLE(keys);

static void refuse_if(struct findings *findings, const struct section *section, bool is_set,
                      const char *key, const char *why)
{
    if (is_set && keys_sound_line(section, key))
        findings_error(findings, keys_line(section, key), "%s: an ims-trunk peer %s", key, why);
}

static void settle_weights(struct findings *findings, const struct section *section)
{
    struct peer_config *peer = section->settings;
    const struct trunk_config *trunk = &peer->trunk;
    unsigned total = 0;

    for (size_t i = 0; i < peer->address_count; i++) {
        peer->addresses[i].weight = trunk->weight_count ? trunk->weights[i] : EQUAL_WEIGHT;
        total += peer->addresses[i].weight;
    }
    refuse_if(findings, section,
              keys_sound_line(section, "address") &&
                  (trunk->weight_count != peer->address_count || total == 0),
              "weights", "needs one for each address, and not all of them 0");
}

static bool has_own_default(const struct peer_config *peer)
{
    for (size_t i = 0; i < peer->trunk.range_count; i++) {
        if (number_matches(&peer->fallback_number, &peer->trunk.ranges[i]))
            return true;
    }
    return false;
}

void trunk_keys_finish(struct loader *loader, const struct section *section)
{
    static const char *const required[] = {"domain", "country_code", "number_ranges",
                                           "fallback_number"};
    struct peer_config *peer = section->settings;
    struct findings *findings = &loader->findings;

    for (size_t i = 0; i < LENGTH_OF(required); i++)
        keys_require(loader, section, required[i]);
    refuse_if(findings, section, peer->tcp, "tcp", "has only UDP");
    refuse_if(findings, section, peer->tls != SECURITY_OFF, "tls", "has only UDP");
    refuse_if(findings, section, peer->srtp != SECURITY_OFF, "srtp", "has only plain RTP");
    refuse_if(findings, section, peer->group_control != GROUP_CONTROL_DTMF, "group_control",
              "can have only dtmf");
    refuse_if(findings, section, true, "highest_priority", "claims none; a route gives it one");
    refuse_if(findings, section,
              keys_sound_line(section, "number_ranges") && !has_own_default(peer),
              "fallback_number", "needs one that is in its number_ranges");
    settle_weights(findings, section);
    peer->highest_priority = MLPP_LOWEST_PRIORITY;
    peer->claims_no_priority = true;
}
