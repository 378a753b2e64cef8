/* [console NAME]: a dispatcher's terminal, and [consoles]: the defaults of all of them. */
#include <string.h>
#include <strings.h>

#include "config/credentials.h"
#include "config/peer_addresses.h"
#include "config/peer_keys.h"
#include "mlpp/mlpp.h"

/* A console as it is read, in one piece, so that it can start as a copy of the defaults. */
struct draft {
    struct peer_config peer;
    struct console_config console;
    const char *password;
};

_Static_assert(offsetof(struct draft, peer) == 0, "the keys of a peer fill a draft");

static const char *const forward_keys[FORWARDING_KINDS] = {
    [FORWARD_ALWAYS] = "forward_always",
    [FORWARD_BUSY] = "forward_busy",
    [FORWARD_NO_ANSWER] = "forward_no_answer",
    [FORWARD_UNREACHABLE] = "forward_unreachable",
};

static bool parse_when_busy(const struct value *value, void *field)
{
    static const struct choice ways[] = {
        {"preempt", WHEN_BUSY_PREEMPT},
        {"wait", WHEN_BUSY_WAIT},
        {NULL, 0},
    };
    const struct choice *choice = parse_choice(value, ways);

    if (choice)
        *(enum when_busy *)field = choice->meaning;
    return choice != NULL;
}

static bool parse_auto_answer(const struct value *value, void *field)
{
    uint32_t priority;

    if (strcasecmp(value->text, "off") == 0)
        *(int *)field = AUTO_ANSWER_OFF;
    else if (parse_digits(value->text, strlen(value->text), &priority) &&
             priority <= MLPP_LOWEST_PRIORITY)
        *(int *)field = (int)priority;
    else
        return value_refuse(value, "is not a priority from 0 to %d, or off", MLPP_LOWEST_PRIORITY);
    return true;
}

#define CONSOLE(name, field, parser) KEY(struct draft, name, console.field, parser)

static const struct key common_keys[] = {
    {CONSOLE("networks", networks, parse_network),
     KEY_LIST(struct draft, struct network, console.network_count)},
    {CONSOLE("realm", realm, parse_realm), .preset = "railgate"},
    {CONSOLE("longest_registration", longest_registration_ms, parse_whole_seconds), .preset = "1h",
     .minimum = SECOND_MS, .maximum = DAY_MS},
    {PEER("lines", max_calls, parse_call_limit), .preset = "2"},
    {CONSOLE("when_busy", when_busy, parse_when_busy), .preset = "preempt"},
    {CONSOLE("auto_answer", auto_answer, parse_auto_answer), .preset = "off"},
    {CONSOLE("no_answer_after", no_answer_after_ms, parse_duration), .preset = "20s",
     .minimum = 100, .maximum = DAY_MS},
};

static const struct key individual_keys[] = {
    {CONSOLE("numbers", numbers, parse_number), .required = true,
     KEY_LIST(struct draft, struct number, console.number_count)},
    {PEER_ADDRESS},
    {CONSOLE("username", username, parse_username)},
    {KEY(struct draft, "password", password, parse_password), .secret = true},
    {CONSOLE("password_md5", digest_md5, parse_digest_md5), .secret = true},
    {CONSOLE("password_sha256", digest_sha256, parse_digest_sha256), .secret = true},
    {CONSOLE("forward_always", forwarding.to[FORWARD_ALWAYS], parse_number)},
    {CONSOLE("forward_busy", forwarding.to[FORWARD_BUSY], parse_number)},
    {CONSOLE("forward_no_answer", forwarding.to[FORWARD_NO_ANSWER], parse_number)},
    {CONSOLE("forward_unreachable", forwarding.to[FORWARD_UNREACHABLE], parse_number)},
};

static const struct key_table common_table = KEY_TABLE(common_keys);
static const struct key_table individual_table = KEY_TABLE(individual_keys);

static const char *const exclusive_keys[][2] = {
    {"address", "password"},      {"address", "password_md5"},     {"address", "password_sha256"},
    {"password", "password_md5"}, {"password", "password_sha256"},
};

