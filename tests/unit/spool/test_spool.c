#include "disk_rig.h"
#include "recorder/spool/copy.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define CALL "0123456789ab"
#define NAME "20250201T000000.250Z-" CALL

enum {
    START_MS = 1000,
    START = START_MS * SAMPLES_PER_MS,
};

static unsigned packets_spoken;

static int setup(void **state)
{
    int result = rig_setup(state);

    packets_spoken = 0;
    roll_ms(START_MS);
    return result;
}

static void converse_ms(unsigned milliseconds)
{
    for (unsigned i = 0; i < milliseconds / 20; i++, packets_spoken++) {
        say(&callee, packets_spoken, false);
        talk(&caller, packets_spoken, 1);
    }
}

static void restart_with(uint64_t quota)
{
    assert_true(spool_stop(spool, PATIENCE_MS));
    assert_int_equal(spool_start(&spool, folder, quota), 0);
}

static struct spool_file *open_file(const char *call)
{
    struct spool_file *file = NULL;

    assert_int_equal(spool_file_open(&file, spool, tape, START, call, "<first/>"), 0);
    return file;
}

/* Returns once that much of the conversation is on disk, with the delay's worth still to come. */
static struct spool_file *spool_ms(unsigned milliseconds)
{
    struct spool_file *file = open_file(CALL);

    converse_ms(milliseconds + MEDIA_TAPE_DELAY_MS);
    await_written_ms(milliseconds);
    return file;
}

static uint32_t little_endian(const uint8_t *at, size_t size)
{
    uint32_t value = 0;

    while (size > 0)
        value = value << 8 | at[--size];
    return value;
}

/* Checks the header, and the audio from sample `first` of the speech. Returns where it ends. */
static size_t assert_wav(const struct spool_entry *entry, size_t first)
{
    static const uint8_t format[] = "WAVEfmt \20\0\0\0\1\0\2\0\x40\x1f\0\0\0\x7d\0\0\4\0\20\0data";
    size_t length;
    const uint8_t *wav = read_file(entry->name, ".wav", &length);
    size_t index = first;

    assert_memory_equal(wav, "RIFF", 4);
    assert_int_equal(little_endian(wav + 4, 4), length - 8);
    assert_memory_equal(wav + 8, format, sizeof format - 1);
    assert_int_equal(little_endian(wav + 40, 4), length - HEADER_BYTES);
    assert_int_equal(entry->started_at, media_tape_time(tape, START + first));
    for (size_t at = HEADER_BYTES; at < length; at += 4, index++) {
        assert_int_equal((int16_t)little_endian(wav + at, 2), spoken_sample(&caller, index));
        assert_int_equal((int16_t)little_endian(wav + at + 2, 2), spoken_sample(&callee, index));
    }
    return index;
}

static void assert_whole_conversation(size_t part_count)
{
    size_t end = 0;

    assert_int_equal(entry_count, part_count);
    for (size_t i = 0; i < entry_count; i++)
        end = assert_wav(&entries[i], end);
    assert_int_equal(end, packets_spoken * PACKET_SAMPLES);
}

static void assert_metadata(const char *name, const char *expected)
{
    size_t length;

    assert_string_equal((const char *)read_file(name, ".xml", &length), expected);
}

static void test_a_call_is_written_sample_for_sample_with_its_last_metadata(void **state)
{
    struct spool_file *file = spool_ms(1000);

    (void)state;
    assert_true(entries[0].open);
    assert_metadata(NAME, "<first/>");
    converse_ms(3700);
    assert_int_equal(spool_file_set_metadata(file, "<second/>"), 0);
    assert_int_equal(spool_file_set_metadata(file, "<last/>"), 0);
    spool_file_close(file, MEDIA_TAPE_END);
    finish();
    assert_whole_conversation(1);
    assert_metadata(NAME, "<last/>");
    assert_string_equal(entries[0].name, NAME);
    assert_string_equal(entries[0].call, CALL);
    assert_int_equal(entries[0].duration_ms, 5000);
    assert_int_equal(entries[0].bytes, HEADER_BYTES + 5 * 32000);
    assert_false(entries[0].open);
}

static void test_a_file_ends_at_a_position_that_was_yet_to_come(void **state)
{
    (void)state;
    spool_file_close(open_file(CALL), START + 12345);
    converse_ms(3000);
    finish();
    assert_int_equal(entry_count, 1);
    assert_int_equal(assert_wav(&entries[0], 0), 12345);
}

