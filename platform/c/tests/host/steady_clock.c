// The POSIX port on a machine whose time of day is set back by an hour in the middle of each wait.

#define _POSIX_C_SOURCE 200809L

#include "g1gc_posix.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

int __real_clock_gettime(clockid_t clock, struct timespec *time);

// The linker puts this in place of `clock_gettime`. The kernel's time of day is an hour behind it.
int __wrap_clock_gettime(clockid_t clock, struct timespec *time) {
    int result = __real_clock_gettime(clock, time);
    time->tv_sec += clock == CLOCK_REALTIME ? 3600 : 0;
    return result;
}

void g1gc_fatal(const char *message) {
    puts(message);
    abort();
}

static bool never(const void *condition) { return condition != NULL; }

int main(void) {
    enum { WAIT_NS = 2000000, PATIENCE_SECONDS = 30 };
    // Its signal ends the program if the wait does not.
    alarm(PATIENCE_SECONDS);
    uint64_t start = g1gc_posix_port.now(NULL);
    g1gc_posix_port.wait(NULL, G1GC_CHANNEL_WORK, WAIT_NS, never, NULL);
    return g1gc_posix_port.now(NULL) - start >= WAIT_NS ? EXIT_SUCCESS : EXIT_FAILURE;
}
