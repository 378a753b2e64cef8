#include "files.h"

#include <re.h>
#include <stdlib.h>
#include <unistd.h>

static char folder[PATH_MAX];
static char saved_path[PATH_MAX + sizeof "/site.conf"];
static struct config *loaded;
static char *report_text;

int files_open(void **state)
{
    char pattern[] = "/tmp/railgate-config-XXXXXX";

    (void)state;
    if (!mkdtemp(pattern) || !realpath(pattern, folder))
        return -1;
    snprintf(saved_path, sizeof saved_path, "%s/site.conf", folder);
    return 0;
}

static void forget(void)
{
    loaded = mem_deref(loaded);
    free(report_text);
    report_text = NULL;
}

int files_close(void **state)
{
    (void)state;
    forget();
    unlink(saved_path);
    return rmdir(folder);
}

const char *files_folder(void)
{
    return folder;
}

const char *files_path(void)
{
    return saved_path;
}

void files_save(const char *bytes, size_t length)
{
    FILE *file = fopen(saved_path, "wb");

    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, length, file), length);
    assert_int_equal(fclose(file), 0);
}

const struct config *load_path(const char *path)
{
    static size_t length;

    forget();

    FILE *stream = open_memstream(&report_text, &length);

    assert_non_null(stream);
    loaded = config_load(path, stream);
    assert_int_equal(fclose(stream), 0);
    return loaded;
}

const struct config *load_bytes(const char *bytes, size_t length)
{
    files_save(bytes, length);
    return load_path(saved_path);
}

const struct config *load(const char *text)
{
    return load_bytes(text, strlen(text));
}

const struct config *load_good(const char *text)
{
    if (!load(text))
        fail_msg("refused:\n%s\n%s", text, report_text);
    return loaded;
}

const char *report(void)
{
    return report_text;
}

const char *reported_lines(void)
{
    static char buffer[BUFSIZ];
    struct text lines = text_in(buffer, sizeof buffer);
    size_t path_length = strlen(saved_path);

    for (const char *line = report_text; *line; line = strchr(line, '\n') + 1) {
        char *cause;

        assert_memory_equal(line, saved_path, path_length);
        assert_int_equal(line[path_length], ':');

        unsigned long number = strtoul(line + path_length + 1, &cause, 10);
        bool warning = strncmp(cause, ": warning: ", strlen(": warning: ")) == 0;

        assert_memory_equal(cause, ": ", 2);
        text_format(&lines, "%s%lu%s", lines.length ? " " : "", number, warning ? "w" : "");
    }
    assert_false(lines.overflowed);
    return buffer;
}

void assert_refused(const char *text, const char *lines, const char *word)
{
    if (load(text) || strcmp(reported_lines(), lines) != 0 || !strstr(report_text, word))
        fail_msg("expected errors on lines %s with '%s' for:\n%s\nbut got:\n%s", lines, word, text,
                 report_text);
}

void assert_each_refused(const char *start, const struct fault *faults, size_t count)
{
    unsigned number = 1;

    for (const char *letter = start; *letter; letter++)
        number += *letter == '\n' ? 1 : 0;
    for (size_t i = 0; i < count; i++) {
        TEXT_ON_STACK(file, BUFSIZ);
        TEXT_ON_STACK(lines, 16);

        text_format(&file, "%s%s\n", start, faults[i].line);
        text_format(&lines, "%u", number);
        assert_refused(file.start, lines.start, faults[i].word);
    }
}

void assert_warned(const char *text, const char *lines, const char *word)
{
    load_good(text);
    assert_string_equal(reported_lines(), lines);
    assert_non_null(strstr(report_text, word));
}
