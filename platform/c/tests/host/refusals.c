// Mistakes that a C program can make.

#include "test.h"

#include <pthread.h>
#include <stdlib.h>

static void null_is_refused(void) {
    fixture f = open_heap(NULL);
    g1gc_value object = new_pair(f.m, 0), value;
    g1gc_root none = {{0}};
    const g1gc_type *type;
    g1gc_heap *heap;
    GIVES(NULL, g1gc_heap_new(NULL, &heap, NULL));
    GIVES(NULL, g1gc_heap_new(&(g1gc_setup){.port = &g1gc_posix_port}, &heap, NULL));
    GIVES(NULL, g1gc_heap_new(&(g1gc_setup){.block = &heap}, &heap, NULL));
    GIVES(NULL, g1gc_heap_close(NULL));
    GIVES(NULL, g1gc_heap_stats(f.heap, NULL));
    GIVES(NULL, g1gc_attach(NULL, &f.m));
    GIVES(NULL, g1gc_detach(NULL));
    GIVES(NULL, g1gc_define_type(NULL, &type));
    GIVES(NULL, g1gc_alloc(NULL, pair, 0, &value));
    GIVES(NULL, g1gc_alloc(f.m, NULL, 0, &value));
    GIVES(NULL, g1gc_alloc(f.m, pair, 0, NULL));
    GIVES(NULL, g1gc_load(f.m, NULL, 0, &value));
    GIVES(NULL, g1gc_store(f.m, NULL, 0, object));
    GIVES(NULL, g1gc_root_new(f.m, NULL, &none));
    GIVES(NULL, g1gc_root_get(f.m, none, &value));
    GIVES(NULL, g1gc_release(f.heap, none));
    GIVES(NULL, g1gc_offer_stack(f.m, NULL, 1));
    GIVES(NULL, g1gc_worker_run(NULL));
    GIVES(NULL, g1gc_check_port(&g1gc_posix_port, NULL, NULL));
    close_heap(f);
}

static void bad_arguments_are_refused(void) {
    fixture f = open_heap(NULL);
    g1gc_value value, weak;
    const g1gc_type *type;
    g1gc_buffer buffer;
    GIVES(BAD_ARGUMENT, g1gc_define_type(&(g1gc_layout){.tail = 4}, &type));
    GIVES(TOO_LARGE, g1gc_define_type(&(g1gc_layout){.slots = SIZE_MAX / 4 + 1}, &type));
    GIVES(TOO_LARGE, g1gc_define_type(&(g1gc_layout){.data_size = UINT32_MAX}, &type));
    GIVES(BAD_POINTER, g1gc_alloc(f.m, (const g1gc_type *)&f, 0, &value));
    GIVES(BAD_ARGUMENT, g1gc_alloc(f.m, pair, 1, &value));
    GIVES(TOO_LARGE, g1gc_alloc(f.m, vector, SIZE_MAX, &value));
    GIVES(TOO_LARGE, g1gc_alloc(f.m, string, BLOCK_SIZE, &value));
    GIVES(BAD_ARGUMENT, g1gc_buffer_new(f.m, 8, 48, &buffer));
    GIVES(TOO_LARGE, g1gc_buffer_new(f.m, SIZE_MAX, 8, &buffer));
    GIVES(BAD_ARGUMENT, g1gc_collect(f.m, 3));
    GIVES(BAD_ARGUMENT, g1gc_weak_new(f.m, new_pair(f.m, 0), 2, &weak));
    GIVES(OUT_OF_BOUNDS, g1gc_store(f.m, new_pair(f.m, 0), SIZE_MAX, NULL));
    GIVES(OUT_OF_BOUNDS, g1gc_pop(f.m, &value));
    GIVES(OUT_OF_BOUNDS, g1gc_stack_get(f.m, 0, &value));
    GIVES(OUT_OF_BOUNDS, g1gc_stack_set(f.m, 0, NULL));
    GIVES(WRONG_TYPE, g1gc_load(f.m, g1gc_from_int(1), 0, &value));
    GIVES(WRONG_TYPE, g1gc_weak_get(f.m, new_pair(f.m, 0), &value));
    OK(g1gc_weak_new(f.m, new_pair(f.m, 0), G1GC_STRENGTH_WEAK, &weak));
    GIVES(WRONG_TYPE, g1gc_load(f.m, weak, 0, &value));
    if (sizeof value > sizeof(int32_t)) {
        GIVES(BAD_ARGUMENT, g1gc_store(f.m, new_pair(f.m, 0), 0, g1gc_from_int(G1GC_INT_MAX + 1)));
    }
    CHECK(strstr(g1gc_status_message(G1GC_STATUS_WRONG_THREAD), "another thread") != NULL);
    CHECK(strstr(g1gc_status_message(UINT32_MAX), "not a g1gc_status") != NULL);

    g1gc_mutator *second;
    GIVES(ALREADY_ATTACHED, g1gc_attach(f.heap, &second));
    GIVES(BLOCKING, g1gc_end_blocking(f.m));
    OK(g1gc_begin_blocking(f.m));
    GIVES(BLOCKING, g1gc_begin_blocking(f.m));
    GIVES(BLOCKING, g1gc_alloc(f.m, pair, 0, &value));
    GIVES(BLOCKING, g1gc_detach(f.m));
    OK(g1gc_end_blocking(f.m));
    close_heap(f);
}

