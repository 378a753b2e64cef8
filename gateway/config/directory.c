#include "config/directory.h"

#include <stdlib.h>
#include <string.h>

struct listing {
    const struct number *number;
    struct directory_entry owner;
    unsigned line;
};

struct directory {
    struct listing *listings;
    size_t count;
};

static int compare_numbers(const void *left, const void *right)
{
    const struct listing *a = left;
    const struct listing *b = right;

    return strcmp(a->number->text, b->number->text);
}

static int compare_numbers_then_lines(const void *left, const void *right)
{
    const struct listing *a = left;
    const struct listing *b = right;
    int order = compare_numbers(a, b);

    return order ? order : (a->line > b->line) - (a->line < b->line);
}

/* Sets `first` to the listing of the section's first number, and returns how many it has. */
static size_t numbers_of(const struct section *section, struct listing *first)
{
    if (section->type == &console_section) {
        const struct peer_config *peer = section->settings;

        *first = (struct listing){
            peer->console->numbers, {.console = peer}, keys_line(section, "numbers")};
        return peer->console->number_count;
    }
    if (section->type == &group_section) {
        const struct group_config *group = section->settings;

        *first = (struct listing){group->numbers, {.group = group}, keys_line(section, "numbers")};
        return group->number_count;
    }
    return 0;
}

static void check_owners(struct findings *findings, const struct directory *directory)
{
    const struct listing *first = directory->listings;

    for (size_t i = 1; i < directory->count; i++) {
        const struct listing *listing = &directory->listings[i];
        struct directory_entry owner = first->owner;

        if (compare_numbers(first, listing) != 0)
            first = listing;
        else
            findings_error(findings, listing->line,
                           "numbers: \"%s\" already belongs to %s \"%s\" (line %u)%s",
                           listing->number->text, owner.group ? "group" : "console",
                           owner.group ? owner.group->name : owner.console->name, first->line,
                           listing->owner.group ? "" : "; a [group] rings several for one number");
    }
}

void directory_build(struct loader *loader)
{
    struct arena *memory = &loader->config->memory;
    struct listing next;
    size_t total = 0;

    for (struct section *section = loader->document.sections; section; section = section->next)
        total += numbers_of(section, &next);

    struct directory *directory = arena_array(memory, 1, sizeof *directory);
    struct listing *listings = arena_array(memory, total, sizeof *listings);

    if (!directory || !listings)
        return;
    directory->listings = listings;
    for (struct section *section = loader->document.sections; section; section = section->next) {
        for (size_t left = numbers_of(section, &next); left > 0; left--, next.number++)
            listings[directory->count++] = next;
    }
    qsort(listings, total, sizeof *listings, compare_numbers_then_lines);
    check_owners(&loader->findings, directory);
    loader->config->directory = directory;
}

struct directory_entry config_look_up(const struct config *config, const struct number *number)
{
    const struct listing wanted = {.number = number};
    const struct listing *found = bsearch(&wanted, config->directory->listings,
                                          config->directory->count, sizeof wanted, compare_numbers);

    return found ? found->owner : (struct directory_entry){0};
}
