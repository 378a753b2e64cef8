/* One hash holds it all, so it is there whole or not at all: the owner's `term`, the `stamp`
 * and the term that it was `stamped_in`, and a field KIND/ID for each page. Redis runs a script
 * without interruption. */
#include "journal/redis.h"

#include <errno.h>
#include <hiredis.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>

#include "base/array.h"
#include "base/text.h"

#define KEY_PREFIX "railgate:1:" /* with the format's version */

enum {
    PULSE_MS = 250,
    KEY_SIZE = 64,
    MACHINE_SIZE = 128,
    NUMBER_TEXT_SIZE = 24,
};

/* KEYS are the hash and the lease. ARGV starts with the machine and the length of a lease. */

/* Then "force" or not, and the last millisecond at which we still wait for the
 * reply. The clock keeps terms rising past an empty Redis. If it yields, it tells when the lease
 * will end. */
static const char claim_script[] =
    "local now = redis.call('TIME')\n"
    "if now[1] * 1000 + now[2] / 1000 > tonumber(ARGV[4]) then\n"
    "  return redis.error_reply('it took up the claim too late') end\n"
    "local holder = redis.call('GET', KEYS[2])\n"
    "if holder and holder ~= ARGV[1] and ARGV[3] ~= 'force' then\n"
    "  return redis.call('PEXPIRETIME', KEYS[2]) end\n"
    "local last = tonumber(redis.call('HGET', KEYS[1], 'term')) or 0\n"
    "local term = string.format('%.0f', math.max(last + 1, now[1] * 1000000 + now[2]))\n"
    "redis.call('HSET', KEYS[1], 'term', term)\n"
    "redis.call('SET', KEYS[2], ARGV[1], 'PX', ARGV[2])\n"
    "return redis.call('HGETALL', KEYS[1])\n";

/* Then the term, the stamp, "whole" or not, and for each change its action, kind, id and page.
 * A lower stamp of our own term was held up on a connection that we have given up. */
static const char write_script[] =
    "local held = redis.call('HMGET', KEYS[1], 'term', 'stamp', 'stamped_in')\n"
    "if (tonumber(held[1]) or 0) > tonumber(ARGV[3]) then return 'others' end\n"
    "local latest = held[3] == ARGV[3] and tonumber(held[2]) or 0\n"
    "if latest > tonumber(ARGV[4]) then return 'done' end\n"
    "if held[1] ~= ARGV[3] and ARGV[5] ~= 'whole' then return 'empty' end\n"
    "redis.call('SET', KEYS[2], ARGV[1], 'PX', ARGV[2])\n"
    "if ARGV[5] == 'whole' then redis.call('DEL', KEYS[1]) end\n"
    "redis.call('HSET', KEYS[1], 'term', ARGV[3], 'stamp', ARGV[4], 'stamped_in', ARGV[3])\n"
    "for i = 6, #ARGV, 4 do\n"
    "  local field = ARGV[i + 1] .. '/' .. ARGV[i + 2]\n"
    "  if ARGV[i] == 'put' then redis.call('HSET', KEYS[1], field, ARGV[i + 3])\n"
    "  else redis.call('HDEL', KEYS[1], field) end\n"
    "end\n"
    "return 'done'\n";

static const char clock_script[] = "local now = redis.call('TIME')\n"
                                   "return now[1] * 1000 + math.floor(now[2] / 1000)\n";

/* The first line makes Redis refuse it wherever it would refuse a write. */
static const char probe_script[] = "#!lua\n"
                                   "redis.call('HLEN', KEYS[1])\n"
                                   "return 'done'\n";

struct redis {
    struct copy copy;
    struct address server;
    char hash_key[KEY_SIZE];
    char lease_key[KEY_SIZE];
    char machine[MACHINE_SIZE];
    char lease_ms[NUMBER_TEXT_SIZE];
    char term[NUMBER_TEXT_SIZE]; /* empty until a claim has succeeded */
    redisContext *connection;    /* NULL after any fault */
    long long lease_end;         /* the other machine's, when we last yielded to it */
    char password[];
};

/* A command's words, all borrowed. */
struct words {
    const char **texts;
    size_t *lengths;
    int count;
};

static void add_bytes(struct words *words, const char *bytes, size_t length)
{
    if (!words->texts || !words->lengths)
        return;
    words->texts[words->count] = bytes;
    words->lengths[words->count++] = length;
}

static void add(struct words *words, const char *text)
{
    add_bytes(words, text, strlen(text));
}

