/* How long documents stay, and how much room they take. */
#include <re.h>
#include <stdlib.h>
#include <string.h>

#include "base/counters.h"
#include "base/timer.h"
#include "clock.h"
#include "recorder/shelf.h"

enum {
    LIFETIME_MS = 5000,
    CAPACITY = 10,
};

static void put(struct shelf *shelf, struct shelf_document **document, const char *name,
                const char *text)
{
    char *counted;

    assert_int_equal(str_dup(&counted, text), 0);
    assert_true(shelf_put(shelf, document, name, counted));
    mem_deref(counted);
}

static bool has(struct shelf *shelf, const char *name, const char *text)
{
    char *copy = NULL;
    bool found = shelf_copy(shelf, name, &copy) == 0;

    if (found)
        assert_string_equal(copy, text);
    free(copy);
    return found;
}

static void a_lifetime_starts_when_the_document_is_retired(void **state)
{
    struct shelf *shelf = shelf_new(LIFETIME_MS, CAPACITY);
    struct shelf_document *document = NULL;

    (void)state;
    put(shelf, &document, "a", "first");
    clock_advance(2 * (uint64_t)LIFETIME_MS);
    put(shelf, &document, "a", "second");
    shelf_retire(shelf, document);
    assert_int_equal(timers_running(), 0);
    clock_advance(LIFETIME_MS - 1);
    assert_true(has(shelf, "a", "second"));
    clock_advance(1);
    assert_false(has(shelf, "a", "second"));
    shelf_free(shelf);
}

static void without_room_the_oldest_retired_one_goes_and_no_live_one(void **state)
{
    struct shelf *shelf = shelf_new(LIFETIME_MS, CAPACITY);
    struct shelf_document *documents[3] = {NULL};

    (void)state;
    put(shelf, &documents[0], "live", "more than the capacity");
    put(shelf, &documents[1], "old", "123456");
    put(shelf, &documents[2], "new", "123456");
    shelf_retire(shelf, documents[1]);
    assert_true(has(shelf, "old", "123456"));
    shelf_retire(shelf, documents[2]);
    assert_false(has(shelf, "old", "123456"));
    assert_true(has(shelf, "new", "123456"));
    assert_true(has(shelf, "live", "more than the capacity"));
    assert_int_equal(counter_value(COUNT_METADATA_EVICTED), 1);
    shelf_free(shelf);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lifetime_starts_when_the_document_is_retired),
        cmocka_unit_test(without_room_the_oldest_retired_one_goes_and_no_live_one),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
