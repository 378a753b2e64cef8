#include "config/findings.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

struct finding {
    struct finding *older;
    unsigned line;
    size_t serial; /* keeps the order within a line */
    const char *cause;
};

__attribute__((format(printf, 4, 0))) static void
add(struct findings *findings, unsigned line, const char *label, const char *format, va_list values)
{
    struct finding *finding = arena_array(findings->arena, 1, sizeof *finding);
    const char *text = arena_vformat(findings->arena, format, values);
    const char *cause = text ? arena_format(findings->arena, "%s%s", label, text) : NULL;

    if (!finding || !cause)
        return;
    *finding = (struct finding){findings->newest, line, findings->count++, cause};
    findings->newest = finding;
}

void findings_error(struct findings *findings, unsigned line, const char *format, ...)
{
    va_list values;

    va_start(values, format);
    add(findings, line, "", format, values);
    va_end(values);
    findings->error_count++;
}

void findings_warning(struct findings *findings, unsigned line, const char *format, ...)
{
    va_list values;

    va_start(values, format);
    add(findings, line, "warning: ", format, values);
    va_end(values);
}

static int compare_findings(const void *left, const void *right)
{
    const struct finding *a = left;
    const struct finding *b = right;

    if (a->line != b->line)
        return a->line < b->line ? -1 : 1;
    return a->serial < b->serial ? -1 : 1;
}

static int compare_causes(const void *left, const void *right)
{
    const struct finding *a = left;
    const struct finding *b = right;
    int order = a->line == b->line ? strcmp(a->cause, b->cause) : 0;

    return order ? order : compare_findings(left, right);
}

/* A fault in a default is found again in each section that inherits it. */
static size_t drop_repeats(struct finding *findings, size_t count)
{
    size_t kept = 0;

    qsort(findings, count, sizeof *findings, compare_causes);
    for (size_t i = 0; i < count; i++) {
        if (kept == 0 || findings[i].line != findings[kept - 1].line ||
            strcmp(findings[i].cause, findings[kept - 1].cause) != 0)
            findings[kept++] = findings[i];
    }
    return kept;
}

void findings_write(const struct findings *findings, const char *path, FILE *report)
{
    struct finding *sorted = arena_array(findings->arena, findings->count, sizeof *sorted);

    if (!sorted)
        return;
    for (const struct finding *finding = findings->newest; finding; finding = finding->older)
        sorted[finding->serial] = *finding;

    size_t count = drop_repeats(sorted, findings->count);

    qsort(sorted, count, sizeof *sorted, compare_findings);
    for (size_t i = 0; i < count; i++)
        findings_write_one(path, sorted[i].line, sorted[i].cause, report);
}

/* A cause quotes only tidied text, but a file's name may hold anything. */
void findings_write_one(const char *path, unsigned line, const char *cause, FILE *report)
{
    for (; *path; path++)
        fputc(iscntrl((unsigned char)*path) ? '?' : *path, report);
    if (line != WHOLE_FILE)
        fprintf(report, ":%u", line);
    fprintf(report, ": %s\n", cause);
}
