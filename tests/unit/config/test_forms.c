/* Files as people save and type them read the same as a clean one. */
#include <iconv.h>
#include <stdlib.h>

#include "files.h"

enum {
    FILE_SIZE = 4 * BUFSIZ,
};

static const char clean[] = "; Gare de Liège 🚆\n"
                            "[gateway]\n"
                            "state_dir = /État\n"
                            "[media]\n"
                            "ports = 30000-30999\n"
                            "[peer Liège Sud]\n"
                            "profile = sip\n"
                            "listen = 10.0.0.1:5070\n"
                            "address = 10.0.0.2, desk.example\n"
                            "heartbeat = 5s\n"
                            "unmute_sequence = ##1\n"
                            "[route all]\n"
                            "number = 04X*\n"
                            "to = Liège Sud\n";

static void assert_reads_as_clean(const char *bytes, size_t length)
{
    const struct config *config = load_bytes(bytes, length);

    assert_string_equal(report(), "");
    assert_string_equal(config->gateway.state_dir, "/État");
    assert_int_equal(config->media.first_port, 30000);
    assert_int_equal(config->media.last_port, 30999);
    assert_int_equal(config->peer_count, 1);

    const struct peer_config *peer = config->peers;

    assert_string_equal(peer->name, "Liège Sud");
    assert_int_equal(peer->profile, PROFILE_SIP);
    assert_string_equal(address_text(peer->listen).text, "10.0.0.1:5070");
    assert_int_equal(peer->address_count, 2);
    assert_string_equal(address_text(peer->addresses[0].address).text, "10.0.0.2:5060");
    assert_string_equal(peer->addresses[1].name, "desk.example");
    assert_int_equal(peer->heartbeat_ms, 5000);
    assert_string_equal(peer->sequences[GROUP_UNMUTE].digits, "##1");
    assert_int_equal(config->route_count, 1);
    assert_string_equal(config->routes->number.text, "04X*");
    assert_ptr_equal(config->routes->to[0], peer);
}

static struct text replaced(const char *text, const char *old, const char *new)
{
    static char buffer[FILE_SIZE];
    struct text result = text_in(buffer, sizeof buffer);

    assert_non_null(strstr(text, old));
    for (const char *found; (found = strstr(text, old)); text = found + strlen(old)) {
        text_add_bytes(&result, text, (size_t)(found - text));
        text_add(&result, new);
    }
    text_add(&result, text);
    assert_false(result.overflowed);
    return result;
}

static void assert_same_with(const char *old, const char *new)
{
    struct text file = replaced(clean, old, new);

    assert_reads_as_clean(file.start, file.length);
}

static struct text encoded(const char *encoding, const char *mark, const char *text)
{
    static char buffer[FILE_SIZE];
    TEXT_ON_STACK(source, BUFSIZ);
    iconv_t converter = iconv_open(encoding, "UTF-8");
    char *end = buffer;
    size_t room = sizeof buffer;

    text_format(&source, "%s%s", mark, text);
    assert_int_equal(iconv(converter, &source.start, &source.length, &end, &room), 0);
    iconv_close(converter);
    return (struct text){.start = buffer, .length = sizeof buffer - room};
}

static void every_unicode_encoding_reads_the_same(void **state)
{
    const char *encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};
    const char *marks[] = {"", "\uFEFF"};
    const char *line_ends[] = {"\n", "\r\n", "\r"};

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(encodings); i++) {
        for (size_t j = 0; j < LENGTH_OF(marks); j++) {
            for (size_t k = 0; k < LENGTH_OF(line_ends); k++) {
                const char *text = replaced(clean, "\n", line_ends[k]).start;
                struct text file = encoded(encodings[i], marks[j], text);

                assert_reads_as_clean(file.start, file.length);
            }
        }
    }
}

static void characters_beyond_16_bits_survive_utf16(void **state)
{
    struct text file = encoded("UTF-16LE", "", GATEWAY "[route 𠮷田]\nrefuse = 1\n");

    (void)state;
    assert_string_equal(load_bytes(file.start, file.length)->routes->name, "𠮷田");
}

static void lines_are_counted_whatever_ends_them(void **state)
{
    (void)state;
    assert_refused("[gateway]\r\n\r\nstate_dir = x\r\rwrong\n\nwrong", "5 7", "key = value");
}

static void spaces_of_any_kind_do_not_matter(void **state)
{
    (void)state;
    assert_same_with(" = ", "=");
    assert_same_with(" ", "\t");
    assert_same_with(" ", "\u00A0");
    assert_same_with(" ", " \u202F\u3000");
    assert_same_with("\n", "  \n\n    ");
    assert_same_with("\n", "\u200B\n\uFEFF");
    assert_same_with("[", "[ ");
    assert_same_with("]", " ]");
    assert_same_with(":", " : ");
    assert_same_with("5s", "5 s");
    assert_same_with("30000-", "30000 \u2013 ");
    assert_same_with("to = Liège Sud\n", "to = Liège Sud");
}

