// QEMU's mps2-an386, for one thread.
#pragma once

#include "g1gc.h"

extern const g1gc_port board_port;

// Nanoseconds, which under `-icount` are instructions. It wraps after 171 seconds.
uint64_t board_now(void *unused);
void board_print(const char *text);
// Eight digits.
void board_print_hex(uint32_t number);
