#include "config/document.h"

#include <ctype.h>
#include <ini.h>
#include <string.h>

#include "base/text.h"
#include "config/secret.h"
#include "config/source.h"
#include "config/words.h"

enum {
    MAX_LINE_BYTES = 8192,
};

struct parser {
    struct findings *findings;
    struct document document;
    struct section **section_end;
    struct entry **entry_end; /* NULL before the first section */
    unsigned line;
    const char *text;    /* of that line */
    bool after_password; /* so the line may be the rest of one */
};

static bool check_readable(struct parser *parser, const char *text, const char *what)
{
    if (!strstr(text, SOURCE_UNREADABLE))
        return true;
    findings_error(parser->findings, parser->line,
                   "the %s has a control character, or a letter that is not in UTF-8; "
                   "save the file as UTF-8",
                   what);
    return false;
}

/* Lines that an editor has joined must not bring a password into a message about the first. */
static bool check_no_secret_inside(struct parser *parser, char *text)
{
    if (!secret_cut_off(text))
        return true;
    findings_error(parser->findings, parser->line,
                   "a password belongs on a line of its own, under its own key");
    return false;
}

/* inih knows only ";" after a value. "#" is also a key of the telephone, so it starts a comment
 * only after a value and a space, and before something that cannot be dialled. */
static void cut_hash_comment(char *value)
{
    for (char *mark = strstr(value, " #"); mark; mark = strstr(mark + 1, " #")) {
        char before[MAX_LINE_BYTES + 1];

        text_copy(before, (size_t)(mark - value) + 1, value);
        bool inside_quotes = !words_unquote(words_trim(before));

        if (!inside_quotes && mark[strspn(mark, " 0123456789*#ABCD")] != '\0') {
            *mark = '\0';
            return;
        }
    }
}

/* inih would take a comment off even between quotes, where a password may have such marks. */
static char *copy_value(struct parser *parser, const char *key, const char *value)
{
    bool verbatim = secret_resembles_key(key);
    char *copy =
        arena_copy(parser->findings->arena, verbatim ? strpbrk(parser->text, "=:") + 1 : value);

    if (copy && !verbatim)
        cut_hash_comment(copy);
    return copy ? words_trim(copy) : NULL;
}

static bool is_one_word(const char *key)
{
    while (isalpha((unsigned char)*key) || *key == '_' || *key == '-')
        key++;
    return *key == '\0';
}

static bool check_entry(struct parser *parser, const struct entry *entry)
{
    return check_readable(parser, entry->key, "key") &&
           (secret_resembles_key(entry->key) || check_no_secret_inside(parser, entry->value)) &&
           check_readable(parser, entry->value, "value");
}

static int add_entry(void *context, const char *section, const char *key, const char *value)
{
    struct parser *parser = context;
    struct arena *arena = parser->findings->arena;

    (void)section;
    if (key[0] == '\0' || strchr(key, '.'))
        return false; /* such as "10.0.0.2:5060", the rest of a list */
    if (!parser->entry_end) {
        findings_error(parser->findings, parser->line,
                       "the key comes before any section, such as [gateway]");
        return true;
    }

    struct entry *entry = arena_array(arena, 1, sizeof *entry);
    char *key_copy = arena_copy(arena, key);

    if (!entry || !key_copy)
        return true;
    entry->line = parser->line;
    entry->key = words_strip_quotes(key_copy);
    entry->value = copy_value(parser, entry->key, value);
    if (!entry->value)
        return true;
    entry->unquotable =
        parser->after_password || secret_resembles_key(entry->key) || !is_one_word(entry->key);
    entry->refused = !check_entry(parser, entry);
    *parser->entry_end = entry;
    parser->entry_end = &entry->next;
    return true;
}

/* inih gets one line at a time, since it tells only of the first error in what it is given. */
static void parse_entry(struct parser *parser, const char *line)
{
    parser->text = line;
    if (strlen(line) > MAX_LINE_BYTES)
        findings_error(parser->findings, parser->line, "the line is longer than %d bytes",
                       MAX_LINE_BYTES);
    else if (ini_parse_string(line, add_entry, parser) != 0)
        findings_error(parser->findings, parser->line,
                       "expected \"key = value\" on one line, a [section] or a ; comment");
    parser->after_password = secret_resembles_key(line);
}

static void add_section(struct parser *parser, const char *kind, const char *name)
{
    struct arena *arena = parser->findings->arena;
    struct section *section = arena_array(arena, 1, sizeof *section);

    if (!section)
        return;
    section->line = parser->line;
    section->kind = kind;
    section->name = words_compose(arena, name);
    section->folded_name = words_fold(arena, name);
    *parser->section_end = section;
    parser->section_end = &section->next;
    parser->entry_end = &section->entries;
    parser->document.section_count++;
}

static bool is_blank_or_comment(const char *text)
{
    return text[0] == '\0' || text[0] == ';' || text[0] == '#';
}

/* Not left to inih, which cuts a header to 49 bytes and never tells of one that has no keys. */
static void parse_header(struct parser *parser, char *line)
{
    char *rest = line + 1;
    char *title = words_trim(strsep(&rest, "]"));

    if (!rest)
        findings_error(parser->findings, parser->line, "the section's closing ] is missing");
    else if (!is_blank_or_comment(words_trim(rest)))
        findings_error(parser->findings, parser->line,
                       "what follows the ] belongs on a line of its own");
    check_no_secret_inside(parser, title);
    check_readable(parser, title, "section's header");
    parser->after_password = false;

    const char *kind = words_strip_quotes(strsep(&title, " "));

    add_section(parser, kind, title ? words_strip_quotes(title) : "");
}

struct document document_parse(char *text, struct findings *findings)
{
    struct parser parser = {.findings = findings};

    ini_max_line = MAX_LINE_BYTES + sizeof "\r\n";
    parser.section_end = &parser.document.sections;
    for (parser.line = 1; text && !findings->arena->exhausted; parser.line++) {
        char *line = words_trim(strsep(&text, "\n"));

        if (line[0] == '[')
            parse_header(&parser, line);
        else if (!is_blank_or_comment(line))
            parse_entry(&parser, line);
    }
    return parser.document;
}
