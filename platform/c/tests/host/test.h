// What the tests share.
#pragma once

#include "g1gc_posix.h"

#include <string.h>

#define CHECK(holds) check((holds), #holds, __FILE__, __LINE__)
// GIVES(BUSY, call) checks that the call gives G1GC_STATUS_BUSY.
#define GIVES(status, call) check_status(G1GC_STATUS_##status, (call), #call, __FILE__, __LINE__)
#define OK(call) GIVES(OK, call)

void check(bool holds, const char *what, const char *file, int line);
void check_status(g1gc_status wanted, g1gc_status got, const char *call, const char *file, int line);

// A number and two slots; slots; bytes.
extern const g1gc_type *pair, *vector, *string;

// A heap, with the thread that opened it attached.
typedef struct {
    void *block;
    g1gc_heap *heap;
    g1gc_mutator *m;
} fixture;

enum { BLOCK_SIZE = 128 * 1024 };

// For one thread. Its clock counts its own readings, so a run repeats exactly.
fixture open_heap(const char *options);
fixture open_heap_on(const g1gc_port *port, const char *options);
// The caller keeps the setup's block.
fixture open_with(g1gc_setup setup);
// Whether the message of a setup, which must be bad, holds `reason`.
bool is_refused(g1gc_setup setup, const char *reason);
// Verifies the heap first.
void close_heap(fixture f);

g1gc_value new_object(g1gc_mutator *m, const g1gc_type *type, size_t length);
g1gc_value new_pair(g1gc_mutator *m, uint32_t number);
uint32_t *number_of(g1gc_mutator *m, g1gc_value object);
g1gc_value load(g1gc_mutator *m, g1gc_value object, size_t index);
g1gc_root root_of(g1gc_mutator *m, g1gc_value object);
g1gc_value get(g1gc_mutator *m, g1gc_root root);
g1gc_stats stats_of(g1gc_heap *heap);

void test_setup(void);
void test_objects(void);
void test_config(void);
void test_plans(void);
void test_inline(void);
void test_runtime(void);
void test_references(void);
void test_dynamic(void);
void test_stacks(void);
void test_threads(void);
void test_refusals(void);
void test_checked_refusals(void);
void test_type_limit(void);
void corrupt_a_heap(void);
void overrun_an_object(void);
