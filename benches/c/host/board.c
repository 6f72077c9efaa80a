// board.h on a POSIX host.

#include "../board.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

uint64_t board_now(void *unused) {
    (void)unused;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static size_t only_thread(void *unused) {
    (void)unused;
    return 1;
}

const g1gc_port board_port = {.now = board_now, .thread = only_thread};

void board_print(const char *text) { fputs(text, stdout); }

void board_print_hex(uint32_t number) { printf("%08" PRIx32, number); }

void g1gc_fatal(const char *message) {
    fprintf(stderr, "%s\n", message);
    exit(1);
}
