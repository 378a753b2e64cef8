/* The number of elements in an array. */
#pragma once

#define LENGTH_OF(array) (sizeof(array) / sizeof((array)[0]))
