/* What the fuzz targets share. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* libFuzzer's entry. The same input must always take the same path. */
/* NOLINTNEXTLINE(readability-identifier-naming) */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define CHECK(condition) ((condition) ? (void)0 : check_failed(#condition, __FILE__, __LINE__))

_Noreturn void check_failed(const char *condition, const char *file, int line);

bool lies_within(const void *part, size_t part_length, const void *whole, size_t whole_length);
bool is_printable(const char *string);
/* Whether each line ends with CRLF, and neither CR nor LF stands anywhere else. */
bool is_whole_lines(const char *string);

/* An input that is read as a script of steps. */
struct script {
    const uint8_t *next;
    size_t left;
};

/* 0 once the script has ended. */
uint8_t script_octet(struct script *script);
/* A copy in a block of its own, so that ASan sees a step beyond it. The caller frees it. `length`
 * is cut to what is left. */
uint8_t *script_octets(struct script *script, size_t *length);
