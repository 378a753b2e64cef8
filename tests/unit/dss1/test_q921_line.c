/* A user side and a network side against each other, over a line that loses frames. */
#include "base/counters.h"
#include "base/log.h"
#include "station.h"

enum {
    SEEDS = 20,
    MESSAGES = 600, /* so that the sequence numbers and the queue wrap */
    STEP_MS = 50,
    MOST_STEPS = 200000,
};

struct line {
    unsigned loss_percent;
    unsigned pulls_per_thousand_steps;
};

static struct station ends[2];
static uint64_t chance;

static unsigned draw(unsigned bound)
{
    chance = chance * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(chance >> 33) % bound;
}

/* What each end has sent is on its way at the same time, so frames cross. */
static void carry(unsigned loss_percent)
{
    size_t on_the_way[2];

    for (size_t i = 0; i < 2; i++)
        on_the_way[i] = ends[i].frames_sent - ends[i].frames_taken;
    for (size_t i = 0; i < 2; i++) {
        while (on_the_way[i]-- > 0) {
            const struct bytes *frame = station_take(&ends[i]);

            if (draw(100) >= loss_percent)
                station_receive(&ends[1 - i], frame);
        }
    }
}

static void pull_one_end(void)
{
    struct station *end = &ends[draw(2)];

    q921_set_layer1(end->link, false);
    for (unsigned steps = draw(200); steps > 0; steps--) {
        carry(100);
        time_passes(STEP_MS);
    }
    q921_set_layer1(end->link, true);
}

static bool has_the_last(const struct station *end)
{
    return end->message_count > 0 && end->messages[end->message_count - 1] == MESSAGES - 1;
}

static void exchange(unsigned seed, struct line line)
{
    unsigned sent[2] = {0};

    chance = seed;
    for (size_t i = 0; i < 2; i++) {
        station_open(&ends[i], i);
        q921_set_layer1(ends[i].link, true);
    }
    for (unsigned step = 0; !has_the_last(&ends[0]) || !has_the_last(&ends[1]); step++) {
        size_t i = draw(2);

        assert_true(step < MOST_STEPS);
        for (unsigned burst = draw(4); burst > 0 && sent[i] < MESSAGES; burst--)
            sent[i] += station_send(&ends[i], sent[i], Q921_UNTIL_DISCARD);
        if (draw(1000) < line.pulls_per_thousand_steps)
            pull_one_end();
        carry(line.loss_percent);
        time_passes(STEP_MS);
    }
    for (size_t i = 0; i < 2; i++)
        q921_close(ends[i].link);
    assert_int_equal(counter_value(COUNT_INTERNAL_ERRORS), 0);
}

/* Only a link that was set up afresh may go back, and then by no more than a window. */
static void assert_nothing_lost(const struct station *end)
{
    const unsigned *message = end->messages;
    unsigned next = 0;
    unsigned furthest = 0;
    bool is_afresh = false;

    for (const char *event = end->events; *event; event++) {
        if (*event == 'M') {
            if (is_afresh)
                assert_true(*message <= furthest && *message + Q921_WINDOW >= furthest);
            else
                assert_int_equal(*message, next);
            next = *message++ + 1;
            furthest = next > furthest ? next : furthest;
        }
        is_afresh = *event != 'M';
    }
    assert_int_equal(furthest, MESSAGES);
}

/* Returns how often a link was released or reset. */
static size_t interruptions_on(struct line line)
{
    size_t interruptions = 0;

    for (unsigned seed = 0; seed < SEEDS; seed++) {
        exchange(seed, line);
        for (size_t i = 0; i < 2; i++) {
            assert_nothing_lost(&ends[i]);
            interruptions += strlen(ends[i].events) - ends[i].message_count - 1;
        }
    }
    return interruptions;
}

static void test_clean_line_carries_each_message_once_and_in_order(void **state)
{
    (void)state;
    assert_int_equal(interruptions_on((struct line){0}), 0);
}

static void test_lossy_line_loses_no_message(void **state)
{
    (void)state;
    interruptions_on((struct line){.loss_percent = 5});
    assert_true(interruptions_on((struct line){.loss_percent = 25}) > 0);
}

static void test_line_that_is_pulled_now_and_then_loses_no_message(void **state)
{
    (void)state;
    assert_true(interruptions_on((struct line){5, .pulls_per_thousand_steps = 5}) > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_clean_line_carries_each_message_once_and_in_order),
        cmocka_unit_test(test_lossy_line_loses_no_message),
        cmocka_unit_test(test_line_that_is_pulled_now_and_then_loses_no_message),
    };

    log_set_level(LOG_LEVEL_ERROR);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
