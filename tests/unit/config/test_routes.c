/* The route index agrees with trying each route in file order. */
#include <stdlib.h>

#include "files.h"

enum {
    PEERS = 3,
    LARGE_FILE_SIZE = 1 << 20,
};

#define THREE_PEERS                                                                                \
    GATEWAY DESKS PBX "[peer lab]\nprofile = sip\nlisten = 10.0.0.1\naddress = 10.0.0.5\n"

static char file_buffer[LARGE_FILE_SIZE];
static unsigned short seed[3] = {103, 389, 1};

static size_t random_below(size_t limit)
{
    return (size_t)nrand48(seed) % limit;
}

static const char *route_name(const struct config *config, size_t peer, const char *called)
{
    struct number number;

    assert_true(text_copy(number.text, sizeof number.text, called));

    const struct route_config *route = config_find_route(config, &config->peers[peer], &number);

    return route ? route->name : "none";
}

static void the_first_match_wins_rather_than_the_longest(void **state)
{
    const struct config *config =
        load_good(THREE_PEERS "[route exact]\nfrom = pbx\nnumber = 112\nto = lab\n"
                              "[route short]\nnumber = 1XX\nto = lab\n"
                              "[route long]\nnumber = 112*\nto = lab\n"
                              "[route rest]\nfrom = desks\nto = lab\n");

    (void)state;
    assert_string_equal(route_name(config, 1, "112"), "exact");
    assert_string_equal(route_name(config, 0, "112"), "short");
    assert_string_equal(route_name(config, 0, "1123"), "long");
    assert_string_equal(route_name(config, 0, "1XX"), "rest");
    assert_string_equal(route_name(config, 0, ""), "rest");
    assert_string_equal(route_name(config, 1, "alice"), "none");
}

static bool admits(const struct route_config *route, const struct peer_config *from)
{
    for (size_t i = 0; i < route->from_count; i++) {
        if (route->from[i] == from)
            return true;
    }
    return route->from_count == 0;
}

static const struct route_config *scan(const struct config *config, const struct peer_config *from,
                                       const struct number *called)
{
    for (size_t i = 0; i < config->route_count; i++) {
        const struct route_config *route = &config->routes[i];

        if (admits(route, from) && number_matches(called, &route->number))
            return route;
    }
    return NULL;
}

static void add_random_symbols(struct text *text, const char *symbols, size_t count)
{
    if (random_below(5) == 0)
        text_add(text, "+");
    for (size_t i = 0; i < count; i++)
        text_add_bytes(text, &symbols[random_below(strlen(symbols))], 1);
}

/* Few symbols and short patterns, so that many overlap. */
static const struct config *load_random_routes(void)
{
    static const char *const sources[] = {"any", "desks", "pbx", "lab", "lab, desks", "pbx, lab"};
    struct text file = text_in(file_buffer, sizeof file_buffer);

    text_add(&file, THREE_PEERS);
    for (size_t count = random_below(40); count > 0; count--) {
        size_t length = random_below(30) == 0 ? 0 : 1 + random_below(4);

        text_format(&file, "[route r%zu]\nto = lab\nfrom = %s\nnumber = ", count,
                    sources[random_below(LENGTH_OF(sources))]);
        add_random_symbols(&file, "019X", length);
        text_add(&file, length == 0 || random_below(3) == 0 ? "*\n" : "\n");
    }
    return load_good(file.start);
}

static void random_plans_route_as_a_scan_does_and_never_by_a_shadowed_route(void **state)
{
    (void)state;
    for (size_t plan = 0; plan < 300; plan++) {
        const struct config *config = load_random_routes();

        for (size_t call = 0; call < 300; call++) {
            const struct peer_config *from = &config->peers[random_below(PEERS)];
            struct number called;
            struct text digits = text_in(called.text, sizeof called.text);
            TEXT_ON_STACK(warned, 32);

            add_random_symbols(&digits, call % 4 ? "0159" : "019X*+a", random_below(6));

            const struct route_config *route = config_find_route(config, from, &called);

            assert_ptr_equal(route, scan(config, from, &called));
            text_format(&warned, "route \"%s\"", route ? route->name : "");
            assert_null(strstr(report(), warned.start));
        }
    }
}

static void the_longest_number_may_fork_at_every_digit(void **state)
{
    struct text file = text_in(file_buffer, sizeof file_buffer);
    char digits[NUMBER_SIZE] = "";

    (void)state;
    memset(digits, '1', NUMBER_SIZE - 1);
    text_add(&file, THREE_PEERS);
    for (int i = 0; i < NUMBER_SIZE - 1; i++)
        text_format(&file, "[route fork%d]\nto = lab\nnumber = %.*sX\n", i, i, digits);
    assert_string_equal(route_name(load_good(file.start), 0, digits), "fork62");
}

static void ten_thousand_routes_each_get_their_calls(void **state)
{
    struct text file = text_in(file_buffer, sizeof file_buffer);

    (void)state;
    text_add(&file, THREE_PEERS);
    for (unsigned i = 0; i < 10000; i++)
        text_format(&file, "[route %04u]\nfrom = pbx\nnumber = %04u*\nto = lab\n", i, i);

    const struct config *config = load_good(file.start);

    assert_int_equal(config->route_count, 10000);
    for (size_t i = 0; i < config->route_count; i++) {
        const char *name = config->routes[i].name;

        assert_string_equal(route_name(config, 1, name), name);
    }
}

/* The routes start on lines 15, 19 and 23. */
static const char *warnings_for(const char *first, const char *second, const char *third)
{
    struct text file = text_in(file_buffer, sizeof file_buffer);

    text_format(&file,
                THREE_PEERS "[route a]\nto = lab\n%s\n[route b]\nto = lab\n%s\n"
                            "[route c]\nto = lab\n%s\n",
                first, second, third);
    load_good(file.start);
    return reported_lines();
}

#define MATCH(from, number) "from = " from "\nnumber = " number

static void a_route_that_no_call_can_reach_gets_a_warning(void **state)
{
    (void)state;
    assert_string_equal(warnings_for(MATCH("any", "*"), MATCH("pbx", "1"), MATCH("any", "*")),
                        "19w 23w");
    assert_string_equal(warnings_for(MATCH("any", "1X*"), MATCH("any", "12X"), MATCH("any", "1*")),
                        "19w");
    assert_string_equal(
        warnings_for(MATCH("pbx", "1*"), MATCH("lab", "XX"), MATCH("pbx,lab", "12")), "23w");
    assert_string_equal(warnings_for(MATCH("pbx", "*"), MATCH("pbx,lab", "1"), MATCH("any", "1")),
                        "");
    assert_string_equal(warnings_for(MATCH("any", "12"), MATCH("any", "1X"), MATCH("any", "1X*")),
                        "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_match_wins_rather_than_the_longest),
        cmocka_unit_test(random_plans_route_as_a_scan_does_and_never_by_a_shadowed_route),
        cmocka_unit_test(the_longest_number_may_fork_at_every_digit),
        cmocka_unit_test(ten_thousand_routes_each_get_their_calls),
        cmocka_unit_test(a_route_that_no_call_can_reach_gets_a_warning),
    };

    return cmocka_run_group_tests(tests, files_open, files_close);
}
