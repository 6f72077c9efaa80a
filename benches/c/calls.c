// Times the calls that a runtime makes in a loop, as benches/calls does from Rust. It prints
// NAME|OURS|FLOOR|COUNT for each, in hexadecimal. A floor is the same job on plain memory.

#include "board.h"

#include <string.h>

#ifndef CALLS
#define CALLS 2048
#endif

enum { LONG = 256, FRAME = 8 };

#define OK(call) ((call) == G1GC_STATUS_OK ? (void)0 : g1gc_fatal("failed: " #call))
// The compiler must take `value` to be used and changed, and all memory too.
#define OPAQUE(value) __asm__ volatile("" : "+r"(value) : : "memory")

#define TIME(total, work)                                                                          \
    uint64_t total = board_now(NULL);                                                              \
    for (size_t count = 0; count < CALLS; count++) {                                               \
        size_t i = count % 2;                                                                      \
        OPAQUE(i);                                                                                 \
        work;                                                                                      \
        OPAQUE(value);                                                                             \
    }                                                                                              \
    total = board_now(NULL) - total

// Each call is for so many `units`.
#define COMPARE(name, units, ours, floor)                                                          \
    do {                                                                                           \
        g1gc_value value = g1gc_fast_local_get(m, kept), object = value;                           \
        OPAQUE(object);                                                                            \
        TIME(our_time, ours);                                                                      \
        TIME(floor_time, floor);                                                                   \
        report(name, (uint32_t[]){(uint32_t)our_time, (uint32_t)floor_time, CALLS * (units)});     \
    } while (0)

static g1gc_value plain[2 * LONG];
static size_t top;

static void report(const char *name, const uint32_t *figures) {
    board_print("C: ");
    board_print(name);
    for (int index = 0; index < 3; index++) {
        board_print("|");
        board_print_hex(figures[index]);
    }
    board_print("\n");
}

// The floor of an allocation: zeroed room from a ring, which nothing ever has to free.
static g1gc_value plain_new(size_t bytes) {
    static uint32_t ring[1024];
    static size_t next;
    next = (next + bytes / 4) % 512;
    return memset(ring + next, 0, bytes);
}

static void slots(g1gc_mutator *m, g1gc_local kept) {
    size_t three = 3, many = LONG;
    uint32_t hash;
    g1gc_local local;
    OPAQUE(three);
    OPAQUE(many);
    COMPARE("fast_load", 1, value = g1gc_fast_load(m, object, i), value = plain[i]);
    COMPARE("load", 1, OK(g1gc_load(m, object, i, &value)), value = plain[i]);
    COMPARE("fast_store", 1, g1gc_fast_store(m, object, i, object), plain[i] = object);
    COMPARE("store", 1, OK(g1gc_store(m, object, i, object)), plain[i] = object);
    COMPARE("fast_data", 1, value = g1gc_fast_data(m, object).start, value = object);
    COMPARE("fast_poll", 1, g1gc_fast_poll(m), (void)0);
    COMPARE("identity_hash", 1, OK(g1gc_identity_hash(m, object, &hash)), value = object);
    COMPARE("fast_local_new and drop", 1,
            (OK(g1gc_fast_local_new(m, object, &local)), g1gc_fast_local_drop(m, local)),
            plain[i] = object);
    COMPARE("copy_slots of 3", 1, OK(g1gc_copy_slots(m, object, LONG, object, 0, three)),
            memmove(plain + LONG, plain, three * 4));
    COMPARE("copy_slots of 256, each", LONG, OK(g1gc_copy_slots(m, object, LONG, object, 0, many)),
            memmove(plain + LONG, plain, many * 4));
    COMPARE("fill_slots of 256, each", LONG, OK(g1gc_fill_slots(m, object, 0, many, NULL)),
            for (size_t at = 0; at < many; at++) ((volatile g1gc_value *)plain)[at] = NULL);
}

