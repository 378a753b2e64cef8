/* Group call commands among the dispatcher's digits. Kill is event 0, unmute 1 and mute 2. */
#include "bench.h"

#include <string.h>

static const struct sequence_list commands = {{{"***"}, {"###"}, {"#**"}}, 3};

static void start_afresh(const struct sequence_list *list)
{
    bench_teardown(NULL);
    bench_setup(NULL);
    channel_watch(&dispatcher.channel, list);
}

static void assert_outcome(const char *events, const char *forwarded)
{
    pass_ms(10000);
    assert_string_equal(dispatcher.events, events);
    assert_string_equal(digits_heard(&driver), forwarded);
}

static void sequences_are_reported_and_all_other_digits_pass_in_order(void **state)
{
    static const struct {
        const char *keyed, *events, *forwarded;
    } cases[] = {
        {"***", "0", ""},       {"###", "1", ""},
        {"#**", "2", ""},       {"#***", "2", "*"},
        {"1***", "0", "1"},     {"######", "11", ""},
        {"****", "0", "*"},     {"##**", "2", "#"},
        {"**#**", "2", "**"},   {"*1**", "", "*1**"},
        {"#*12#", "", "#*12#"}, {"12###34", "1", "1234"},
        {"#*#*#", "", "#*#*#"}, {"###1#**2***", "120", "12"},
    };

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(cases); i++) {
        start_afresh(&commands);
        speak(&dispatcher, 2, 0);
        key(&dispatcher, cases[i].keyed);
        speak(&dispatcher, 20, 0);
        assert_outcome(cases[i].events, cases[i].forwarded);
        assert_continuous(&driver);
    }
}

static void sequences_of_any_length_may_lie_inside_each_other(void **state)
{
    static const struct sequence_list list = {{{"12345678"}, {"3"}}, 2};

    (void)state;
    start_afresh(&list);
    key(&dispatcher, "123456781234567");
    assert_outcome("01", "124567");
}

static void a_digit_that_begins_no_sequence_is_not_delayed(void **state)
{
    uint64_t start = now;

    (void)state;
    channel_watch(&dispatcher.channel, &commands);
    key(&dispatcher, "5");
    assert_int_equal(driver.heard[0].time, start);
    assert_outcome("", "5");
}

static void held_digits_are_played_whole_when_the_sequence_times_out(void **state)
{
    (void)state;
    channel_watch(&dispatcher.channel, &commands);
    key(&dispatcher, "**");
    keep_quiet(&dispatcher, 1419);
    assert_int_equal(driver.heard_count, 0);
    keep_quiet(&dispatcher, 1);
    key(&dispatcher, "*");
    assert_outcome("", "***");
    assert_int_equal(driver.heard_count, 18);
    assert_int_equal(event_in(&driver.heard[5]).duration, 560);
    assert_int_equal(event_in(&driver.heard[5]).volume, 7);
}

static void slow_keying_is_still_a_sequence(void **state)
{
    (void)state;
    channel_watch(&dispatcher.channel, &commands);
    for (int i = 0; i < 3; i++) {
        key(&dispatcher, "#");
        channel_watch(&dispatcher.channel, &commands);
        keep_quiet(&dispatcher, 1419);
    }
    assert_outcome("1", "");
}

static void digits_whose_ends_are_all_lost_still_count_once(void **state)
{
    (void)state;
    channel_watch(&dispatcher.channel, &commands);
    for (int i = 0; i < 3; i++) {
        struct telephone_event start = {dtmf_code('*'), false, 7, 160};

        deliver(&dispatcher, next_event(&dispatcher, dispatcher.timestamp, start));
        dispatcher.sequence += 5;
        keep_quiet(&dispatcher, 135);
    }
    assert_outcome("0", "");
}

static void ending_the_watch_lets_held_digits_go(void **state)
{
    (void)state;
    channel_watch(&dispatcher.channel, &commands);
    key(&dispatcher, "**");
    channel_watch(&dispatcher.channel, &(struct sequence_list){0});
    key(&dispatcher, "*###");
    assert_outcome("", "***###");
}

