/* The deterministic simulation: see docs/simulation.md. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "run.h"
#include "tally.h"

enum {
    CALLS_OF_A_SEED = 250,
    EXIT_USAGE = 2,
};

struct outcome *outcome;

/* A process of its own gives each seed the same beginning, and lets the others outlive a crash. */
static bool passes(struct run run)
{
    int status = 0;

    run.calls = CALLS_OF_A_SEED;
    fflush(stdout);

    pid_t child = fork();

    if (child == 0) {
        setvbuf(stdout, NULL, _IOLBF, 0);
        run_seed(&run);
        exit(EXIT_SUCCESS);
    }
    if (child > 0 && waitpid(child, &status, 0) == child && status == 0)
        return true;
    printf("seed %" PRIu64 " failed%s; to see how: simulate trace %" PRIu64 "\n", run.seed,
           WIFSIGNALED(status) ? " by a signal" : "", run.seed);
    return false;
}

static bool passes_plainly(uint64_t seed)
{
    return passes((struct run){seed});
}

static bool ignores_the_wall_clock(uint64_t seed)
{
    if (!passes_plainly(seed))
        return false;

    uint64_t steady = outcome->wire_digest;

    if (!passes((struct run){seed, .steps_wall_clock = true}))
        return false;
    if (outcome->wire_digest != steady)
        printf("seed %" PRIu64 ": clock: steps of the wall clock change the messages\n", seed);
    return outcome->wire_digest == steady;
}

static bool report_tallies(void)
{
    static const char *const names[] = {
#define X(id, name) name,
        TALLY_TABLE(X)
#undef X
    };
    bool met_everything = true;

    for (size_t i = 0; i < TALLY_KINDS; i++) {
        printf("%12" PRIu64 " %s\n", outcome->tallies[i], names[i]);
        met_everything &= outcome->tallies[i] > 0;
    }
    if (!met_everything)
        puts("some things never happened, so these seeds prove too little");
    return met_everything;
}

static uint64_t count_failures(bool (*test)(uint64_t), uint64_t first, uint64_t last)
{
    uint64_t failures = 0;

    for (uint64_t seed = first; seed <= last; seed++)
        failures += !test(seed);
    printf("%" PRIu64 " of %" PRIu64 " seeds failed\n", failures, last - first + 1);
    return failures;
}

static bool read_seed(const char *text, uint64_t *seed)
{
    char *end;

    *seed = strtoull(text, &end, 10);
    return end > text && !*end && *seed <= UINT32_MAX;
}

int main(int argc, char **argv)
{
    uint64_t first = 0;
    uint64_t last = 0;
    bool has_seed = argc > 2 && read_seed(argv[2], &first);
    bool has_range = has_seed && argc == 4 && read_seed(argv[3], &last) && first <= last;

    outcome =
        mmap(NULL, sizeof *outcome, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (outcome == MAP_FAILED)
        return EXIT_FAILURE;
    if (has_seed && argc == 3 && strcmp(argv[1], "trace") == 0)
        return !passes((struct run){first, .traced = true});
    if (has_range && strcmp(argv[1], "clock") == 0)
        return count_failures(ignores_the_wall_clock, first, last) > 0;
    if (has_range && strcmp(argv[1], "run") == 0) {
        uint64_t failures = count_failures(passes_plainly, first, last);

        return !report_tallies() || failures > 0;
    }
    fputs("usage: simulate run FIRST_SEED LAST_SEED\n"
          "       simulate clock FIRST_SEED LAST_SEED\n"
          "       simulate trace SEED\n",
          stderr);
    return EXIT_USAGE;
}
