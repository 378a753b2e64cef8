#include "sip/public_number.h"

#include <string.h>

#include "sip/compose.h"

static bool matches_any(const struct number *number, const struct number_pattern *patterns,
                        size_t pattern_count)
{
    for (size_t i = 0; i < pattern_count; i++) {
        if (number_matches(number, &patterns[i]))
            return true;
    }
    return false;
}

static bool is_short_code(const struct trunk_config *trunk, const struct number *number)
{
    return matches_any(number, trunk->short_codes, trunk->short_code_count);
}

void public_number_read(const struct peer_config *trunk, struct number *number)
{
    const struct number *country = &trunk->trunk.country_code;

    if (number_kind(number) != NUMBER_EIRENE)
        return;
    if (strncmp(number->text, "00", 2) == 0)
        number_rewrite(number, &(struct number_rewrite){.strip = 2, .prefix = {"+"}});
    else if (is_short_code(&trunk->trunk, number))
        number_rewrite(number, &(struct number_rewrite){.prefix = *country});
    else if (number->text[0] == '0')
        number_rewrite(number, &(struct number_rewrite){.strip = 1, .prefix = *country});
}

struct number public_number_to_dial(const struct peer_config *trunk, const struct number *number)
{
    const char *country = trunk->trunk.country_code.text;
    struct number whole = *number;

    public_number_read(trunk, &whole);
    if (strncmp(whole.text, country, strlen(country)) != 0)
        return whole;

    struct number national = whole;

    number_rewrite(&national, &(struct number_rewrite){.strip = (unsigned)strlen(country)});
    return is_short_code(&trunk->trunk, &national) ? national : whole;
}

/* 6.6. */
struct number public_number_screened(const struct peer_config *trunk, const struct number *number)
{
    struct number whole = *number;

    public_number_read(trunk, &whole);
    return matches_any(&whole, trunk->trunk.ranges, trunk->trunk.range_count)
               ? whole
               : trunk->fallback_number;
}

/* A railway number means nothing out there, and whoever diverted last must be one of ours. */
static void adapt_history(const struct peer_config *trunk, struct history *history)
{
    bool has_diverter = false;

    for (size_t i = history->length; i-- > 1;) {
        struct number *diverter = &history->entries[i - 1].number;

        if (history->entries[i].diversion == DIVERSION_NONE)
            continue;
        if (!has_diverter || number_kind(diverter) != NUMBER_E164)
            *diverter = public_number_screened(trunk, diverter);
        has_diverter = true;
    }
}

void public_number_adapt_call(const struct peer_config *trunk, struct setup *setup,
                              struct party_state *caller)
{
    adapt_history(trunk, &setup->history);
    /* 6.4.3: with Diversion, the original caller may be shown. A history alone is a peer's word. */
    if (!setup->forwards_outsider || number_kind(&caller->number) != NUMBER_E164)
        caller->number = public_number_screened(trunk, &caller->number);
    caller->focus = false;
    setup->called = public_number_to_dial(trunk, &setup->called);
    setup->hops_left = MAX_FORWARDS; /* 5.4.3 */
}
