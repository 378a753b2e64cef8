/* A load that runs out of memory says so, at whichever allocation that happens. */
#include "files.h"

/* The linker's --wrap option chooses these names. */
void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void *failing_calloc(size_t count, size_t size) __asm__("__wrap_calloc");

static size_t allocations;
static size_t doomed; /* which of them fails, from 1; 0 for none */

void *failing_calloc(size_t count, size_t size)
{
    return ++allocations == doomed ? NULL : real_calloc(count, size);
}

static void assert_every_failure_is_reported(const char *text)
{
    allocations = 0;
    load(text);

    size_t needed = allocations;

    assert_true(needed > 0);
    for (size_t i = 1; i <= needed; i++) {
        allocations = 0;
        doomed = i;
        assert_null(load_path(files_path()));
        assert_non_null(strstr(report(), "memory"));
    }
    doomed = 0;
}

static void a_sound_file_is_never_half_loaded(void **state)
{
    (void)state;
    assert_every_failure_is_reported(GATEWAY DESKS
                                     "domain = a.example\nmin_se = 5s\n"
                                     "[route a]\nfrom = desks\nnumber = 1*\nto = desks\n"
                                     "[route b]\nnumber = 12\nrefuse = 1\n");
}

static void consoles_and_groups_are_never_half_loaded(void **state)
{
    (void)state;
    assert_every_failure_is_reported(GATEWAY CONSOLES NORTH SOUTH ROOM
                                     "[route a]\nfrom = consoles\nnumber = 1*\nto = room\n"
                                     "[route b]\nto = confirmation\n");
    assert_every_failure_is_reported(GATEWAY CONSOLES NORTH
                                     "tls = required\n[tls]\ncertificate = a\nkey = b\n");
}

static void errors_are_never_lost_silently(void **state)
{
    (void)state;
    assert_every_failure_is_reported(GATEWAY DESKS DESKS "[pear p]\nadress = a\nprofile = sap\n"
                                                         "[route a]\nto = desk\nnonsense\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sound_file_is_never_half_loaded),
        cmocka_unit_test(consoles_and_groups_are_never_half_loaded),
        cmocka_unit_test(errors_are_never_lost_silently),
    };

    return cmocka_run_group_tests(tests, files_open, files_close);
}