static void a_drain_ends_when_the_held_digits_have_been_played(void **state)
{
    (void)state;
    channel_watch(&dispatcher.channel, &commands);
    key(&dispatcher, "***#*");
    channel_drain(&dispatcher.channel, now);
    pass_ms(269);
    assert_string_equal(dispatcher.events, "0");
    pass_ms(1);
    assert_string_equal(dispatcher.events, "0D");
    channel_drain(&dispatcher.channel, now);
    assert_outcome("0DD", "#*");
}

static void a_drain_ends_when_nobody_is_left_to_play_to(void **state)
{
    (void)state;
    channel_watch(&dispatcher.channel, &commands);
    key(&dispatcher, "#*");
    channel_drain(&dispatcher.channel, now);
    driver.link.sends = false;
    relink(&driver);
    assert_string_equal(dispatcher.events, "D");
    assert_int_equal(counted(COUNT_DIGITS_LOST), 2);

    driver.link.sends = true;
    relink(&driver);
    key(&dispatcher, "#*");
    channel_drain(&dispatcher.channel, now);
    channel_hear(&driver.channel, NULL, MEDIA_FILL_NOTHING, now);
    assert_string_equal(dispatcher.events, "DD");
}

enum keying_style {
    EVENTS_ALONE,
    EVENTS_REPLACE_AUDIO,
    EVENTS_BESIDE_AUDIO,
    KEYING_STYLES,
};

/* The dispatcher's packets, each with the time at which it is to arrive. */
static struct packet script[MAX_HEARD];
static size_t script_length;

static void add_to_script(struct packet packet, uint64_t time)
{
    packet.time = time;
    script[script_length++] = packet;
}

static void write_script(const char *keys, enum keying_style style, unsigned packet_times_a_key)
{
    uint64_t time = now;

    script_length = 0;
    for (; *keys; keys++) {
        uint32_t timestamp = dispatcher.timestamp;

        for (unsigned i = 0; i < packet_times_a_key; i++, time += 20 * MILLISECOND) {
            struct telephone_event event = {dtmf_code(*keys), i >= 3, 7,
                                            i < 3 ? (i + 1) * PACKET_SAMPLES : 560};

            if (i < 6)
                add_to_script(next_event(&dispatcher, timestamp, event), time);
            if (style == EVENTS_BESIDE_AUDIO || (style == EVENTS_REPLACE_AUDIO && i >= 6))
                add_to_script(next_audio(&dispatcher, PACKET_SAMPLES, 0), time);
            else
                dispatcher.timestamp += PACKET_SAMPLES;
        }
    }
}

static void delay_key(char name, uint64_t delay)
{
    for (struct packet *each = script; each < script + script_length; each++) {
        if (each->rtp.payload_type == EVENTS && event_in(each).code == dtmf_code(name))
            each->time = delay == NEVER ? NEVER : each->time + delay;
    }
}

/* Loses, doubles and delays 10% each. */
static void spoil_script(void)
{
    for (size_t i = 0, length = script_length; i < length; i++) {
        if (script[i].time == NEVER)
            continue;
        if (draw(10) == 0)
            script[i].time += (21 + draw(60)) * MILLISECOND;
        if (draw(10) == 0)
            script[i].time = NEVER;
        else if (draw(10) == 0)
            add_to_script(script[i], script[i].time + draw(300) * MILLISECOND);
    }
}

static void run_script(void)
{
    for (;;) {
        struct packet *next = script;

        for (struct packet *each = script; each < script + script_length; each++)
            next = each->time < next->time ? each : next;
        if (next->time == NEVER)
            return;
        pass_ms((next->time - now) / MILLISECOND);
        deliver(&dispatcher, *next);
        next->time = NEVER;
    }
}

static void a_digit_lost_whole_does_not_join_its_neighbours_into_a_kill(void **state)
{
    (void)state;
    for (unsigned run = 0; run < 600; run++) {
        start_afresh(&commands);
        write_script(run % 5 < 2 ? "*1**" : "**1*", run % KEYING_STYLES, run % 2 ? 7 : 20);
        delay_key('1', NEVER);
        if (run >= 30)
            spoil_script();
        run_script();
        assert_outcome("", "***");
    }
}

