/* The journal on a real file and a real redis-server. */
#include <hiredis.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../ops/testing.h"
#include "base/counters.h"
#include "base/text.h"
#include "journal/file.h"
#include "journal/keeper.h"
#include "journal/redis.h"
#include "journal/scribe.h"

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)
#define AWAIT(condition)                                                                           \
    for (int waited = 0; !(condition); waited += 10, poll(NULL, 0, 10))                            \
    assert_true(waited < DEADLINE_MS)

enum {
    DEADLINE_MS = 30000,
    LISTING_SIZE = 256,
};

static char folder[64];
static char file_path[PATH_MAX];
static char password[] = "open sesame";
static struct journal_config settings = {.password = password, .virtual_address = {1}};
static pid_t server;

/* Of a command with one or no string in its reply; empty if it fails. */
static const char *ask(const char *command)
{
    static char answer[LISTING_SIZE];
    redisContext *connection = redisConnect(ip_text(settings.redis.ip).text, settings.redis.port);
    redisReply *reply = NULL;

    if (!connection->err) {
        freeReplyObject(redisCommand(connection, "AUTH %s", password));
        reply = redisCommand(connection, command, NULL);
    }
    text_copy(answer, sizeof answer, reply && reply->str ? reply->str : "");
    freeReplyObject(reply);
    redisFree(connection);
    return answer;
}

static bool redis_has(const char *id, const char *page)
{
    TEXT_ON_STACK(command, 128);

    text_format(&command, "HGET railgate:1:0.0.0.1:journal call/%s", id);
    return strcmp(ask(command.start), page) == 0;
}

static void start_redis(void)
{
    struct address_text ip = ip_text(settings.redis.ip);

    server = fork();
    if (server == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        execlp("redis-server", "redis-server", "--bind", ip.text, "--port", "6379", "--save", "",
               "--dir", folder, "--logfile", "/dev/null", "--requirepass", password, NULL);
        _exit(1);
    }
    AWAIT(strcmp(ask("PING"), "PONG") == 0);
}

static void kill_redis(void)
{
    if (server > 0) {
        kill(server, SIGKILL);
        waitpid(server, NULL, 0);
    }
    server = 0;
}

static int start(void **state)
{
    (void)state;
    signal(SIGPIPE, SIG_IGN);
    /* A loopback address of this process's own, apart from those of the wire tests. */
    settings.redis = (struct address){0x7f080001U + (uint32_t)getpid() % 0x7fff0, 6379};
    text_copy(folder, sizeof folder, "/tmp/railgate-journal-XXXXXX");
    assert_non_null(mkdtemp(folder));
    snprintf(file_path, sizeof file_path, "%s/journal.db", folder);
    return 0;
}

static int stop(void **state)
{
    (void)state;
    kill_redis();
    journal_file_discard(folder);
    return rmdir(folder);
}

static void put(struct journal *journal, const char *id, const char *page)
{
    journal_put(journal, "call", id, page, strlen(page));
}

static void list_page(const char *id, const char *page, size_t length, void *listing)
{
    text_format(listing, "%s=", id);
    for (size_t i = 0; i < length; i++)
        text_add_bytes(listing, page[i] ? &page[i] : "0", 1);
    text_add(listing, ";");
}

static void expect_pages(struct journal *journal, const char *kind, const char *expected)
{
    TEXT_ON_STACK(listing, LISTING_SIZE);

    journal_load(journal, kind, list_page, &listing);
    assert_string_equal(listing.start, expected);
}

static struct journal *open_alone(void)
{
    struct journal *journal = NULL;

    assert_int_equal(journal_open(&journal, folder), 0);
    return journal;
}

static struct journal *open_shared(const char *machine, bool by_force, enum copy_result expected)
{
    struct copy *redis = journal_redis_new(&settings, machine);
    struct journal *journal = NULL;
    struct batch pages = {0};

    assert_int_equal(journal_redis_claim(redis, by_force, DEADLINE_MS, &pages), expected);
    assert_int_equal(journal_open_shared(&journal, folder, redis, &pages), 0);
    return journal;
}