static void letter_case_and_the_form_of_accents_do_not_matter(void **state)
{
    (void)state;
    assert_same_with("[peer", "[PEER");
    assert_same_with("profile = sip", "Profile = SIP");
    assert_same_with("5s", "5S");
    assert_same_with("04X", "04x");
    assert_same_with("desk.example", "Desk.EXAMPLE");
    assert_same_with("to = Liège Sud", "TO = LIÈGE SUD");
    assert_same_with("to = Liège", "to = Lie\u0300ge");
    assert_same_with("peer Liège", "peer Lie\u0300ge");
}

static void quotes_and_last_commas_do_not_matter(void **state)
{
    (void)state;
    assert_same_with("/État", "\"/État\"");
    assert_same_with("5s", "'5s',");
    assert_same_with("##1", "“##1”");
    assert_same_with("04X*", "„04X*“");
    assert_same_with("Liège Sud", "«\u00A0Liège Sud\u00A0»");
    assert_same_with("10.0.0.2, desk.example", "\"10.0.0.2, desk.example\"");
    assert_same_with("10.0.0.2, desk.example", "‘10.0.0.2’, ‘desk.example’,");
    assert_same_with("5s", "5s;");
}

static void comments_are_told_from_dtmf(void **state)
{
    (void)state;
    assert_same_with("\n", " ; it's \"a = b\", [c]\n");
    assert_same_with("\n", " # see #2; it's \"so\"\n");
    assert_same_with("\n", "\n# t1 = 1\n  ;[peer x]\n");
    assert_same_with("##1", "\"##1\" # quoted");
    assert_string_equal(load_good("[gateway]\nstate_dir = \"/site #two\"")->gateway.state_dir,
                        "/site #two");
}

static void a_legacy_code_page_is_harmless_only_in_comments(void **state)
{
    (void)state;
    assert_same_with("\n", " ; Li\xe8ge \x80\n; caf\xe9\n");
    assert_refused(GATEWAY "[route Li\xe8ge]\nrefuse = 1\n", "3", "UTF-8");
    assert_refused("[gateway]\nstate_dir = \xc9tat\n", "2", "UTF-8");
}

static void control_characters_are_refused_and_never_echoed(void **state)
{
    static const char with_zero[] = "[gateway]\nstate_dir = a\0b\n";

    (void)state;
    assert_refused(GATEWAY "dscp = \x1b[2J\n[route \xc2\x9b]\nrefuse = 1\n", "3 4", "control");
    assert_null(strpbrk(report(), "\x1b\x9b"));
    assert_null(load_bytes(with_zero, sizeof with_zero - 1));
    assert_string_equal(reported_lines(), "2");
}

static void long_names_and_lines_are_not_cut(void **state)
{
    TEXT_ON_STACK(file, FILE_SIZE);

    (void)state;
    text_format(&file, GATEWAY "[route %0128d]\nrefuse = 1\nnumber = 1\n", 1);
    text_format(&file, "[route %0128d]\nrefuse = %8183d\n;%9000d\n", 2, 21, 0);
    assert_int_equal(strlen(load_good(file.start)->routes[1].name), 128);
    assert_int_equal(load_good(file.start)->routes[1].refuse, 21);

    text_format(&file, "priority = %8182d\n[route %0129d]\nrefuse = 1\n", 1, 3);
    assert_refused(file.start, "9 10", "8192");
}

/* The sanitizers judge this too. */
static void a_damaged_file_is_either_read_or_explained(void **state)
{
    static const char damage[] = {'\0', '\n', ' ', '"', ',', '[', ']', '=', '#', ':', '\xff'};
    char file[sizeof clean];

    (void)state;
    for (size_t i = 0; i < strlen(clean); i++) {
        for (size_t j = 0; j < sizeof damage; j++) {
            memcpy(file, clean, sizeof clean);
            file[i] = damage[j];
            assert_true(load_bytes(file, strlen(clean)) || reported_lines()[0] != '\0');
        }
        assert_true(load_bytes(clean, i) || reported_lines()[0] != '\0');
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_unicode_encoding_reads_the_same),
        cmocka_unit_test(characters_beyond_16_bits_survive_utf16),
        cmocka_unit_test(lines_are_counted_whatever_ends_them),
        cmocka_unit_test(spaces_of_any_kind_do_not_matter),
        cmocka_unit_test(letter_case_and_the_form_of_accents_do_not_matter),
        cmocka_unit_test(quotes_and_last_commas_do_not_matter),
        cmocka_unit_test(comments_are_told_from_dtmf),
        cmocka_unit_test(a_legacy_code_page_is_harmless_only_in_comments),
        cmocka_unit_test(control_characters_are_refused_and_never_echoed),
        cmocka_unit_test(long_names_and_lines_are_not_cut),
        cmocka_unit_test(a_damaged_file_is_either_read_or_explained),
    };

    return cmocka_run_group_tests(tests, files_open, files_close);
}