static void a_digit_that_comes_late_does_not_either(void **state)
{
    (void)state;
    for (unsigned run = 0; run < 60; run++) {
        start_afresh(&commands);
        write_script("*1**", run % KEYING_STYLES, 7);
        delay_key('1', (uint64_t)run / KEYING_STYLES * 25 * MILLISECOND);
        run_script();
        pass_ms(10000);
        assert_string_equal(dispatcher.events, "");
        assert_int_equal(strlen(digits_heard(&driver)), 4);
    }
}

static void a_late_digit_parts_its_neighbours_however_few_its_packets(void **state)
{
    static const char keys[] = "*1**";
    static const int arrivals[] = {0, 2, 1, 3};
    struct packet ends[LENGTH_OF(arrivals)];

    (void)state;
    channel_watch(&dispatcher.channel, &commands);
    for (size_t i = 0; i < LENGTH_OF(ends); i++) {
        struct telephone_event end = {dtmf_code(keys[i]), true, 7, 560};

        ends[i] = next_event(&dispatcher, dispatcher.timestamp + i * 1080, end);
    }
    for (size_t i = 0; i < LENGTH_OF(arrivals); i++)
        deliver(&dispatcher, ends[arrivals[i]]);
    pass_ms(10000);
    assert_string_equal(dispatcher.events, "");
    assert_int_equal(strlen(digits_heard(&driver)), 4);
}

static void machine_keyed_commands_all_survive_a_bad_network(void **state)
{
    (void)state;
    for (unsigned run = 0; run < 900; run++) {
        start_afresh(&commands);
        write_script("###12#**3*4***", run % KEYING_STYLES, 7);
        spoil_script();
        run_script();
        assert_outcome("120", "123*4");
    }
}

/* With pauses that could hide a digit, a long enough run of loss costs the command, whose digits
 * then pass as they are. It never becomes another. */
static void slowly_keyed_commands_are_seldom_missed_and_never_mistaken(void **state)
{
    enum {
        RUNS = 3000
    };
    unsigned missed = 0;

    (void)state;
    for (unsigned run = 0; run < RUNS; run++) {
        const char *keys = commands.sequences[run / KEYING_STYLES % 3].digits;
        char event[] = {(char)('0' + run / KEYING_STYLES % 3), '\0'};

        start_afresh(&commands);
        write_script(keys, run % KEYING_STYLES, 20);
        spoil_script();
        run_script();
        pass_ms(1000);

        bool found = dispatcher.events[0] != '\0';

        missed += !found;
        assert_outcome(found ? event : "", found ? "" : keys);
    }
    print_message("missed %u of %d\n", missed, RUNS);
    assert_true(missed < RUNS / 100);
}

static void unwatched_digits_arrive_once_each_over_a_bad_network(void **state)
{
    (void)state;
    for (unsigned run = 0; run < 300; run++) {
        start_afresh(&(struct sequence_list){0});
        channel_hear(&driver.channel, &dispatcher.channel, MEDIA_FILL_SILENCE, now);
        write_script("1122***#", run % KEYING_STYLES, run % 2 ? 7 : 20);
        spoil_script();
        run_script();
        assert_outcome("", "1122***#");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(sequences_are_reported_and_all_other_digits_pass_in_order),
        TEST(sequences_of_any_length_may_lie_inside_each_other),
        TEST(a_digit_that_begins_no_sequence_is_not_delayed),
        TEST(held_digits_are_played_whole_when_the_sequence_times_out),
        TEST(slow_keying_is_still_a_sequence),
        TEST(digits_whose_ends_are_all_lost_still_count_once),
        TEST(ending_the_watch_lets_held_digits_go),
        TEST(a_drain_ends_when_the_held_digits_have_been_played),
        TEST(a_drain_ends_when_nobody_is_left_to_play_to),
        TEST(a_digit_lost_whole_does_not_join_its_neighbours_into_a_kill),
        TEST(a_digit_that_comes_late_does_not_either),
        TEST(a_late_digit_parts_its_neighbours_however_few_its_packets),
        TEST(machine_keyed_commands_all_survive_a_bad_network),
        TEST(slowly_keyed_commands_are_seldom_missed_and_never_mistaken),
        TEST(unwatched_digits_arrive_once_each_over_a_bad_network),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