static void check_fixed(struct loader *loader, const struct section *section)
{
    static const char *const idle_keys[] = {"networks", "realm", "longest_registration"};

    for (size_t i = 0; i < LENGTH_OF(idle_keys); i++) {
        if (keys_own_line(section, idle_keys[i]) && !keys_refused(section, idle_keys[i]))
            findings_warning(&loader->findings, keys_line(section, idle_keys[i]),
                             "%s has no effect: a console with an address does not register",
                             idle_keys[i]);
    }
}

static void check_how_it_is_found(struct loader *loader, const struct section *section)
{
    for (size_t i = 0; i < LENGTH_OF(exclusive_keys); i++)
        keys_exclude(loader, section, exclusive_keys[i][0], exclusive_keys[i][1]);
    if (keys_line(section, "address"))
        check_fixed(loader, section);
    else if (keys_line(section, "password") || keys_line(section, "password_md5") ||
             keys_line(section, "password_sha256"))
        keys_require(loader, section, "networks");
    else
        findings_error(&loader->findings, section->line,
                       "[console %s] needs an \"address\", or a \"password\" to register with",
                       section->name);
}

static void check_forwarding(struct findings *findings, const struct section *section)
{
    const struct draft *draft = section->settings;
    const struct console_config *console = &draft->console;
    uint32_t ring_timeout_ms = draft->peer.ring_timeout_ms;

    for (size_t kind = 0; kind < FORWARDING_KINDS; kind++) {
        const struct number *target = &console->forwarding.to[kind];

        for (size_t i = 0; i < console->number_count; i++) {
            if (number_equal(target, &console->numbers[i]))
                findings_error(findings, keys_line(section, forward_keys[kind]),
                               "%s: \"%s\" is this console's own number", forward_keys[kind],
                               target->text);
        }
    }
    if (keys_line(section, "forward_no_answer") && ring_timeout_ms > 0 &&
        console->no_answer_after_ms >= ring_timeout_ms)
        findings_warning(findings, keys_line(section, "forward_no_answer"),
                         "forward_no_answer: ring_timeout ends a call before no_answer_after");
}

static void *place(struct loader *loader, size_t count)
{
    return arena_array(&loader->scratch, count > 0 ? count : 1, sizeof(struct draft));
}

static void finish(struct loader *loader, const struct section *section)
{
    struct draft *draft = section->settings;

    draft->peer.profile = PROFILE_CONSOLE;
    peer_keys_finish(loader, section);
    check_how_it_is_found(loader, section);
    credentials_finish(loader, section, &draft->console, draft->password);
    check_forwarding(&loader->findings, section);
}

/* From here on, a console's settings are its peer in the configuration. */
static bool add_to_peers(struct config *config, struct section *section)
{
    const struct draft *draft = section->settings;
    struct console_config *console = arena_array(&config->memory, 1, sizeof *console);
    struct peer_config *peer = &config->peers[config->peer_count];

    if (!console)
        return false;
    *console = draft->console;
    *peer = draft->peer;
    peer->console = console;
    peer->index = config->peer_count++;
    section->settings = peer;
    return true;
}

static void finish_all(struct loader *loader)
{
    for (struct section *section = loader->document.sections; section; section = section->next) {
        if (section->type == &console_section && !add_to_peers(loader->config, section))
            return;
    }
    peer_addresses_check(loader);
    credentials_check_all(loader);
}

const struct section_type consoles_section = {
    .kind = ALL_CONSOLES,
    .tables = KEY_TABLES(&common_table, &peer_keys),
    .is_defaults = true,
    .settings_size = sizeof(struct draft),
    .place = place,
};

const struct section_type console_section = {
    .kind = "console",
    .named = true,
    .name_space = &peer_section,
    .tables = KEY_TABLES(&individual_table, &common_table, &peer_keys),
    .defaults = &consoles_section,
    .settings_size = sizeof(struct draft),
    .place = place,
    .finish = finish,
    .finish_all = finish_all,
};
