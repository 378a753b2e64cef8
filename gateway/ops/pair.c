#include "ops/pair.h"

#include <errno.h>
#include <netinet/in.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/array.h"
#include "base/counters.h"
#include "base/host.h"
#include "journal/file.h"
#include "journal/redis.h"
#include "ops/commands.h"
#include "ops/views.h"

enum {
    LOOK_PERIOD_MS = 20,
    PROBE_PERIOD_MS = 1000,
    DISCARD_PORT = 9,
};

/* Sends nothing. With ip_nonlocal_bind, only the connect() fails. If the question cannot be asked,
 * the answer is `if_unknown`. */
static bool is_on_this_machine(uint32_t ip, bool if_unknown)
{
    struct sockaddr_in own = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(ip)};
    struct sockaddr_in itself = {AF_INET, htons(DISCARD_PORT), own.sin_addr};
    int probe = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (probe < 0)
        return if_unknown;

    bool is_here = bind(probe, (struct sockaddr *)&own, sizeof own) == 0 &&
                   connect(probe, (struct sockaddr *)&itself, sizeof itself) == 0;
    bool is_known = is_here || errno == EADDRNOTAVAIL || errno == ENETUNREACH || errno == EINVAL;

    close(probe);
    return is_known ? is_here : if_unknown;
}

/* keepalived adds several addresses one after another. Returns 0 if it has them all. */
static uint32_t missing_listen_address(const struct config *config)
{
    for (size_t i = 0; i < config->peer_count; i++) {
        uint32_t ip = config->peers[i].listen.ip;

        if (ip && !is_on_this_machine(ip, false))
            return ip;
    }
    return 0;
}

static void watch_over(void *owner)
{
    struct pair *pair = owner;
    uint32_t ip = (*pair->config)->journal.virtual_address.ip;

    if (!is_on_this_machine(ip, true)) {
        log_warning(NULL, "stepping down: %s has left this machine", ip_text(ip).text);
    } else if (journal_is_deposed(pair->journal)) {
        log_warning(NULL, "stepping down: the other machine has taken the journal");
    } else {
        timer_start(&pair->look, LOOK_PERIOD_MS, watch_over, pair);
        return;
    }
    pair->on_ousted(pair->owner);
}

/* From now on the other machine may change the calls, so our own copy of them is of no use. */
static void stand_by(struct pair *pair, bool is_kept_out)
{
    const struct config *config = *pair->config;
    struct address_text address = ip_text(config->journal.virtual_address.ip);

    if (pair->waiting == PAIR_STARTING)
        journal_file_discard(config->gateway.state_dir);
    if (is_kept_out && pair->waiting != PAIR_KEPT_OUT)
        log_warning(NULL, "standing by: %s is here, but the other machine is serving",
                    address.text);
    else if (!is_kept_out && pair->waiting != PAIR_WITHOUT_ADDRESS)
        log_info(NULL, "standing by until %s comes to this machine", address.text);
    pair->waiting = is_kept_out ? PAIR_KEPT_OUT : PAIR_WITHOUT_ADDRESS;
}

static void note_health(struct pair *pair, enum copy_result result)
{
    if (result != COPY_FAILED) {
        alarm_clear(&pair->redis_failing);
        return;
    }
    count(COUNT_JOURNAL_ERRORS);
    alarm_raise(&pair->redis_failing, ALARM_JOURNAL_FAILING, pair->redis->name, "%s",
                pair->redis->fault);
}

static void take_turn(struct pair *pair, struct batch *pages)
{
    struct copy *redis = pair->redis;

    alarm_clear(&pair->redis_failing); /* the journal has its own */
    pair->redis = NULL;

    int error =
        journal_open_shared(&pair->journal, (*pair->config)->gateway.state_dir, redis, pages);

    if (error)
        log_error(NULL, "cannot start the journal: %s", strerror(error));
    else
        timer_start(&pair->look, LOOK_PERIOD_MS, watch_over, pair);
    pair->on_turn(pair->owner, pair->journal);
}

/* An address that arrives is keepalived's word that the other machine is gone. One that was already
 * here may be left over from before a partition, so it proves nothing. */
static bool try_to_serve(struct pair *pair)
{
    bool has_arrived = pair->waiting == PAIR_WITHOUT_ADDRESS;
    struct batch pages = {0};
    enum copy_result result =
        journal_redis_claim(pair->redis, has_arrived,
                            has_arrived ? REDIS_PATIENCE_MS : REDIS_SHORT_PATIENCE_MS, &pages);

    /* The standby's connection may have broken since its last probe. */
    if (result == COPY_FAILED && has_arrived && !pair->redis_failing.stands) {
        batch_clear(&pages);
        result = journal_redis_claim(pair->redis, true, REDIS_SHORT_PATIENCE_MS, &pages);
    }
    if (result == COPY_IS_OTHERS || (result == COPY_FAILED && pair->waiting == PAIR_KEPT_OUT)) {
        batch_clear(&pages);
        note_health(pair, result);
        stand_by(pair, true);
        return false;
    }
    if (result == COPY_FAILED)
        log_error(NULL, "serving without the journal in redis: %s", pair->redis->fault);
    if (pair->waiting != PAIR_STARTING) {
        count(COUNT_TAKEOVERS);
        log_warning(NULL, "taking over");
    }
    take_turn(pair, &pages);
    return true;
}

static void await_turn(void *owner)
{
    struct pair *pair = owner;
    const struct config *config = *pair->config;
    bool has_address = is_on_this_machine(config->journal.virtual_address.ip, false);
    uint32_t missing = has_address ? missing_listen_address(config) : 0;

    if (has_address && !missing && try_to_serve(pair))
        return;
    if (missing && !pair->is_blocked)
        log_warning(NULL, "cannot serve until %s is on this machine too", ip_text(missing).text);
    pair->is_blocked = has_address;
    if (!has_address) {
        /* At the start, the control socket is not to wait for Redis. */
        if (pair->waiting != PAIR_STARTING && host_now() >= pair->probe_due) {
            note_health(pair, journal_redis_probe(pair->redis, REDIS_SHORT_PATIENCE_MS));
            pair->probe_due = host_now() + PROBE_PERIOD_MS;
        }
        stand_by(pair, false);
    }
    timer_start(&pair->look, LOOK_PERIOD_MS, await_turn, pair);
}

static json_t *run_status(const struct request *request)
{
    const struct pair *pair = request->owner;

    return view_standby(!pair->is_blocked, host_now() - pair->started);
}

int pair_start(struct pair *pair, int state_lock)
{
    static const struct command commands[] = {{"status", 0, run_status, .on_standby = true}};
    static struct command_set set = {commands, LENGTH_OF(commands)};
    TEXT_ON_STACK(machine, 128);
    struct stat lock;

    if (fstat(state_lock, &lock) != 0)
        return errno;
    /* Only one process at a time holds that file, so a lease in this name was our forerunner's. */
    text_format(&machine, "%.36s/%ju/%ju", host_clock_name(), (uintmax_t)lock.st_dev,
                (uintmax_t)lock.st_ino);
    pair->redis = journal_redis_new(&(*pair->config)->journal, machine.start);
    if (!pair->redis)
        return ENOMEM;
    set.owner = pair;
    commands_add(&set);
    pair->started = host_now();
    pair->look.standing = true;
    await_turn(pair);
    return 0;
}

void pair_stop(struct pair *pair)
{
    timer_stop(&pair->look);
    alarm_clear(&pair->redis_failing);
    if (pair->redis)
        pair->redis->free(pair->redis);
    pair->redis = NULL;
}
