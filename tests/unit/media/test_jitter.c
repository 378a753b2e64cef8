/* The jitter buffer and the sum by themselves. Every sample of a frame has the frame's value. */
#include "fixtures.h"

#include "sum.h"

#include <string.h>

enum {
    LOUD = 1000,
    QUIET = 1,
    FIRST_TIMESTAMP = -1000,
};

static struct jitter_buffer buffer;

static int empty_buffer(void **state)
{
    (void)state;
    memset(&buffer, 0, sizeof buffer);
    buffer.next = buffer.end = -2000;
    return 0;
}

static void put_at(uint32_t timestamp, size_t samples, enum frame_order order, int value)
{
    int16_t linear[FRAME_MAX_SAMPLES];
    struct frame frame = {
        .kind = FRAME_AUDIO,
        .order = order,
        .timestamp = timestamp,
        .audio = {.samples = samples, .linear = linear, .decoded = true},
    };

    for (size_t i = 0; i < samples; i++)
        linear[i] = (int16_t)value;
    jitter_buffer_put(&buffer, &frame);
}

/* The frame's value is a letter, `a` for frame 0. */
static void put(int number, enum frame_order order)
{
    put_at(FIRST_TIMESTAMP + number * PACKET_SAMPLES, PACKET_SAMPLES, order, 'a' + number);
}

/* A letter a block; `.` is silence, and `-` no block at all. */
static void assert_plays(const char *expected)
{
    char played[64] = "";

    for (size_t i = 0; expected[i]; i++) {
        int16_t block[JITTER_BLOCK] = {'-'};

        if (jitter_buffer_take(&buffer, block))
            assert_int_equal(block[0], block[JITTER_BLOCK - 1]);
        played[i] = (char)(block[0] ? block[0] : '.');
    }
    assert_string_equal(played, expected);
}

static void test_frames_play_in_order_after_the_delay_and_a_loss_is_silence(void **state)
{
    (void)state;
    assert_plays("-");
    put(0, FRAME_FIRST);
    put(2, FRAME_NEXT);
    assert_plays("....a");
    put(1, FRAME_LATE);
    put(4, FRAME_NEXT);
    assert_plays("abbcc..e");
    put(3, FRAME_LATE);
    assert_plays("e......--");
}

static void test_a_frame_that_misses_its_time_plays_later(void **state)
{
    (void)state;
    put(0, FRAME_FIRST);
    assert_plays("....aa..");
    put(1, FRAME_NEXT);
    put(2, FRAME_NEXT);
    assert_plays("....bbcc");
}

static void test_a_new_timestamp_base_follows_what_is_waiting(void **state)
{
    (void)state;
    put(0, FRAME_FIRST);
    put_at(500000, PACKET_SAMPLES, FRAME_NEXT, 'b');
    put_at(100000, PACKET_SAMPLES, FRAME_NEXT, 'c');
    put_at(100000 - PACKET_SAMPLES, PACKET_SAMPLES, FRAME_LATE, 'x');
    put_at(100400, PACKET_SAMPLES, FRAME_FIRST, 'd');
    assert_plays("....aabbccdd");
}

static void test_a_burst_keeps_its_newest_200_ms(void **state)
{
    (void)state;
    for (int number = 0; number < 26; number++)
        put(number, FRAME_NEXT);
    assert_plays("ppqqrrssttuuvvwwxxyyzz......-");
}

static void test_the_longest_frame_does_not_overrun_the_ring(void **state)
{
    (void)state;
    put(0, FRAME_FIRST);
    put_at(FIRST_TIMESTAMP + PACKET_SAMPLES, FRAME_MAX_SAMPLES, FRAME_NEXT, 'b');
    assert_plays("....aabb");
}

struct outcome {
    int64_t delay; /* of the newest frame, at the end */
    int64_t longest_delay;
    int64_t samples_lost;
};