static void test_a_file_is_playable_while_it_is_written(void **state)
{
    struct spool_file *file = spool_ms(1000);
    size_t length;

    (void)state;
    converse_ms(1000);
    await_written_ms(2000);
    set_disk(DISK_STALLS);
    converse_ms(1000);
    await_stall();

    const uint8_t *wav = read_file(NAME, ".wav", &length);
    uint32_t stated = little_endian(wav + 40, 4);

    assert_int_equal(little_endian(wav + 4, 4), stated + HEADER_BYTES - 8);
    assert_in_range(stated, 32000, length - HEADER_BYTES);
    spool_file_close(file, MEDIA_TAPE_END);
}

static void test_a_stalled_disk_holds_nobody_up_and_loses_nothing(void **state)
{
    struct spool_file *file = spool_ms(1000);

    (void)state;
    set_disk(DISK_STALLS);
    converse_ms(100);
    await_stall();
    converse_ms(HISTORY_MS + MEDIA_TAPE_LEAD_MS - 100);
    assert_int_equal(spool_file_set_metadata(file, "<last/>"), 0);
    assert_int_equal(spool_status(spool).lost_samples, 0);
    spool_file_close(file, MEDIA_TAPE_END);
    set_disk(0);
    finish();
    assert_whole_conversation(1);
}

static void test_a_stall_beyond_the_tape_is_counted_and_starts_a_new_part(void **state)
{
    struct spool_file *file = spool_ms(1000);

    (void)state;
    set_disk(DISK_STALLS);
    converse_ms(100);
    await_stall();
    converse_ms(20000);
    set_disk(0);
    await_written_ms(12000);

    /* The count is complete by the time that the next round writes. */
    assert_int_equal(spool_file_set_metadata(file, "<last/>"), 0);
    await_metadata("<last/>");

    uint64_t lost = spool_status(spool).lost_samples;

    spool_file_close(file, MEDIA_TAPE_END);
    finish();
    assert_true(lost > 0);
    assert_int_equal(entry_count, 2);
    assert_int_equal(assert_wav(&entries[1], assert_wav(&entries[0], 0) + lost),
                     packets_spoken * PACKET_SAMPLES);
}

static void test_at_the_quota_nothing_is_deleted_and_a_removal_makes_room(void **state)
{
    static const char filling[200000];

    (void)state;
    write_file("older", ".wav", "wb", filling, sizeof filling);
    restart_with(sizeof filling + 100000);

    struct spool_file *file = spool_ms(1000);

    converse_ms(4000);
    await_condition(SPOOL_AT_QUOTA);
    list();
    assert_in_range(entries[0].bytes, 90000, 100000 - strlen("<first/>"));
    assert_int_equal(unlink(path_of("older", ".wav")), 0);
    await_condition(SPOOL_READY);
    spool_file_close(file, MEDIA_TAPE_END);
    finish();
    assert_whole_conversation(2);
}

static void test_a_call_that_ends_at_the_quota_is_counted_as_lost(void **state)
{
    static const char filling[200000];

    (void)state;
    write_file("older", ".wav", "wb", filling, sizeof filling);
    restart_with(sizeof filling);
    await_condition(SPOOL_AT_QUOTA);
    converse_ms(1000);
    stop_tape();
    spool_file_close(open_file(CALL), MEDIA_TAPE_END);
    set_disk(ENOSPC);
    assert_int_equal(unlink(path_of("older", ".wav")), 0);
    await_condition(SPOOL_DISK_FULL);
    set_disk(0);
    assert_int_equal(await_condition(SPOOL_READY).lost_samples, MEDIA_TAPE_RATE);
    finish();
    assert_int_equal(entry_count, 0);
}

static void assert_recovery_from(int error, enum spool_condition condition, int shown)
{
    struct spool_file *file = spool_ms(1000);

    set_disk(error);
    converse_ms(2000);
    assert_int_equal(await_condition(condition).error, shown);
    set_disk(0);
    await_condition(SPOOL_READY);
    spool_file_close(file, MEDIA_TAPE_END);
    finish();
    assert_whole_conversation(2);
}

static void test_after_a_full_disk_it_goes_on_where_it_was(void **state)
{
    (void)state;
    assert_recovery_from(ENOSPC, SPOOL_DISK_FULL, 0);
}

static void test_after_a_failing_disk_it_goes_on_where_it_was(void **state)
{
    (void)state;
    assert_recovery_from(EIO, SPOOL_FAILING, EIO);
}

static void test_a_file_removed_behind_its_back_is_followed_by_another(void **state)
{
    struct spool_file *file = spool_ms(1000);

    (void)state;
    assert_int_equal(unlink(path_of(NAME, ".wav")), 0);
    converse_ms(1000);
    spool_file_close(file, MEDIA_TAPE_END);
    finish();
    assert_int_equal(entry_count, 1);
    assert_int_equal(assert_wav(&entries[0], MEDIA_TAPE_RATE), packets_spoken * PACKET_SAMPLES);
}

