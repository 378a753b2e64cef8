/* Prints flat JSON objects as the lines of a CSV file (RFC 4180) in which a spreadsheet finds no
 * formula. Both functions are false if memory ran out. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

bool csv_print_heading(json_t *object);
/* An array of words shares one cell, between spaces. */
bool csv_print_row(json_t *object);
