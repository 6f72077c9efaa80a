// Several threads in one heap, and the conformance test.

#include "test.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>

enum { THREADS = 3, SHARED = 1024, STEPS = 30000 };

typedef struct {
    g1gc_heap *heap;
    g1gc_root table;
    uint32_t dice;
} player;

static uint32_t roll(player *self) {
    self->dice = self->dice * 1664525 + 1013904223;
    return self->dice >> 8;
}

// An entry is a pair whose slots hold its number and a pair with the complement.
static void check_entry(g1gc_mutator *m, g1gc_value entry) {
    uint32_t number = *number_of(m, entry);
    CHECK(g1gc_to_int(load(m, entry, 0)) == (int32_t)number);
    CHECK(*number_of(m, load(m, entry, 1)) == ~number);
}

static void *play(void *argument) {
    player *self = argument;
    g1gc_mutator *m;
    uint32_t stack[1];
    for (int visit = 0; visit < 10; visit++) {
        OK(g1gc_attach(self->heap, &m));
        OK(g1gc_offer_stack(m, stack, 1));
        for (int step = 0; step < STEPS / 10; step++) {
            uint32_t number = roll(self);
            OK(g1gc_push(m, new_pair(m, ~number)));
            if (step % 500 == 0) {
                OK(g1gc_begin_blocking(m));
                sched_yield();
                OK(g1gc_end_blocking(m));
            }
            g1gc_value entry = new_pair(m, number), table = get(m, self->table), child;
            OK(g1gc_pop(m, &child));
            OK(g1gc_store(m, entry, 0, g1gc_from_int((int32_t)number)));
            OK(g1gc_store(m, entry, 1, child));
            OK(g1gc_store(m, table, roll(self) % SHARED, entry));
            if ((entry = load(m, table, roll(self) % SHARED)) != NULL) {
                check_entry(m, entry);
            }
            OK(g1gc_poll(m));
        }
        OK(g1gc_detach(m));
    }
    return NULL;
}

static void threads_race_on_one_table(const char *options) {
    fixture f = open_heap_on(&g1gc_posix_port, options);
    g1gc_root table = root_of(f.m, new_object(f.m, vector, SHARED));
    pthread_t threads[THREADS];
    player players[THREADS];
    OK(g1gc_begin_blocking(f.m));
    for (uint32_t index = 0; index < THREADS; index++) {
        players[index] = (player){f.heap, table, index};
        CHECK(pthread_create(&threads[index], NULL, play, &players[index]) == 0);
    }
    for (size_t index = 0; index < THREADS; index++) {
        CHECK(pthread_join(threads[index], NULL) == 0);
    }
    OK(g1gc_end_blocking(f.m));
    for (size_t index = 0; index < SHARED; index++) {
        check_entry(f.m, load(f.m, get(f.m, table), index));
    }
    g1gc_stats stats = stats_of(f.heap);
    CHECK(stats.mark_cycles > 0);
    CHECK(stats.allocated_bytes >= THREADS * STEPS * 2 * 16);
    OK(g1gc_release(f.heap, table));
    close_heap(f);
}

typedef struct {
    pthread_t thread;
    g1gc_body body;
    void *argument;
    int checks;
} rig_state;

static void *run_body(void *context) {
    rig_state *state = context;
    state->body(state->argument);
    return NULL;
}

static void start(void *context, g1gc_body body, void *argument) {
    rig_state *state = context;
    state->body = body;
    state->argument = argument;
    CHECK(pthread_create(&state->thread, NULL, run_body, state) == 0);
}

static void join(void *context) { CHECK(pthread_join(((rig_state *)context)->thread, NULL) == 0); }

static void announce(void *context, const char *name) {
    CHECK(strlen(name) > 0);
    ((rig_state *)context)->checks++;
}

static size_t one_identity(void *context) {
    (void)context;
    return 1;
}

static void ports_are_judged(void) {
    rig_state state = {0};
    g1gc_rig rig = {.block = malloc(BLOCK_SIZE), .block_size = BLOCK_SIZE, .context = &state,
                    .start = start, .join = join, .announce = announce};
    OK(g1gc_check_port(&g1gc_posix_port, &rig, NULL));
    CHECK(state.checks > 0);
    g1gc_port broken = g1gc_posix_port;
    broken.thread = one_identity;
    g1gc_message message;
    GIVES(NONCONFORMING, g1gc_check_port(&broken, &rig, &message));
    CHECK(strstr(message.text, "the same on two threads") != NULL);
    free(rig.block);
}

static size_t visitor = 1;

static size_t visitors_identity(void *context) {
    (void)context;
    return visitor;
}

// The one thread plays many, each of which ends before the next begins.
static void a_forgotten_local_takes_no_mutators_place(void) {
    g1gc_port port = g1gc_posix_port;
    port.thread = visitors_identity;
    fixture f = open_heap_on(&port, "-XX:ParallelGCThreads=1");
    OK(g1gc_detach(f.m));
    for (visitor = 2; visitor < 14; visitor++) {
        g1gc_local forgotten;
        OK(g1gc_attach(f.heap, &f.m));
        OK(g1gc_local_new(f.m, new_pair(f.m, 0), &forgotten));
        OK(g1gc_detach(f.m));
    }
    GIVES(BUSY, g1gc_heap_close(f.heap));
    free(f.block);
}

void test_threads(void) {
    a_forgotten_local_takes_no_mutators_place();
    ports_are_judged();
    threads_race_on_one_table("-XX:InitiatingHeapOccupancyPercent=0 -XX:+VerifyHeap");
    threads_race_on_one_table("-XX:InitiatingHeapOccupancyPercent=0 -XX:+VerifyHeap -XX:+ClassicG1");
    threads_race_on_one_table("-XX:G1MaxNewSizePercent=0 -XX:+VerifyHeap -XX:ConcGCThreads=1");
    threads_race_on_one_table("-XX:G1Plan=sweep -XX:+VerifyHeap -XX:ConcGCThreads=2");
    threads_race_on_one_table(
        "-XX:InitiatingHeapOccupancyPercent=0 -XX:ParallelGCThreads=2 -XX:ConcGCThreads=1");
}
