// Runs the tests. The argument says which library this is linked with, or asks for a fatal error.

#include "test.h"

#include <stdio.h>
#include <stdlib.h>

enum { FATAL_STATUS = 70 };

const g1gc_type *pair, *vector, *string;

void g1gc_fatal(const char *message) {
    printf("fatal: %s\n", message);
    exit(FATAL_STATUS);
}

void check(bool holds, const char *what, const char *file, int line) {
    if (!holds) {
        printf("%s:%d: not true: %s\n", file, line, what);
        exit(EXIT_FAILURE);
    }
}

void check_status(g1gc_status wanted, g1gc_status got, const char *call, const char *file,
                  int line) {
    if (got != wanted) {
        printf("%s:%d: %s\n  gave: %s\n  not:  %s\n", file, line, call, g1gc_status_message(got),
               g1gc_status_message(wanted));
        exit(EXIT_FAILURE);
    }
}

static uint64_t count_readings(void *readings) { return ++*(uint64_t *)readings; }

fixture open_heap(const char *options) {
    static uint64_t readings;
    static g1gc_port port;
    port = g1gc_posix_port;
    port.context = &readings;
    port.now = count_readings;
    return open_heap_on(&port, options);
}

fixture open_heap_on(const g1gc_port *port, const char *options) {
    fixture f = {.block = malloc(BLOCK_SIZE)};
    g1gc_setup setup = {.block = f.block, .block_size = BLOCK_SIZE, .port = port, .options = options};
    OK(g1gc_heap_new(&setup, &f.heap, NULL));
    OK(g1gc_attach(f.heap, &f.m));
    return f;
}

fixture open_with(g1gc_setup setup) {
    fixture f = {0};
    OK(g1gc_heap_new(&setup, &f.heap, NULL));
    OK(g1gc_attach(f.heap, &f.m));
    return f;
}

bool is_refused(g1gc_setup setup, const char *reason) {
    g1gc_heap *heap = NULL;
    g1gc_message message;
    GIVES(BAD_SETUP, g1gc_heap_new(&setup, &heap, &message));
    return heap == NULL && strstr(message.text, reason) != NULL;
}

void close_heap(fixture f) {
    OK(g1gc_verify(f.m, NULL));
    OK(g1gc_detach(f.m));
    OK(g1gc_heap_close(f.heap));
    free(f.block);
}

g1gc_value new_object(g1gc_mutator *m, const g1gc_type *type, size_t length) {
    g1gc_value object;
    OK(g1gc_alloc(m, type, length, &object));
    return object;
}

g1gc_value new_pair(g1gc_mutator *m, uint32_t number) {
    g1gc_value object = new_object(m, pair, 0);
    *number_of(m, object) = number;
    return object;
}

uint32_t *number_of(g1gc_mutator *m, g1gc_value object) {
    g1gc_span data;
    OK(g1gc_data(m, object, &data));
    CHECK(data.size == sizeof(uint32_t));
    return data.start;
}

g1gc_value load(g1gc_mutator *m, g1gc_value object, size_t index) {
    g1gc_value value;
    OK(g1gc_load(m, object, index, &value));
    return value;
}

g1gc_root root_of(g1gc_mutator *m, g1gc_value object) {
    g1gc_root root;
    OK(g1gc_root_new(m, object, &root));
    return root;
}

g1gc_value get(g1gc_mutator *m, g1gc_root root) {
    g1gc_value object;
    OK(g1gc_root_get(m, root, &object));
    return object;
}

g1gc_stats stats_of(g1gc_heap *heap) {
    g1gc_stats stats;
    OK(g1gc_heap_stats(heap, &stats));
    return stats;
}

int main(int count, char **arguments) {
    CHECK(count == 2);
    OK(g1gc_define_type(&(g1gc_layout){.data_size = 4, .slots = 2}, &pair));
    OK(g1gc_define_type(&(g1gc_layout){.tail = G1GC_TAIL_SLOTS}, &vector));
    OK(g1gc_define_type(&(g1gc_layout){.tail = G1GC_TAIL_BYTES}, &string));
    if (strcmp(arguments[1], "fatal") == 0) {
        corrupt_a_heap();
        return EXIT_SUCCESS;
    }
    if (strcmp(arguments[1], "overrun") == 0) {
        overrun_an_object();
        return EXIT_SUCCESS;
    }
    test_setup();
    test_config();
    test_plans();
    test_objects();
    test_inline();
    test_runtime();
    test_references();
    test_dynamic();
    test_stacks();
    test_refusals();
    if (strcmp(arguments[1], "plain") != 0) {
        test_checked_refusals();
    }
    test_threads();
    test_type_limit();
    return EXIT_SUCCESS;
}
