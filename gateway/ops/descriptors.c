#include "ops/descriptors.h"

#include <fcntl.h>
#include <stdint.h>
#include <sys/resource.h>
#include <unistd.h>

#include "http/server.h"

enum {
    SPARE_DESCRIPTORS = 128, /* control clients, name look-ups, the signalling loop */
    DESCRIPTORS_PER_MEDIA_THREAD = 5,
    STRANGERS_CONNECTIONS = 128,
    DESCRIPTORS_PER_PEER = 4, /* listening sockets, and a connection each way */
    DESCRIPTORS_PER_E1 = 60,  /* each B channel's circuit, and the one that it replaces */
    PORTS_PER_CALL = 4,
    PORTS_PER_RECORDER = 4, /* of one call */
    SPOOL_FILES_PER_CALL = 1,
};

static bool has_enough;

void descriptors_reserve_standard(void)
{
    int descriptor = 0;

    do
        descriptor = open("/dev/null", O_RDWR);
    while (descriptor >= 0 && descriptor <= STDERR_FILENO);
    if (descriptor >= 0)
        close(descriptor);
}

/* Returns the limit that is now in force. */
static rlim_t raise_limit(rlim_t wanted)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return 0;
    if (limit.rlim_cur >= wanted)
        return limit.rlim_cur;

    /* Only a privileged process may pass its hard limit. */
    if (wanted > limit.rlim_max && setrlimit(RLIMIT_NOFILE, &(struct rlimit){wanted, wanted}) == 0)
        return wanted;

    struct rlimit raised = {wanted < limit.rlim_max ? wanted : limit.rlim_max, limit.rlim_max};

    return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : limit.rlim_cur;
}

static rlim_t for_peers(const struct config *config)
{
    rlim_t descriptors = config->peer_count * DESCRIPTORS_PER_PEER;

    for (size_t i = 0; i < config->peer_count; i++)
        descriptors += config->peers[i].profile == PROFILE_DSS1 ? DESCRIPTORS_PER_E1 : 0;
    return descriptors;
}

void descriptors_raise_limit(const struct config *config)
{
    const struct media_config *media = &config->media;
    size_t recorders = config->recording.most_recorders;
    rlim_t per_call =
        PORTS_PER_CALL + recorders * PORTS_PER_RECORDER + (recorders ? SPOOL_FILES_PER_CALL : 0);
    rlim_t ports = ((rlim_t)media->last_port - media->first_port + 1) * per_call / PORTS_PER_CALL;
    rlim_t others = SPARE_DESCRIPTORS + STRANGERS_CONNECTIONS +
                    (config->gateway.http.port ? HTTP_MAX_CONNECTIONS : 0) + for_peers(config) +
                    (rlim_t)media->threads * DESCRIPTORS_PER_MEDIA_THREAD;
    rlim_t limit = raise_limit(ports + others);

    has_enough = limit >= ports + others;
    if (!has_enough)
        log_warning(NULL,
                    "the limit of %ju open files leaves room for about %ju calls; raise it to %ju "
                    "(ulimit -n, LimitNOFILE) or narrow [media] ports",
                    (uintmax_t)limit, (uintmax_t)(limit > others ? (limit - others) / per_call : 0),
                    (uintmax_t)(ports + others));
}

bool descriptors_suffice(void)
{
    return has_enough;
}
