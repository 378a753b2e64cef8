/* The far end of an E1 pseudowire, which tests/wire/harness/converter.py drives.
 *
 *     e1peer raw|user|network SOCKET CAPTURE TIMESLOT-MASK D-CHANNEL MILLISECONDS RTP-HEADER
 *
 * SOCKET and CAPTURE are inherited descriptors. It prints "frame HEX" for each frame of the
 * D channel. As `user` or `network` it also runs libpri there. It obeys these lines, and those
 * of exchange.h, until its input ends:
 *
 *     frame HEX
 *     play TIMESLOT HEX
 *     faults DROP-EVERY SWAP-EVERY DAMAGE-EVERY FLAGS PULLED
 */
#include <err.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "exchange.h"
#include "wire.h"

enum {
    MOST_WORDS = 6,
    LONGEST_LINE = 1 << 17,
};

static bool runs_libpri;

static unsigned number_in(const char *word)
{
    return (unsigned)strtoul(word, NULL, 10);
}

/* Turns hexadecimal into octets where it stands, and returns their number. */
static size_t decode(char *word)
{
    size_t length = strlen(word) / 2;

    for (size_t i = 0; i < length; i++)
        word[i] = (char)strtoul((char[]){word[2 * i], word[2 * i + 1], '\0'}, NULL, 16);
    return length;
}

static void on_frame(const uint8_t *frame, size_t length)
{
    printf("frame ");
    for (size_t i = 0; i < length; i++)
        printf("%02x", frame[i]);
    printf("\n");
    if (runs_libpri)
        exchange_receive(frame, length);
}

static bool obey(char *line)
{
    char *words[MOST_WORDS];

    for (int i = 0; i < MOST_WORDS; i++)
        words[i] = line ? strsep(&line, " ") : "";
    if (strcmp(words[0], "frame") == 0)
        return wire_send_frame((uint8_t *)words[1], decode(words[1]));
    if (strcmp(words[0], "play") == 0)
        return wire_play(number_in(words[1]), (uint8_t *)words[2], decode(words[2]));
    if (strcmp(words[0], "faults") == 0) {
        wire_set_faults(&(struct wire_faults){
            .drop_every = number_in(words[1]),
            .swap_every = number_in(words[2]),
            .damage_every = number_in(words[3]),
            .flags = (uint8_t)number_in(words[4]),
            .is_pulled = number_in(words[5]),
        });
        return true;
    }
    return runs_libpri && exchange_command(words);
}

/* Returns false at the end of the input. */
static bool read_commands(void)
{
    static char input[LONGEST_LINE];
    static size_t length;
    ssize_t count = read(STDIN_FILENO, input + length, sizeof(input) - length);
    char *end;

    if (count <= 0)
        return false;
    length += (size_t)count;
    while ((end = memchr(input, '\n', length))) {
        *end++ = '\0';
        if (!obey(input))
            printf("refused %s\n", input);
        length -= (size_t)(end - input);
        memmove(input, end, length);
    }
    return true;
}

static int start_clock(unsigned milliseconds)
{
    struct timespec period = {.tv_nsec = (long)milliseconds * 1000000};
    int timer = timerfd_create(CLOCK_MONOTONIC, 0);

    if (timer < 0 || timerfd_settime(timer, 0, &(struct itimerspec){period, period}, NULL) < 0)
        err(EXIT_FAILURE, "timerfd");
    return timer;
}

/* After a stall every packet that was due is sent, so the gateway sees jitter and no drift. */
static void tick(int timer)
{
    uint64_t due;

    if (read(timer, &due, sizeof(due)) != sizeof(due))
        err(EXIT_FAILURE, "timerfd");
    while (due-- > 0)
        wire_send_packet();
    wire_receive_packets();
    if (runs_libpri)
        exchange_run_timers();
}

int main(int argc, char *argv[])
{
    if (argc != 8)
        errx(EXIT_FAILURE, "wrong arguments: see the head of tests/e1peer/main.c");
    struct wire_settings settings = {
        .socket = (int)number_in(argv[2]),
        .capture = (int)number_in(argv[3]),
        .timeslots = number_in(argv[4]),
        .d_channel = number_in(argv[5]),
        .milliseconds = number_in(argv[6]),
        .has_rtp_header = number_in(argv[7]),
        .on_frame = on_frame,
    };
    runs_libpri = strcmp(argv[1], "raw") != 0;
    if (!wire_open(&settings) || (runs_libpri && !exchange_open(strcmp(argv[1], "network") == 0)))
        errx(EXIT_FAILURE, "out of memory");

    struct pollfd sources[] = {{start_clock(settings.milliseconds), POLLIN},
                               {STDIN_FILENO, POLLIN}};
    while (poll(sources, 2, -1) > 0) {
        if (sources[0].revents)
            tick(sources[0].fd);
        if (sources[1].revents && !read_commands())
            return EXIT_SUCCESS;
        fflush(stdout);
    }
    err(EXIT_FAILURE, "poll");
}