static struct words script_call(const struct redis *redis, const char *script, size_t more_words)
{
    const char *const first[] = {
        "EVAL", script, "2", redis->hash_key, redis->lease_key, redis->machine, redis->lease_ms};
    size_t first_count = LENGTH_OF(first);
    struct words words = {calloc(first_count + more_words, sizeof *words.texts),
                          calloc(first_count + more_words, sizeof *words.lengths)};

    for (size_t i = 0; i < first_count; i++)
        add(&words, first[i]);
    return words;
}

static void fail(struct redis *redis, const char *why)
{
    snprintf(redis->copy.fault, sizeof redis->copy.fault, "%s: %s",
             address_text(redis->server).text, why);
    /* After a plain close, the kernel would still deliver what we have given up. */
    if (redis->connection && redis->connection->fd > 0)
        setsockopt(redis->connection->fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0},
                   sizeof(struct linger));
    redisFree(redis->connection);
    redis->connection = NULL;
}

static void fail_to_reach(struct redis *redis)
{
    bool is_late = redis->connection->err == REDIS_ERR_IO && errno == EAGAIN;

    fail(redis, is_late ? "it does not answer" : redis->connection->errstr);
}

/* A refusal is not quoted, since a server that does not know AUTH repeats the password in it. */
static void log_in(struct redis *redis)
{
    redisReply *reply = redisCommand(redis->connection, "AUTH %s", redis->password);

    if (!reply)
        fail_to_reach(redis);
    else if (reply->type != REDIS_REPLY_STATUS)
        fail(redis, "it refuses the password");
    freeReplyObject(reply);
}

static bool reach(struct redis *redis, unsigned patience_ms)
{
    struct timeval patience = {patience_ms / 1000, (suseconds_t)(patience_ms % 1000) * 1000};
    bool is_new = !redis->connection;

    if (is_new)
        redis->connection =
            redisConnectWithTimeout(ip_text(redis->server.ip).text, redis->server.port, patience);
    if (!redis->connection)
        fail(redis, strerror(ENOMEM));
    else if (redis->connection->err || redisSetTimeout(redis->connection, patience) != REDIS_OK)
        fail(redis, redis->connection->errstr);
    else if (is_new)
        log_in(redis);
    return redis->connection != NULL;
}

/* Frees `words`. NULL after a fault. */
static redisReply *ask(struct redis *redis, struct words *words, unsigned patience_ms)
{
    redisReply *reply = NULL;

    if (words->count == 0) {
        fail(redis, strerror(ENOMEM));
    } else if (reach(redis, patience_ms)) {
        reply = redisCommandArgv(redis->connection, words->count, words->texts, words->lengths);
        if (!reply)
            fail_to_reach(redis);
    }
    free(words->texts);
    free(words->lengths);
    return reply;
}

static bool says(const redisReply *reply, const char *word)
{
    return reply->type == REDIS_REPLY_STRING && strcmp(reply->str, word) == 0;
}

/* Frees `reply`, which may be NULL. */
static enum copy_result result_of(struct redis *redis, redisReply *reply)
{
    enum copy_result result = COPY_FAILED;

    if (!reply)
        return result;
    if (says(reply, "done"))
        result = COPY_DONE;
    else if (says(reply, "empty"))
        result = COPY_IS_EMPTY;
    else if (says(reply, "others"))
        result = COPY_IS_OTHERS;
    else
        fail(redis, reply->type == REDIS_REPLY_ERROR ? reply->str : "its reply makes no sense");
    freeReplyObject(reply);
    return result;
}

enum copy_result journal_redis_probe(struct copy *copy, unsigned patience_ms)
{
    struct redis *redis = (struct redis *)copy;
    struct words words = script_call(redis, probe_script, 0);

    return result_of(redis, ask(redis, &words, patience_ms));
}

/* False without memory. */
static bool take_field(struct redis *redis, redisReply *name, const redisReply *value,
                       struct batch *pages)
{
    if (name->type != REDIS_REPLY_STRING || value->type != REDIS_REPLY_STRING)
        return true;

    char *slash = strchr(name->str, '/');

    if (says(name, "term"))
        text_copy(redis->term, sizeof redis->term, value->str);
    else if (says(name, "stamp"))
        pages->stamp = strtoll(value->str, NULL, 10);
    if (!slash)
        return true;
    *slash = '\0';
    return batch_add_page(pages, name->str, slash + 1, value->str, value->len);
}

/* In milliseconds. False after a fault. */
static bool read_clock(struct redis *redis, unsigned patience_ms, long long *now)
{
    struct words words = script_call(redis, clock_script, 0);
    redisReply *reply = ask(redis, &words, patience_ms);

    if (!reply || reply->type != REDIS_REPLY_INTEGER || reply->integer > LLONG_MAX - UINT_MAX) {
        result_of(redis, reply);
        return false;
    }
    *now = reply->integer;
    freeReplyObject(reply);
    return true;
}

