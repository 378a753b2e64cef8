/* A SIPREC server that accepts everything, and counts the packets that it gets. */
#pragma once

#include <stdint.h>

void recorder_open(const char *subnet);
void recorder_run(void);
uint64_t recorder_packets(void);