static void execute(const char *statements)
{
    sqlite3 *connection = NULL;

    sqlite3_open(file_path, &connection);
    assert_int_equal(sqlite3_exec(connection, statements, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(connection);
}

static void write_page_of(struct copy *file, int letter, size_t length)
{
    static char page[7700000];
    struct batch batch = {0};

    assert_true(batch_add_page(&batch, "call", "a", memset(page, letter, length), length));
    assert_int_equal(file->write(file, &batch), COPY_DONE);
    batch_clear(&batch);
}

/* One batch makes it longer than usual, and then 16 MB of ordinary ones follow. */
static bool log_keeps_a_large_batch(void)
{
    static char bytes[10 << 20];
    struct copy *file = journal_file_new(folder);
    char path[sizeof file_path + sizeof "-wal"];
    char key[64];

    write_page_of(file, 'K', 7700000);
    for (int i = 0; i < 160; i++)
        write_page_of(file, 'a' + i % 2, 100000);
    snprintf(path, sizeof path, "%s-wal", file_path);

    FILE *log = fopen(path, "rb");

    assert_non_null(log);

    size_t length = fread(bytes, 1, sizeof bytes, log);

    fclose(log);
    file->free(file);
    assert_in_range(length, 1, 8 << 20);
    return memmem(bytes, length, memset(key, 'K', sizeof key), sizeof key) != NULL;
}

static void test_old_keys_leave_the_log_of_a_new_file_and_of_one_with_small_pages(void **state)
{
    (void)state;
    assert_false(log_keeps_a_large_batch());
    execute("PRAGMA journal_mode = DELETE; PRAGMA page_size = 4096; VACUUM");
    assert_false(log_keeps_a_large_batch());
}

static void test_either_copy_alone_brings_back_the_latest_pages_once(void **state)
{
    (void)state;
    start_redis();
    for (int from_redis = 0; from_redis < 2; from_redis++) {
        struct journal *journal = open_shared("a", true, COPY_DONE);

        put(journal, "gone", "soon");
        put(journal, "a/b %s", "old");
        AWAIT(redis_has("gone", "soon"));
        journal_put(journal, "call", "a/b %s", "n\0w", 3);
        journal_put(journal, "desk", "gone", "", 0);
        journal_remove(journal, "call", "gone");
        journal_close(journal);

        if (from_redis)
            journal_file_discard(folder);
        journal = from_redis ? open_shared("b", true, COPY_DONE) : open_alone();
        expect_pages(journal, "call", "a/b %s=n0w;");
        expect_pages(journal, "call", "");
        expect_pages(journal, "desk", "gone=;");
        journal_close(journal);
    }
}

static atomic_bool is_held;
static atomic_int batches;
static atomic_size_t items;

static enum copy_result write_slowly(struct copy *copy, const struct batch *batch)
{
    (void)copy;
    items += batch->count;
    batches++;
    while (is_held)
        poll(NULL, 0, 1);
    return COPY_DONE;
}

static void keep(struct copy *copy)
{
    (void)copy;
}

static void test_a_stalled_copy_is_owed_only_the_latest_change_to_each_page(void **state)
{
    struct copy copy = {.name = "slow", .write = write_slowly, .free = keep};
    struct sheet *lasting = sheet_new("call", "lasting", "x", 1);
    struct sheet *brief = sheet_new("call", "brief", "x", 1);
    struct scribe *scribe = NULL;

    (void)state;
    is_held = true;
    assert_int_equal(scribe_start(&scribe, &copy, &(struct batch){0}), 0);
    AWAIT(batches == 1);
    for (int i = 0; i < 1000; i++) {
        scribe_put(scribe, lasting, i);
        scribe_put(scribe, brief, i);
        scribe_remove(scribe, "call", "brief", i);
    }
    is_held = false;
    scribe_stop(scribe, true);
    assert_int_equal(batches, 2);
    assert_int_equal(items, 1);
    sheet_release(lasting);
    sheet_release(brief);
}

static atomic_bool is_freed;

static enum copy_result fail_then_stall(struct copy *copy, const struct batch *batch)
{
    (void)batch;
    text_copy(copy->fault, sizeof copy->fault, "silent");
    if (++batches > 1) {
        AWAIT(!is_held);
    }
    return COPY_FAILED;
}

static void note_freed(struct copy *copy)
{
    (void)copy;
    is_freed = true;
}

static void test_a_stop_neither_awaits_nor_tries_a_remote_copy_whose_fault_stands(void **state)
{
    static struct copy copy = {
        .name = "silent", .is_remote = true, .write = fail_then_stall, .free = note_freed};
    struct scribe *scribe = NULL;

    (void)state;
    batches = 0;
    is_held = true;
    assert_int_equal(scribe_start(&scribe, &copy, &(struct batch){0}), 0);
    AWAIT(batches == 2);
    scribe_stop(scribe, true);
    is_held = false;
    AWAIT(is_freed);
    assert_int_equal(batches, 2);
}

static void test_a_file_that_is_not_ours_is_set_aside(void **state)
{
    static const char *const spoilers[] = {"PRAGMA user_version = 2", "DROP TABLE pages",
                                           "PRAGMA user_version = 0"};
    TEXT_ON_STACK(aside, PATH_MAX + 8);

    (void)state;
    text_format(&aside, "%s.aside", file_path);
    for (size_t i = 0; i < sizeof spoilers / sizeof spoilers[0]; i++) {
        journal_close(open_alone());
        execute(spoilers[i]);

        uint64_t writes = counter_value(COUNT_JOURNAL_WRITES);
        struct journal *journal = open_alone();

        expect_pages(journal, "call", "");
        put(journal, "new", "page");
        AWAIT(counter_value(COUNT_JOURNAL_WRITES) > writes);
        journal_close(journal);
        assert_int_equal(unlink(aside.start), 0);
        journal = open_alone();
        expect_pages(journal, "call", "new=page;");
        journal_close(journal);
    }
}

static void test_a_file_that_is_blocked_or_deleted_is_written_afresh(void **state)
{
    uint64_t writes = counter_value(COUNT_JOURNAL_WRITES);
    uint64_t errors = counter_value(COUNT_JOURNAL_ERRORS);

    (void)state;
    assert_int_equal(mkdir(file_path, 0700), 0);

    struct journal *journal = open_alone();

    put(journal, "a", "1");
    AWAIT(counter_value(COUNT_JOURNAL_ERRORS) >= errors + 2);
    rmdir(file_path);
    AWAIT(counter_value(COUNT_JOURNAL_WRITES) == writes + 1);
    journal_file_discard(folder);
    put(journal, "b", "2");
    AWAIT(counter_value(COUNT_JOURNAL_WRITES) == writes + 3);
    journal_close(journal);
    journal = open_alone();
    expect_pages(journal, "call", "a=1;b=2;");
    journal_close(journal);
}

static void test_an_emptied_or_restarted_redis_gets_every_page_again(void **state)
{
    struct journal *journal = open_shared("a", false, COPY_FAILED);

    (void)state;
    put(journal, "a", "1");
    for (int i = 0; i < 2; i++) {
        kill_redis();
        start_redis();
        AWAIT(redis_has("a", "1"));
    }
    ask("FLUSHALL");
    AWAIT(redis_has("a", "1"));
    journal_close(journal);
}

static void test_the_newer_copy_counts(void **state)
{
    (void)state;
    start_redis();

    struct journal *journal = open_shared("a", false, COPY_DONE);

    put(journal, "a", "in both");
    journal_close(journal);
    journal = open_alone();
    put(journal, "a", "in the file");
    journal_close(journal);
    journal = open_shared("a", false, COPY_DONE);
    expect_pages(journal, "call", "a=in the file;");
    journal_close(journal);

    execute("UPDATE pages SET page = 'stale'; UPDATE latest SET stamp = stamp - 1");
    journal = open_shared("a", false, COPY_DONE);
    expect_pages(journal, "call", "a=in the file;");
    journal_close(journal);
}

static enum copy_result write_whole(struct copy *copy, const char *page, int64_t stamp)
{
    struct batch batch = {.is_whole = true, .stamp = stamp};

    batch_add_page(&batch, "call", "a", page, strlen(page));

    enum copy_result result = copy->write(copy, &batch);

    batch_clear(&batch);
    return result;
}

static void test_only_the_latest_claimant_can_write(void **state)
{
    struct copy *former = journal_redis_new(&settings, "a");
    struct copy *latest = journal_redis_new(&settings, "b");
    struct batch pages = {0};

    (void)state;
    start_redis();
    assert_int_equal(write_whole(former, "former", 9), COPY_DONE);
    ask("PERSIST railgate:1:0.0.0.1:lease"); /* however slow this test is */
    assert_int_equal(write_whole(latest, "unclaimed", 9), COPY_IS_OTHERS);
    assert_int_equal(journal_redis_claim(latest, false, DEADLINE_MS, &pages), COPY_IS_OTHERS);
    assert_int_equal(journal_redis_claim(latest, true, DEADLINE_MS, &pages), COPY_DONE);
    assert_string_equal(pages.items[0].sheet->text, "former");
    batch_clear(&pages);

    assert_int_equal(write_whole(latest, "latest", 2), COPY_DONE);
    write_whole(latest, "delayed", 1);
    ask("DEL railgate:1:0.0.0.1:lease");
    assert_int_equal(write_whole(former, "former", 10), COPY_IS_OTHERS);
    assert_true(redis_has("a", "latest"));

    /* Even if the former one is the first to reach an empty Redis. */
    ask("FLUSHALL");
    assert_int_equal(write_whole(former, "former", 11), COPY_DONE);
    assert_int_equal(write_whole(latest, "latest", 3), COPY_DONE);
    assert_int_equal(write_whole(former, "former", 12), COPY_IS_OTHERS);
    former->free(former);
    latest->free(latest);
}

static void test_a_late_claim_yields_only_to_a_lease_that_is_renewed(void **state)
{
    struct copy *late = journal_redis_new(&settings, "b");

    (void)state;
    start_redis();
    ask("SET railgate:1:0.0.0.1:lease a EX 1000");
    assert_int_equal(write_whole(late, "late", 1), COPY_FAILED);
    assert_int_equal(write_whole(late, "late", 1), COPY_FAILED);
    ask("EXPIRE railgate:1:0.0.0.1:lease 2000");
    assert_int_equal(write_whole(late, "late", 1), COPY_IS_OTHERS);
    late->free(late);
}

static void test_a_claim_that_was_given_up_deposes_nobody(void **state)
{
    struct copy *active = journal_redis_new(&settings, "a");
    struct copy *standby = journal_redis_new(&settings, "b");
    struct batch pages = {0};

    (void)state;
    start_redis();
    assert_int_equal(write_whole(active, "before", 1), COPY_DONE);
    assert_int_equal(journal_redis_probe(standby, DEADLINE_MS), COPY_DONE);
    kill(server, SIGSTOP);
    waitpid(server, NULL, WUNTRACED);
    assert_int_equal(journal_redis_claim(standby, true, 50, &pages), COPY_FAILED);
    kill(server, SIGCONT);
    assert_string_equal(ask("PING"), "PONG");
    assert_int_equal(write_whole(active, "after", 2), COPY_DONE);
    active->free(active);
    standby->free(standby);
}

static void test_a_wrong_password_or_a_full_redis_is_a_fault(void **state)
{
    char wrong[] = "shibboleth";
    struct journal_config mistaken = settings;

    (void)state;
    mistaken.password = wrong;
    start_redis();

    struct copy *redis = journal_redis_new(&mistaken, "a");

    assert_int_equal(journal_redis_probe(redis, DEADLINE_MS), COPY_FAILED);
    assert_non_null(strstr(redis->fault, "refuses the password"));
    assert_null(strstr(redis->fault, wrong));
    redis->free(redis);

    redis = journal_redis_new(&settings, "a");
    assert_int_equal(write_whole(redis, "kept", 1), COPY_DONE);
    assert_int_equal(journal_redis_probe(redis, DEADLINE_MS), COPY_DONE);
    ask("CONFIG SET maxmemory 1");
    assert_int_equal(journal_redis_probe(redis, DEADLINE_MS), COPY_FAILED);
    assert_int_equal(write_whole(redis, "refused", 2), COPY_FAILED);
    assert_true(redis_has("a", "kept"));
    redis->free(redis);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_old_keys_leave_the_log_of_a_new_file_and_of_one_with_small_pages),
        TEST(test_either_copy_alone_brings_back_the_latest_pages_once),
        TEST(test_a_stalled_copy_is_owed_only_the_latest_change_to_each_page),
        TEST(test_a_stop_neither_awaits_nor_tries_a_remote_copy_whose_fault_stands),
        TEST(test_a_file_that_is_not_ours_is_set_aside),
        TEST(test_a_file_that_is_blocked_or_deleted_is_written_afresh),
        TEST(test_an_emptied_or_restarted_redis_gets_every_page_again),
        TEST(test_the_newer_copy_counts),
        TEST(test_only_the_latest_claimant_can_write),
        TEST(test_a_late_claim_yields_only_to_a_lease_that_is_renewed),
        TEST(test_a_claim_that_was_given_up_deposes_nobody),
        TEST(test_a_wrong_password_or_a_full_redis_is_a_fault),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