static enum copy_result claim(struct redis *redis, bool by_force, unsigned patience_ms,
                              struct batch *pages)
{
    char deadline[NUMBER_TEXT_SIZE];
    long long now;

    if (!read_clock(redis, patience_ms, &now))
        return COPY_FAILED;

    struct words words = script_call(redis, claim_script, 2);

    snprintf(deadline, sizeof deadline, "%lld", now + patience_ms);
    add(&words, by_force ? "force" : "");
    add(&words, deadline);

    redisReply *reply = ask(redis, &words, patience_ms);
    bool has_all = true;

    if (reply && reply->type == REDIS_REPLY_INTEGER) {
        redis->lease_end = reply->integer;
        freeReplyObject(reply);
        return COPY_IS_OTHERS;
    }
    if (!reply || reply->type != REDIS_REPLY_ARRAY)
        return result_of(redis, reply);
    for (size_t i = 0; i + 1 < reply->elements; i += 2)
        has_all = take_field(redis, reply->element[i], reply->element[i + 1], pages) && has_all;
    freeReplyObject(reply);
    if (!has_all) {
        redis->term[0] = '\0';
        fail(redis, strerror(ENOMEM));
    }
    return has_all ? COPY_DONE : COPY_FAILED;
}

enum copy_result journal_redis_claim(struct copy *copy, bool by_force, unsigned patience_ms,
                                     struct batch *pages)
{
    return claim((struct redis *)copy, by_force, patience_ms, pages);
}

/* We are serving already, so we yield only to a lease that is being renewed: a dead machine's last
 * write may have waited in a stalled Redis. */
static enum copy_result claim_late(struct redis *redis)
{
    struct batch *found = &redis->copy.found;
    long long earlier_end = redis->lease_end;
    /* Short, so that after a partition the lease is seen before it can lapse. */
    enum copy_result result = claim(redis, false, REDIS_SHORT_PATIENCE_MS, found);

    if (result == COPY_DONE && found->count > 0)
        return COPY_HAS_PAGES;
    batch_clear(found);
    if (result == COPY_IS_OTHERS && redis->lease_end > 0 &&
        (earlier_end == 0 || earlier_end == redis->lease_end)) {
        fail(redis, "the other machine's lease has not ended");
        return COPY_FAILED;
    }
    return result;
}

static enum copy_result write_batch(struct copy *copy, const struct batch *batch)
{
    struct redis *redis = (struct redis *)copy;
    char stamp[NUMBER_TEXT_SIZE];

    enum copy_result claimed = redis->term[0] ? COPY_DONE : claim_late(redis);

    if (claimed != COPY_DONE)
        return claimed;

    struct words words = script_call(redis, write_script, 3 + 4 * batch->count);

    snprintf(stamp, sizeof stamp, "%" PRId64, batch->stamp);
    add(&words, redis->term);
    add(&words, stamp);
    add(&words, batch->is_whole ? "whole" : "");
    for (size_t i = 0; i < batch->count; i++) {
        const struct batch_item *item = &batch->items[i];

        add(&words, item->is_removal ? "remove" : "put");
        add(&words, item->sheet->kind);
        add(&words, item->sheet->id);
        add_bytes(&words, item->sheet->text, item->is_removal ? 0 : item->sheet->length);
    }
    return result_of(redis, ask(redis, &words, REDIS_PATIENCE_MS));
}

static void free_redis(struct copy *copy)
{
    redisFree(((struct redis *)copy)->connection);
    batch_clear(&copy->found);
    free(copy);
}

struct copy *journal_redis_new(const struct journal_config *settings, const char *machine)
{
    size_t password_size = strlen(settings->password) + 1;
    struct redis *redis = calloc(1, sizeof *redis + password_size);
    struct address_text pair = ip_text(settings->virtual_address.ip);

    if (!redis)
        return NULL;
    redis->copy = (struct copy){.name = "redis",
                                .pulse_ms = PULSE_MS,
                                .is_remote = true,
                                .write = write_batch,
                                .free = free_redis};
    redis->server = settings->redis;
    snprintf(redis->hash_key, sizeof redis->hash_key, KEY_PREFIX "%s:journal", pair.text);
    snprintf(redis->lease_key, sizeof redis->lease_key, KEY_PREFIX "%s:lease", pair.text);
    snprintf(redis->lease_ms, sizeof redis->lease_ms, "%d", REDIS_LEASE_MS);
    text_copy(redis->machine, sizeof redis->machine, machine);
    memcpy(redis->password, settings->password, password_size);
    return &redis->copy;
}