static void stacks(g1gc_mutator *m, g1gc_local kept) {
    static uint32_t memory[2][4 * FRAME];
    uint32_t other;
    size_t frame = FRAME;
    OPAQUE(frame);
    OK(g1gc_offer_stack(m, memory[0], 4 * FRAME));
    OK(g1gc_add_stack(m, memory[1], 4 * FRAME, &other));
    OK(g1gc_stack_grow(m, FRAME));
    COMPARE("fast_push and pop", 1,
            { OK(g1gc_fast_push(m, object)); OPAQUE(i); value = g1gc_fast_pop(m); },
            { plain[top++] = object; OPAQUE(i); value = plain[--top]; });
    COMPARE("fast_stack_get and set", 1, g1gc_fast_stack_set(m, i, g1gc_fast_stack_get(m, i + 1)),
            plain[i] = plain[i + 1]);
    COMPARE("stack_grow of 8, and truncate", 1,
            (OK(g1gc_stack_grow(m, frame)), OK(g1gc_stack_truncate(m, frame))),
            memset(plain + FRAME, 0, frame * 4));
    COMPARE("stack_copy of 8, and truncate", 1,
            (OK(g1gc_stack_copy(m, 0, frame)), OK(g1gc_stack_truncate(m, frame))),
            memcpy(plain + FRAME, plain, frame * 4));
    COMPARE("switch_stack", 1, OK(g1gc_switch_stack(m, other, &other)), top ^= i);
}

static void allocation(g1gc_mutator *m, g1gc_local kept) {
    const g1gc_type *record, *string;
    size_t length = 1024;
    OPAQUE(length);
    OK(g1gc_define_type(&(g1gc_layout){.data_size = 8, .slots = 2}, &record));
    OK(g1gc_define_type(&(g1gc_layout){.tail = G1GC_TAIL_BYTES}, &string));
    COMPARE("fast_has_type", 1, value = (g1gc_value)(uintptr_t)g1gc_fast_has_type(m, object, record),
            value = (g1gc_value)(uintptr_t)(plain[i] == object));
    COMPARE("fast_alloc of four fields", 1, OK(g1gc_fast_alloc(m, record, 0, &value)),
            value = plain_new(16));
    COMPARE("alloc of four fields", 1, OK(g1gc_alloc(m, record, 0, &value)), value = plain_new(16));
    COMPARE("alloc of 1024 bytes, each", 1024, OK(g1gc_alloc(m, string, length, &value)),
            value = plain_new(length));
}

static void instances(g1gc_mutator *m, g1gc_local kept) {
    static const uint8_t kinds[] = {G1GC_KIND_I32, G1GC_KIND_I32, G1GC_KIND_VALUE, G1GC_KIND_VALUE};
    g1gc_datum datum = {G1GC_KIND_I32, {.i32 = 7}};
    g1gc_value made;
    size_t length = LONG;
    OPAQUE(length);
    OK(g1gc_struct_type_new(m, kinds, sizeof kinds, NULL, &made));
    g1gc_fast_local_set(m, kept, made);
    COMPARE("instance_new of four fields", 1,
            OK(g1gc_instance_new(m, g1gc_fast_local_get(m, kept), 0, &value)),
            value = plain_new(16));
    OK(g1gc_instance_new(m, g1gc_fast_local_get(m, kept), 0, &made));
    g1gc_fast_local_set(m, kept, made);
    COMPARE("instance_set", 1, OK(g1gc_instance_set(m, object, i, &datum)), plain[i] = object);
    COMPARE("instance_get", 1, OK(g1gc_instance_get(m, object, i, false, &datum)), value = plain[i]);
    OK(g1gc_array_type_new(m, G1GC_KIND_I8, NULL, &made));
    OK(g1gc_instance_new(m, made, length, &made));
    g1gc_fast_local_set(m, kept, made);
    COMPARE("instance_fill of 256 bytes, each", LONG,
            OK(g1gc_instance_fill(m, object, 0, length, &datum)), memset(plain, 0, length));
}

int main(void) {
    static char block[512 * 1024];
    const g1gc_setup setup = {.block = block, .block_size = sizeof block, .port = &board_port,
                              .spare_stacks = 1};
    g1gc_heap *heap;
    g1gc_mutator *m;
    const g1gc_type *vector;
    g1gc_value first;
    g1gc_local kept;
    OK(g1gc_heap_new(&setup, &heap, NULL));
    OK(g1gc_attach(heap, &m));
    OK(g1gc_define_type(&(g1gc_layout){.tail = G1GC_TAIL_SLOTS}, &vector));
    OK(g1gc_alloc(m, vector, 2 * LONG, &first));
    OK(g1gc_local_new(m, first, &kept));
    slots(m, kept);
    stacks(m, kept);
    allocation(m, kept);
    instances(m, kept);
    return 0;
}