/* The source has a head start, and then sends `rate` samples in the time of 10000. */
static struct outcome run(int64_t head_start, int64_t rate, int seconds, int value)
{
    struct outcome outcome = {0};
    int64_t sent = 0;
    int16_t block[JITTER_BLOCK];

    empty_buffer(NULL);
    for (int64_t time = 0; time < seconds * INT64_C(8000); time += JITTER_BLOCK) {
        for (; sent <= head_start + time * rate / 10000; sent += PACKET_SAMPLES) {
            put_at((uint32_t)sent, PACKET_SAMPLES, FRAME_NEXT, value);
            outcome.delay = lead_over(buffer.end, buffer.next) - PACKET_SAMPLES;
            if (outcome.delay > outcome.longest_delay)
                outcome.longest_delay = outcome.delay;
        }
        assert_true(jitter_buffer_take(&buffer, block));
        outcome.samples_lost -= block[0] ? JITTER_BLOCK : 0;
    }
    while (jitter_buffer_take(&buffer, block))
        outcome.samples_lost -= block[0] ? JITTER_BLOCK : 0;
    outcome.samples_lost += sent;
    return outcome;
}

static void test_drift_neither_builds_up_delay_nor_costs_more_than_itself(void **state)
{
    (void)state;
    assert_int_equal(run(0, 10000, 600, LOUD).samples_lost, 0);
    assert_int_equal(run(0, 9990, 600, LOUD).samples_lost, 0);

    struct outcome fast = run(0, 10010, 600, LOUD);

    assert_in_range(fast.longest_delay, JITTER_DELAY, 70 * SAMPLES_PER_MS);
    assert_in_range(fast.samples_lost, 1, 600 * 8);
    assert_int_equal(run(0, 11000, 60, LOUD).longest_delay, JITTER_MAX_DELAY);
}

static void test_the_delay_that_a_burst_leaves_is_shed_sooner_when_it_is_quiet(void **state)
{
    enum {
        BURST = 140 * SAMPLES_PER_MS,
        USUAL = 60 * SAMPLES_PER_MS,
    };

    (void)state;
    assert_true(run(BURST, 10000, 3, QUIET).delay <= USUAL);
    assert_true(run(BURST, 10000, 3, LOUD).delay > USUAL);
    assert_true(run(BURST, 10000, 20, LOUD).delay <= USUAL);
}

static void test_a_loud_sum_keeps_its_shape_and_the_volume_returns(void **state)
{
    const int16_t voice[JITTER_BLOCK] = {INT16_MAX, -INT16_MAX, 16000, -8000};
    struct sum sum = {0};
    struct limiter limiter = {0};
    int16_t block[JITTER_BLOCK];

    (void)state;
    for (int i = 0; i < 32; i++)
        sum_add(&sum, voice);
    sum_limit(&sum, &limiter, block);
    assert_memory_equal(block, voice, sizeof voice);

    while (sum.voices > 1)
        sum_remove(&sum, voice);
    sum_limit(&sum, &limiter, block);
    assert_in_range(block[2], 16000 / 32, 16000 / 16);
    for (int i = 0; i < 64; i++)
        sum_limit(&sum, &limiter, block);
    assert_memory_equal(block, voice, sizeof voice);
}

#define TEST(name) cmocka_unit_test_setup(name, empty_buffer)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_frames_play_in_order_after_the_delay_and_a_loss_is_silence),
        TEST(test_a_frame_that_misses_its_time_plays_later),
        TEST(test_a_new_timestamp_base_follows_what_is_waiting),
        TEST(test_a_burst_keeps_its_newest_200_ms),
        TEST(test_the_longest_frame_does_not_overrun_the_ring),
        TEST(test_drift_neither_builds_up_delay_nor_costs_more_than_itself),
        TEST(test_the_delay_that_a_burst_leaves_is_shed_sooner_when_it_is_quiet),
        TEST(test_a_loud_sum_keeps_its_shape_and_the_volume_returns),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