static void test_a_file_near_the_limit_of_its_format_is_followed_by_another(void **state)
{
    struct spool_room room = {.folder = folder, .quota = UINT64_MAX};
    struct spool_copy copy = {
        .tape = tape,
        .metadata = (char[]){"<first/>"},
        .position = START,
        .until = MEDIA_TAPE_END,
        .part.descriptor = -1,
    };

    (void)state;
    assert_true(spool_stop(spool, PATIENCE_MS));
    spool = NULL;
    converse_ms(1000 + MEDIA_TAPE_DELAY_MS);
    assert_int_equal(spool_copy_run(&copy, &room), 0);
    copy.part.frames = (INT32_MAX - HEADER_BYTES) / 4 - 100;
    stop_tape();
    assert_int_equal(spool_copy_run(&copy, &room), 0);
    assert_int_equal(spool_part_close(&copy.part, &room), 0);
    list();
    assert_whole_conversation(2);
    assert_metadata(entries[1].name, "<first/>");
}

static void test_a_start_repairs_what_a_crash_left_and_nothing_else(void **state)
{
    static const uint8_t no_audio[HEADER_BYTES];
    static const char converted[] = "RIFF and then a format that is somebody else's business";
    size_t length;

    (void)state;
    spool_file_close(spool_ms(1000), MEDIA_TAPE_END);
    finish();

    uint8_t header[HEADER_BYTES];

    memcpy(header, read_file(NAME, ".wav", &length), sizeof header);
    memcpy(header + 4, (uint8_t[]){36, 0, 0, 0}, 4);
    memcpy(header + 40, no_audio, 4);
    write_file(NAME, ".wav", "r+b", header, sizeof header);
    write_file(NAME, ".part", "wb", "<ha", 3);
    write_file(NAME "x", ".wav", "wb", converted, sizeof converted);
    restart_with(AMPLE_QUOTA);
    finish();
    assert_int_equal(assert_wav(&entries[0], 0), packets_spoken * PACKET_SAMPLES);
    assert_int_equal(access(path_of(NAME, ".part"), F_OK), -1);
    assert_string_equal((const char *)read_file(NAME "x", ".wav", &length), converted);
}

static void test_names_are_safe_and_never_overwrite(void **state)
{
    (void)state;
    converse_ms(100);
    spool_file_close(open_file("../a b"), MEDIA_TAPE_END);
    spool_file_close(open_file("../a b"), MEDIA_TAPE_END);
    finish();
    assert_int_equal(entry_count, 2);
    assert_string_equal(entries[0].name, "20250201T000000.250Z-___a_b");
    assert_string_equal(entries[1].name, "20250201T000000.251Z-___a_b");
}

static void test_only_a_closed_file_of_the_spool_is_removed(void **state)
{
    static const char *const not_ours[] = {
        "", ".", "../outside", "../spool/" NAME, NAME "/../../outside", NAME ".xml", "2025.wav",
    };
    struct spool_file *file = spool_ms(100);

    (void)state;
    write_file("../outside", ".wav", "wb", "x", 1);
    assert_int_equal(spool_remove(folder, NAME), EBUSY);
    spool_file_close(file, MEDIA_TAPE_END);
    finish();
    for (size_t i = 0; i < LENGTH_OF(not_ours); i++)
        assert_int_equal(spool_remove(folder, not_ours[i]), EINVAL);
    assert_int_equal(access(path_of("../outside", ".wav"), F_OK), 0);
    assert_int_equal(spool_remove(folder, NAME ".wav"), 0);
    assert_int_equal(spool_remove(folder, NAME), ENOENT);
    assert_int_equal(rmdir(folder), 0);
    list();
    assert_int_equal(entry_count, 0);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, rig_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_a_call_is_written_sample_for_sample_with_its_last_metadata),
        TEST(test_a_file_ends_at_a_position_that_was_yet_to_come),
        TEST(test_a_file_is_playable_while_it_is_written),
        TEST(test_a_stalled_disk_holds_nobody_up_and_loses_nothing),
        TEST(test_a_stall_beyond_the_tape_is_counted_and_starts_a_new_part),
        TEST(test_at_the_quota_nothing_is_deleted_and_a_removal_makes_room),
        TEST(test_a_call_that_ends_at_the_quota_is_counted_as_lost),
        TEST(test_after_a_full_disk_it_goes_on_where_it_was),
        TEST(test_after_a_failing_disk_it_goes_on_where_it_was),
        TEST(test_a_file_removed_behind_its_back_is_followed_by_another),
        TEST(test_a_file_near_the_limit_of_its_format_is_followed_by_another),
        TEST(test_a_start_repairs_what_a_crash_left_and_nothing_else),
        TEST(test_names_are_safe_and_never_overwrite),
        TEST(test_only_a_closed_file_of_the_spool_is_removed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
