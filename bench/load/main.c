/* The callers, callees and recorder of the benchmark, in one thread. SIPp would need a core of its
 * own for a fraction of the rate, and cannot time a packet.
 *
 * It takes one command a line, and answers each with its counts so far, as a line of JSON:
 *
 *     dial routine|standing|emergency RATE COUNT HOLD_MS
 *     codec PCMA|PCMU
 *     talk on|off
 *     report
 */
#include <err.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

#include "callee.h"
#include "caller.h"
#include "clock.h"
#include "recorder.h"
#include "sip.h"
#include "voice.h"

enum {
    MOST_WORDS = 5
};

static unsigned number(const char *word)
{
    char *end;
    unsigned long value = strtoul(word, &end, 10);

    if (*end || value > INT32_MAX)
        errx(2, "\"%s\" is not a number", word);
    return (unsigned)value;
}

static bool obey(char **words, size_t count)
{
    if (count == 5 && strcmp(words[0], "dial") == 0)
        return caller_dial(words[1], number(words[2]), number(words[3]), number(words[4]));
    if (count == 2 && strcmp(words[0], "codec") == 0)
        return callee_set_codec(words[1]);
    if (count == 2 && strcmp(words[0], "talk") == 0) {
        voices_talk(strcmp(words[1], "on") == 0);
        return true;
    }
    return count == 1 && strcmp(words[0], "report") == 0;
}

static void report(void)
{
    printf("{\"calls\": {");
    caller_report();
    printf("}, \"voice\": {");
    voices_report();
    printf("}, \"overruns\": %" PRIu64 ", \"recorded\": %" PRIu64 "}\n", stations_overruns(),
           recorder_packets());
    fflush(stdout);
}

/* False at the end of the input. */
static bool take_command(void)
{
    char line[128];
    char *words[MOST_WORDS + 1];
    char *rest = line;
    size_t count = 0;

    if (!fgets(line, sizeof line, stdin))
        return false;
    while (count <= MOST_WORDS && (words[count] = strtok_r(rest, " \n", &rest)))
        count++;
    if (!obey(words, count))
        errx(2, "bad command \"%s\"", count > 0 ? words[0] : "");
    report();
    return true;
}

int main(int argc, char **argv)
{
    struct pollfd commands = {.fd = fileno(stdin), .events = POLLIN};

    if (argc != 3)
        errx(2, "usage: load SUBNET PATIENCE_MS, such as 127.14.0 4000");
    pending_set_patience(number(argv[2]));
    caller_open(argv[1]);
    callee_open(argv[1]);
    recorder_open(argv[1]);
    voices_open(argv[1]);
    setvbuf(stdin, NULL, _IONBF, 0); /* or poll() would miss a line that has been read ahead */
    prctl(PR_SET_TIMERSLACK, 1);
    do {
        bool is_behind = voices_run();

        caller_run();
        callee_run();
        recorder_run();
        timers_run();

        long pause_us = is_behind ? 0 : (long)(VOICE_TICK_US - monotonic_us() % VOICE_TICK_US);

        ppoll(&commands, 1, &(struct timespec){.tv_nsec = pause_us * 1000}, NULL);
    } while (!commands.revents || take_command());
    return 0;
}
