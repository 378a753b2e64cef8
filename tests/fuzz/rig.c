#include "rig.h"

#include <re.h>
#include <stdio.h>

#include "bare_host.h"
#include "base/counters.h"
#include "base/text.h"
#include "fuzz.h"
#include "recorder/shelf.h"
#include "store/store.h"

enum {
    LONGEST_CLEARING_MS = 300000,
};

const char *rig_further_sections = "";
unsigned rig_records;
static struct shelf *shelf;

static const char site[] =
    "[gateway]\nstate_dir = unused\nhttp = 127.0.0.1:8060\n[trace]\nbuffer = 64KiB\n"
    "[peer nss]\nprofile = gsmr\nlisten = 127.0.0.1\naddress = 127.0.0.2\nheartbeat = off\n"
    "domain = nss.example\nlocal_domain = fts.example\nmax_calls = 2\n"
    "[peer desks]\nprofile = sip\nlisten = 127.0.0.1\naddress = 127.0.0.3\nsrtp = optional\n"
    "[console north]\nnumbers = 300\nlisten = 127.0.0.1\naddress = 127.0.0.4\nheartbeat = off\n"
    "[recorder log]\nlisten = 127.0.0.1\naddress = 127.0.0.5\nheartbeat = 30s\n"
    "[route office]\nnumber = 2*\nto = desks\n"
    "[route room]\nnumber = 3*\nto = consoles\nrecord = log\n"
    "[route trains]\nto = nss\n";

static struct config *configuration(void)
{
    static struct config *config;

    if (config)
        return config;

    FILE *file = fopen("site.conf", "we");

    CHECK(file && fprintf(file, "%s%s", site, rig_further_sections) > 0 && fclose(file) == 0);
    config = config_load("site.conf", stderr);
    CHECK(config);
    return config;
}

/* Tables for thousands of calls would take most of each run to set up and to empty. */
int full_hash(struct hash **table, uint32_t buckets) __asm__("__real_hash_alloc");
int small_hash(struct hash **table, uint32_t buckets) __asm__("__wrap_hash_alloc");

int small_hash(struct hash **table, uint32_t buckets)
{
    return full_hash(table, MIN(buckets, 4));
}

bool store_save_record(struct store *store, const struct call_record *record,
                       struct store_receipt *receipt)
{
    (void)store;
    (void)record;
    (void)receipt;
    rig_records++;
    return false;
}

struct gateway *rig_start(struct journal *journal, bool neighbours_answer)
{
    struct gateway *gateway = NULL;

    bare_host_reset();
    rig_records = 0;
    rig_neighbours_answer = neighbours_answer;
    shelf = shelf_new(1000, 1 << 20);

    struct gateway_parts parts = {.shelf = shelf, .journal = journal};

    CHECK(gateway_start(&gateway, configuration(), &parts) == 0);
    return gateway;
}

void rig_call(const char *number)
{
    TEXT_ON_STACK(invite, 1024);

    text_format(&invite,
                "INVITE sip:%s@fts.example;user=gsmr SIP/2.0\r\n"
                "Via: SIP/2.0/UDP 127.0.0.2;branch=z9hG4bK%s\r\nCall-ID: %s\r\nCSeq: 1 INVITE\r\n"
                "From: <sip:100@nss.example;user=gsmr>;tag=1\r\nTo: <sip:%s@fts.example>\r\n",
                number, number, number, number);
    text_add(&invite,
             "Contact: <sip:100@127.0.0.2>\r\nResource-Priority: q735.2\r\nSupported: timer\r\n"
             "User-to-User: 0005022143\r\nContent-Type: application/sdp\r\n\r\n"
             "v=0\r\nc=IN IP4 127.0.0.2\r\nm=audio 4000 RTP/AVP 8\r\n");
    rig_deliver((struct address){RIG_NSS_IP, 5060}, invite.start, invite.length);
    clock_advance(100);
}

void rig_stop(struct gateway *gateway)
{
    gateway_begin_shutdown(gateway);
    clock_advance(LONGEST_CLEARING_MS);
    rig_neighbours_answer = false; /* so that no answer to a heartbeat is on its way */
    clock_advance(1);

    struct gateway_status status = gateway_status(gateway);

    CHECK(status.calls == 0 && status.recordings == 0 && status.dialogs == 0);
    CHECK(status.transactions == 0 && status.ports == 0);
    CHECK(status.timers == 0);
    CHECK(counter_value(COUNT_INTERNAL_ERRORS) == 0);
    gateway_free(gateway);
    shelf_free(shelf);
}
