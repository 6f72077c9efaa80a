// What a runtime with structs and roots of its own uses, and what it is told of its mistakes.

#include "test.h"

#include <stdio.h>

// The type `node`, laid over an object.
typedef struct {
    char header[G1GC_HEADER_SIZE];
    uint32_t number;
    g1gc_slot first, second;
} node_struct;

static const g1gc_type *node, *weak_table;
static g1gc_slot registers[4];

static void show_registers(void *context, g1gc_root_visitor *visitor) {
    g1gc_visit_roots(visitor, context, 1);
    g1gc_visit_roots(visitor, (g1gc_slot *)context + 1, 3);
}

static fixture open_with_registers(const char *options) {
    fixture f = open_heap(options);
    memset(registers, 0, sizeof registers);
    OK(g1gc_offer_roots(f.m, show_registers, registers));
    return f;
}

static g1gc_value in_register(g1gc_mutator *m, size_t index) {
    return g1gc_from_slot(m, registers[index]);
}

static node_struct *node_in(g1gc_mutator *m, size_t index) {
    return (node_struct *)(void *)in_register(m, index);
}

static void new_node(g1gc_mutator *m, size_t index, uint32_t number) {
    registers[index] = g1gc_to_slot(m, new_object(m, node, 0));
    node_in(m, index)->number = number;
}

static void a_list_survives_in_offered_roots(const char *options) {
    enum { NODES = 300 };
    fixture f = open_with_registers(options);
    new_node(f.m, 0, 0);
    registers[3] = registers[0];
    for (uint32_t number = 1; number < NODES; number++) {
        new_object(f.m, string, 900);
        new_node(f.m, 1, number);
        g1gc_fast_store_at(f.m, &node_in(f.m, 3)->second, in_register(f.m, 1));
        registers[3] = registers[1];
    }
    for (uint32_t number = 0; number < NODES; number++) {
        CHECK(node_in(f.m, 0)->number == number);
        registers[0] = node_in(f.m, 0)->second;
    }
    CHECK(in_register(f.m, 0) == NULL);
    close_heap(f);
}

static void the_inline_hash_is_the_librarys(const char *options) {
    const g1gc_type *const types[] = {node, vector, string};
    fixture f = open_with_registers(options);
    for (size_t round = 0; round < 90; round++) {
        new_object(f.m, string, 700);
        registers[0] = g1gc_to_slot(f.m, new_object(f.m, types[round % 3], round % 3 ? round : 0));
        g1gc_value before = in_register(f.m, 0);
        uint32_t first = g1gc_fast_identity_hash(f.m, before), called;
        CHECK(g1gc_fast_identity_hash(f.m, before) == first);
        OK(g1gc_collect(f.m, G1GC_COLLECTION_FULL));
        OK(g1gc_identity_hash(f.m, in_register(f.m, 0), &called));
        CHECK(in_register(f.m, 0) != before && called == first);
        CHECK(g1gc_fast_identity_hash(f.m, in_register(f.m, 0)) == first);
    }
    close_heap(f);
}

static void a_tail_shrinks(void) {
    fixture f = open_heap(NULL);
    g1gc_value slots = new_object(f.m, vector, 9);
    size_t before = g1gc_fast_slot_count(f.m, slots);
    GIVES(BAD_ARGUMENT, g1gc_shrink(f.m, slots, 10));
    OK(g1gc_shrink(f.m, slots, 2));
    CHECK(g1gc_fast_slot_count(f.m, slots) == before - 7);
    GIVES(BAD_ARGUMENT, g1gc_shrink(f.m, new_pair(f.m, 1), 0));
    close_heap(f);
}