static void the_root_table_fills_and_empties(void) {
    enum { DEFAULT_ROOTS = 128 };
    fixture f = open_heap(NULL);
    g1gc_value object = new_pair(f.m, 0);
    g1gc_root roots[DEFAULT_ROOTS], extra;
    for (int round = 0; round < 2; round++) {
        for (size_t index = 0; index < DEFAULT_ROOTS; index++) {
            roots[index] = root_of(f.m, object);
        }
        GIVES(ROOT_TABLE_FULL, g1gc_root_new(f.m, object, &extra));
        for (size_t index = 0; index < DEFAULT_ROOTS; index++) {
            OK(g1gc_release(f.heap, roots[index]));
        }
    }
    close_heap(f);
}

void test_refusals(void) {
    null_is_refused();
    bad_arguments_are_refused();
    the_root_table_fills_and_empties();
}

// It fills the table for good, so it comes last.
void test_type_limit(void) {
    const g1gc_type *type;
    g1gc_status status;
    do {
        status = g1gc_define_type(&(g1gc_layout){0}, &type);
    } while (status == G1GC_STATUS_OK);
    GIVES(TOO_MANY_TYPES, status);
    fixture f = open_heap("-XX:+StressGC");
    new_object(f.m, type, 0);
    close_heap(f);
}

static void *borrow(void *m) {
    GIVES(WRONG_THREAD, g1gc_poll(m));
    return NULL;
}

static void foreign_things_are_refused(void) {
    fixture f = open_heap(NULL), other = open_heap(NULL);
    g1gc_value object = new_pair(f.m, 0), alien = new_pair(other.m, 0), value;
    uint64_t *junk = calloc(64, sizeof *junk);
    void *strangers[] = {alien, junk, &f, f.block, (char *)object + 2, (char *)object + 4};
    for (size_t index = 0; index < sizeof strangers / sizeof *strangers; index++) {
        GIVES(BAD_POINTER, g1gc_load(f.m, strangers[index], 0, &value));
        GIVES(BAD_POINTER, g1gc_store(f.m, object, 0, strangers[index]));
    }
    GIVES(BAD_POINTER, g1gc_poll((g1gc_mutator *)junk));
    GIVES(BAD_POINTER, g1gc_poll((g1gc_mutator *)f.heap));
    GIVES(BAD_POINTER, g1gc_heap_close((g1gc_heap *)f.m));
    free(junk);
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, borrow, f.m) == 0 && pthread_join(thread, NULL) == 0);

    g1gc_root stale = root_of(f.m, object), foreign = root_of(other.m, alien);
    GIVES(STALE_ROOT, g1gc_root_get(f.m, foreign, &value));
    OK(g1gc_release(f.heap, stale));
    GIVES(STALE_ROOT, g1gc_root_get(f.m, stale, &value));
    g1gc_root successor = root_of(f.m, object);
    GIVES(STALE_ROOT, g1gc_root_set(f.m, stale, object));
    GIVES(STALE_ROOT, g1gc_release(f.heap, stale));
    GIVES(STALE_ROOT, g1gc_release(f.heap, (g1gc_root){{UINT32_MAX, UINT32_MAX}}));
    OK(g1gc_release(f.heap, successor));
    OK(g1gc_release(other.heap, foreign));
    close_heap(other);

    OK(g1gc_detach(f.m));
    GIVES(BAD_POINTER, g1gc_poll(f.m));
    OK(g1gc_heap_close(f.heap));
    GIVES(BAD_POINTER, g1gc_attach(f.heap, &f.m));
    free(f.block);
}

// The rounds go through every phase of many marking cycles, while the live data changes.
static void a_missed_root_shows_at_once(void) {
    enum { KEPT = 300 };
    fixture f = open_heap("-XX:+StressGC -XX:+VerifyHeap");
    g1gc_root table = root_of(f.m, new_object(f.m, vector, KEPT));
    for (uint32_t round = 0; round < 2000; round++) {
        g1gc_value unrooted = new_pair(f.m, round), value;
        if (round % 3 == 0) {
            // It stays alive, but this copy of its address does not follow it.
            OK(g1gc_store(f.m, get(f.m, table), round * 7 % KEPT, unrooted));
        }
        g1gc_value next = new_pair(f.m, round);
        GIVES(BAD_POINTER, g1gc_store(f.m, next, 0, unrooted));
        GIVES(BAD_POINTER, g1gc_load(f.m, unrooted, 0, &value));
    }
    CHECK(stats_of(f.heap).mark_cycles > 2);
    OK(g1gc_release(f.heap, table));
    close_heap(f);
}

void test_checked_refusals(void) {
    foreign_things_are_refused();
    a_missed_root_shows_at_once();
}

// A build that is not checked takes the stale pointer, and the verifier finds it.
void corrupt_a_heap(void) {
    fixture f = open_heap("-XX:+StressGC -XX:+VerifyHeap");
    g1gc_value unrooted = new_pair(f.m, 1), holder = new_pair(f.m, 2);
    root_of(f.m, holder);
    OK(g1gc_store(f.m, holder, 0, unrooted));
    g1gc_message message;
    GIVES(CORRUPT, g1gc_verify(f.m, &message));
    CHECK(strstr(message.text, "was a root missed?") != NULL);
    new_pair(f.m, 3);
}
