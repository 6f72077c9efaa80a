// Frames, and several value stacks for one mutator. The inline functions must follow each switch.

#include "test.h"

#include <stdlib.h>

static void has_numbers(g1gc_mutator *m, const char *digits) {
    size_t depth;
    OK(g1gc_stack_depth(m, &depth));
    CHECK(depth == strlen(digits));
    for (size_t index = 0; index < depth; index++) {
        g1gc_value value = g1gc_fast_stack_get(m, index), same;
        OK(g1gc_stack_get(m, index, &same));
        CHECK(value == same && (value ? (char)*number_of(m, value) : '-') == digits[index]);
    }
}

void test_stacks(void) {
    void *block = malloc(BLOCK_SIZE);
    fixture f = open_with((g1gc_setup){.block = block, .block_size = BLOCK_SIZE, .spare_stacks = 1,
                                       .port = &g1gc_posix_port, .options = "-XX:+StressGC"});
    uint32_t memory[8], other_memory[2], own, other, before;
    OK(g1gc_offer_stack(f.m, memory, 8));
    OK(g1gc_add_stack(f.m, other_memory, 2, &other));
    GIVES(STACK_FULL, g1gc_add_stack(f.m, other_memory, 2, &before));
    OK(g1gc_fast_push(f.m, new_pair(f.m, '1')));
    OK(g1gc_fast_push(f.m, new_pair(f.m, '2')));
    OK(g1gc_stack_grow(f.m, 1));
    OK(g1gc_stack_copy(f.m, 0, 2));

    OK(g1gc_switch_stack(f.m, other, &own));
    OK(g1gc_fast_push(f.m, new_pair(f.m, '3')));
    OK(g1gc_fast_push(f.m, new_pair(f.m, '4')));
    GIVES(STACK_FULL, g1gc_fast_push(f.m, NULL));
    has_numbers(f.m, "34");
    GIVES(BAD_ARGUMENT, g1gc_remove_stack(f.m, other));

    OK(g1gc_switch_stack(f.m, own, &before));
    has_numbers(f.m, "12-12");
    OK(g1gc_stack_remove(f.m, 1, 3));
    GIVES(OUT_OF_BOUNDS, g1gc_stack_remove(f.m, 1, 2));
    GIVES(OUT_OF_BOUNDS, g1gc_stack_copy(f.m, 1, SIZE_MAX));
    GIVES(STACK_FULL, g1gc_stack_grow(f.m, 7));
    has_numbers(f.m, "12");
    CHECK(before == other);
    OK(g1gc_remove_stack(f.m, other));
    GIVES(BAD_ARGUMENT, g1gc_switch_stack(f.m, other, &before));
    close_heap(f);
    free(block);
}