// Whenever the entry is read during a cycle, it is null or an object that then stays.
static void a_weak_read_never_gives_the_dead(const char *options) {
    bool was_cleared = false, worked = true;
    for (size_t steps = 0; !was_cleared; steps++) {
        CHECK(steps < 1000);
        fixture f = open_with_registers(options);
        registers[0] = g1gc_to_slot(f.m, new_object(f.m, weak_table, 4000));
        new_node(f.m, 1, 42);
        OK(g1gc_store(f.m, in_register(f.m, 0), 3999, in_register(f.m, 1)));
        OK(g1gc_collect(f.m, G1GC_COLLECTION_FULL));
        registers[1] = 0;
        OK(g1gc_collect(f.m, G1GC_COLLECTION_START_MARKING));
        for (size_t step = 0; step < steps; step++) OK(g1gc_step(f.m, &worked));
        registers[1] = g1gc_to_slot(f.m, g1gc_fast_load_weak(f.m, in_register(f.m, 0), 3999));
        while (worked) OK(g1gc_step(f.m, &worked));
        worked = true;
        was_cleared = registers[1] == 0;
        CHECK(was_cleared ? steps > 0 : node_in(f.m, 1)->number == 42);
        CHECK(load(f.m, in_register(f.m, 0), 3999) == in_register(f.m, 1));
        close_heap(f);
    }
}

// A marker that has yet to reach the slot makes up for the barrier, so later moments are tried too.
static void the_verifier_names_a_missed_barrier(const char *options) {
    g1gc_status found = G1GC_STATUS_OK;
    for (size_t steps = 0; found == G1GC_STATUS_OK; steps++) {
        CHECK(steps < 100);
        fixture f = open_with_registers(options);
        bool worked = true;
        new_node(f.m, 0, 0);
        OK(g1gc_collect(f.m, G1GC_COLLECTION_FULL));
        OK(g1gc_collect(f.m, G1GC_COLLECTION_START_MARKING));
        for (size_t step = 0; step < steps; step++) OK(g1gc_step(f.m, &worked));
        g1gc_value fresh = new_object(f.m, node, 0);
        node_in(f.m, 0)->second = g1gc_to_slot(f.m, fresh);

        g1gc_message message;
        while ((found = g1gc_verify(f.m, &message)) == G1GC_STATUS_OK && worked) {
            OK(g1gc_step(f.m, &worked));
        }
        char holder[64];
        snprintf(holder, sizeof holder, "slot 1 of the `node` at %#zx", (size_t)node_in(f.m, 0));
        CHECK(found == G1GC_STATUS_OK ||
              (strstr(message.text, holder) && strstr(message.text, "was a barrier")));
        node_in(f.m, 0)->second = 0;
        close_heap(f);
    }
}

#ifdef G1GC_CHECKED
static void a_stray_word_is_refused(void) {
    static uint32_t in_flash;
    fixture f = open_with_registers(NULL);
    new_node(f.m, 0, 0);
    g1gc_slot *slot = &node_in(f.m, 0)->first;
    GIVES(BAD_POINTER, g1gc_store_at(f.m, slot, (g1gc_value)(void *)&in_flash));
    GIVES(BAD_POINTER, g1gc_store_at(f.m, slot, (g1gc_value)(void *)slot));
    GIVES(BAD_POINTER, g1gc_store_at(f.m, slot, (g1gc_value)(uintptr_t)40));
    GIVES(BAD_POINTER, g1gc_store_at(f.m, slot, g1gc_from_constant(slot)));
    GIVES(BAD_POINTER, g1gc_store_at(f.m, &in_flash, NULL));
    OK(g1gc_store_at(f.m, slot, g1gc_from_constant(&in_flash)));
    close_heap(f);
}
#endif

void test_runtime(void) {
    const g1gc_layout weak = {.tail = G1GC_TAIL_WEAK_SLOTS}, mixed = {.slots = 1, .tail = weak.tail};
    OK(g1gc_define_named_type("node", &(g1gc_layout){.data_size = 4, .slots = 2}, &node));
    GIVES(NOT_UTF8, g1gc_define_named_type("\xff", &weak, &weak_table));
    GIVES(BAD_ARGUMENT, g1gc_define_type(&mixed, &weak_table));
    OK(g1gc_define_type(&weak, &weak_table));

    const char *const plans[] = {"-XX:G1Plan=compact", "-XX:G1Plan=classic"};
    for (size_t index = 0; index < 2; index++) {
        a_list_survives_in_offered_roots(plans[index]);
        the_inline_hash_is_the_librarys(plans[index]);
        a_weak_read_never_gives_the_dead(plans[index]);
        the_verifier_names_a_missed_barrier(plans[index]);
    }
    a_list_survives_in_offered_roots("-XX:G1Plan=compact -XX:+StressGC -XX:+VerifyHeap");
    a_tail_shrinks();
#ifdef G1GC_CHECKED
    a_stray_word_is_refused();
#endif
}
