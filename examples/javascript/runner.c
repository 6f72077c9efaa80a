// The firmware of `cargo xtask js`, for QEMU's mps2-an386. Newlib's semihosting gives it the host's
// files and console.
//
// It reads the file `job`, whose first line has the numbers of an `engine_setup`, and whether to
// print figures. The next line has g1gc's options. Then each script has a line with its size and its
// name, its text, and a zero byte.

#include "engine.h"
#include "g1gc.h"

#include <stdlib.h>
#include <string.h>

#define SRAM ((void *)0x20000000)
#define TIMER ((volatile struct { uint32_t control, value, reload; } *)0x40000000)

// Under `-icount`, a nanosecond is one instruction.
enum { NS_PER_COUNT = 40, TIMER_ON = 1 };
enum { EXIT_ERROR = 1, EXIT_BAD_JOB = 2, EXIT_OUT_OF_MEMORY = 3, EXIT_BROKEN = 4 };

static uint32_t longest_stall;

void firmware_write(const char *text, size_t size) { fwrite(text, 1, size, stdout); }

uint64_t firmware_now_ns(void) { return (uint64_t)~TIMER->value * NS_PER_COUNT; }

static _Noreturn void stop(int status, const char *message) {
    fflush(stdout);
    fprintf(stderr, "%s\n", message);
    exit(status);
}

void g1gc_fatal(const char *message) { stop(EXIT_BROKEN, message); }

// A stall is one call into the collector, by this firmware's own stopwatch.
static void end_stall(uint32_t start) {
    uint32_t counts = start - TIMER->value;
    if (counts > longest_stall) longest_stall = counts;
}

#define TIMED(call)                                                                                \
    do {                                                                                           \
        uint32_t start = TIMER->value;                                                             \
        call;                                                                                      \
        end_stall(start);                                                                          \
    } while (0)

#ifdef OWN_COLLECTOR
void own_collect(JSContext *ctx);

void JS_GC(JSContext *ctx) { TIMED(own_collect(ctx)); }
#else
// The linker puts these in front of the engine's only calls that may collect.
__typeof__(g1gc_alloc) __real_g1gc_alloc;
__typeof__(g1gc_collect) __real_g1gc_collect;

g1gc_status __wrap_g1gc_alloc(g1gc_mutator *m, const g1gc_type *type, size_t length, g1gc_value *out) {
    g1gc_status status;
    TIMED(status = __real_g1gc_alloc(m, type, length, out));
    return status;
}

g1gc_status __wrap_g1gc_collect(g1gc_mutator *m, uint32_t collection) {
    g1gc_status status;
    TIMED(status = __real_g1gc_collect(m, collection));
    return status;
}
#endif

static uint64_t port_now(void *unused) {
    (void)unused;
    return firmware_now_ns();
}

static size_t only_thread(void *unused) {
    (void)unused;
    return 1;
}

// The job as one string, and where it ends.
static char *read_job(char **end) {
    FILE *file = fopen("job", "rb");
    long size = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    char *job = size > 0 ? calloc((size_t)size + 1, 1) : NULL;
    if (!job || fseek(file, 0, SEEK_SET) || !fread(job, (size_t)size, 1, file)) {
        stop(EXIT_BAD_JOB, "cannot read the job");
    }
    *end = job + size;
    return job;
}

static size_t take_number(char **job) { return strtoul(*job, job, 10); }

// What follows the next separator, up to the end of the line.
static const char *take_line(char **job) {
    ++*job;
    return strsep(job, "\n");
}

int main(void) {
    static const g1gc_port port = {.now = port_now, .thread = only_thread};
    char *end, *job = read_job(&end);
    engine_setup setup = {.memory = SRAM, .port = &port};
    setup.size = take_number(&job);
    setup.stack_size = take_number(&job);
    setup.largest_object = take_number(&job);
    setup.pause_goal_ns = strtoull(job, &job, 10);
    bool wants_figures = take_number(&job);
    setup.options = take_line(&job);

    TIMER->reload = UINT32_MAX;
    TIMER->control = TIMER_ON;
    JSContext *ctx = NULL;
    int status = EXIT_SUCCESS;
    while (job < end) {
        size_t size = take_number(&job);
        const char *name = take_line(&job);
        ctx = ctx ? ctx : engine_open(&setup);
        const char *report = engine_run(ctx, name, job, size);
        job += size + 1;
        if (!report) continue;
        fflush(stdout);
        fprintf(stderr, "%s%s", report, *report && strchr(report, '\0')[-1] == '\n' ? "" : "\n");
        if (strstr(report, "InternalError: out of memory") == report ||
            strstr(report, "SyntaxError: not enough memory") == report) {
            // What fills the heap may be global, so the next script starts afresh.
            ctx = NULL;
            status = EXIT_OUT_OF_MEMORY;
        } else if (status == EXIT_SUCCESS) {
            status = EXIT_ERROR;
        }
    }
    if (wants_figures) {
        printf("{\"instructions\": %llu, \"longest_stall\": %llu}\n", (unsigned long long)firmware_now_ns(),
               (unsigned long long)longest_stall * NS_PER_COUNT);
    }
    return status;
}

static void hard_fault(void) { stop(EXIT_BROKEN, "hard fault"); }

// Newlib's start-up code moves the stack to where the host says.
void _start(void);
__attribute__((section(".vectors"), used)) const void *const vectors[] = {
    (void *)0x22000000, _start, [3] = hard_fault};
