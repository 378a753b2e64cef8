/* The simulated world of one seed: its clock, its events, its dice and its memory. Each seed runs
 * in a process of its own, so nothing here is ever freed. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    SECOND = 1000,
};

/* What the seed has chosen to go wrong. Chances are in thousandths. */
struct weather {
    unsigned loss;
    unsigned duplication;
    unsigned lateness;
    unsigned failing_allocations;
    bool outages;
    bool reloads;
    bool kills;
};

struct world {
    uint64_t seed;
    uint64_t now;
    int64_t wall_clock_offset;
    bool traced;
    struct weather weather;
    uint64_t wire_digest; /* of every datagram that the gateway has sent, and when */
    uint64_t last_kill;   /* 0 before the first */
};

extern struct world world;

void world_begin(uint64_t seed);

void world_note_kill(void);
bool killed_between(uint64_t from, uint64_t until);

/* The next number of a stream that began as `*state`. */
uint64_t dice_next(uint64_t *state);
unsigned between(unsigned lowest, unsigned highest);
bool chance(unsigned thousandths);
#define ONE_OF(...)                                                                                \
    ((const char *[]){                                                                             \
        __VA_ARGS__}[between(0, sizeof(const char *[]){__VA_ARGS__} / sizeof(char *) - 1)])

typedef void event_handler(void *owner);

/* An event cannot be withdrawn: its handler looks whether it still matters. */
void after(uint64_t delay_ms, event_handler *handler, void *owner);
bool events_next(uint64_t *moment);
void events_run_one(void);

/* Zeroed, and never NULL. */
void *keep(size_t size);
char *printed(const char *format, ...) __attribute__((format(printf, 1, 2)));

uint64_t digest(uint64_t so_far, const char *text);
/* A number that is remembered under these four texts. It starts as 0. */
uint64_t *note(const char *kind, const char *a, const char *b, const char *c);

void say(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Ends the run. `invariant` is its name in docs/simulation.md. */
_Noreturn void breach(const char *invariant, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
