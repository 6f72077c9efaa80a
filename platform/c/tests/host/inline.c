// The header's inline functions, constants and bulk writes, against a copy outside the heap.

#include "test.h"

enum { KEPT = 60, LOCALS = 30, DEPTH = 300, STEPS = 60000 };

static const uint32_t constants[2] = {11, 22};
static uint32_t dice = 1;

static uint32_t below(uint32_t bound) {
    dice ^= dice << 13;
    dice ^= dice >> 17;
    dice ^= dice << 5;
    return dice % bound;
}

// A value of any kind that stands for `id`, and 0 for null. May collect.
static g1gc_value make(g1gc_mutator *m, uint32_t id) {
    g1gc_value object;
    if (id == 0) {
        return NULL;
    } else if (id <= 2) {
        return g1gc_from_constant(&constants[id - 1]);
    } else if (id % 4 == 0) {
        return g1gc_from_int(-(int32_t)id);
    } else if (id % 4 == 1) {
        OK(g1gc_fast_alloc(m, string, 4 + id % 150, &object));
        g1gc_span bytes = g1gc_fast_bytes(m, object);
        for (size_t at = 0; at < bytes.size; at++) {
            CHECK(((char *)bytes.start)[at] == 0);
        }
        memcpy(memset(bytes.start, 0xff, bytes.size), &id, sizeof id);
    } else {
        OK(g1gc_fast_alloc(m, pair, 0, &object));
        CHECK(*number_of(m, object) == 0 && !load(m, object, 0) && !load(m, object, 1));
        *(uint32_t *)g1gc_fast_data(m, object).start = id;
    }
    return object;
}

static uint32_t id_of(g1gc_mutator *m, g1gc_value value) {
    uint32_t id = 0;
    if (g1gc_is_constant(value)) {
        id = *(const uint32_t *)g1gc_to_constant(value) / 11;
    } else if (g1gc_is_int(value)) {
        id = (uint32_t)-g1gc_to_int(value);
    } else if (g1gc_is_object(value) && g1gc_fast_has_type(m, value, string)) {
        memcpy(&id, g1gc_fast_bytes(m, value).start, sizeof id);
    } else if (g1gc_is_object(value)) {
        id = *number_of(m, value);
    }
    return id;
}

// Each of the table's entries is a box with two slots. Boxes are replaced, so some are new and some
// old, and values move between boxes, locals and the stack.
static void inline_and_checked_calls_agree(const char *options) {
    static uint32_t memory[DEPTH];
    uint32_t in_box[KEPT][2] = {{0}}, in_local[LOCALS] = {0}, on_stack[DEPTH], depth = 0;
    g1gc_local table, locals[LOCALS];
    fixture f = open_heap(options);
    g1gc_mutator *m = f.m;
    OK(g1gc_offer_stack(m, memory, DEPTH));
    OK(g1gc_fast_local_new(m, new_object(m, vector, KEPT), &table));
    for (size_t index = 0; index < KEPT; index++) {
        g1gc_value box = new_object(m, vector, 2);
        g1gc_fast_store(m, g1gc_fast_local_get(m, table), index, box);
    }
    for (size_t index = 0; index < LOCALS; index++) {
        OK(g1gc_fast_local_new(m, NULL, &locals[index]));
    }
    for (uint32_t step = 0; step < STEPS; step++) {
        uint32_t id = below(8) == 0 ? below(3) : step, at = below(KEPT), side = below(2);
        uint32_t local = below(below(LOCALS) + 1);
        g1gc_value value = make(m, id), boxes = g1gc_fast_local_get(m, table);
        g1gc_value box = g1gc_fast_load(m, boxes, at), old = g1gc_fast_load(m, box, side);
        CHECK(old == load(m, box, side) && id_of(m, old) == in_box[at][side]);
        CHECK(id_of(m, g1gc_fast_local_get(m, locals[local])) == in_local[local]);
        switch (below(8)) {
        case 0:
            g1gc_fast_local_set(m, locals[local], old);
            in_local[local] = in_box[at][side];
            g1gc_fast_store(m, box, side, value);
            in_box[at][side] = id;
            break;
        case 1:
            g1gc_fast_local_drop(m, locals[local]);
            OK(g1gc_fast_local_new(m, value, &locals[local]));
            in_local[local] = id;
            break;
        case 2:
            OK(g1gc_fast_alloc(m, vector, 2 + below(4), &box));
            g1gc_fast_store(m, box, side, g1gc_fast_local_get(m, locals[local]));
            g1gc_fast_store(m, g1gc_fast_local_get(m, table), at, box);
            in_box[at][side] = in_local[local], in_box[at][!side] = 0;
            break;
        case 3:
            CHECK((g1gc_fast_push(m, value) == G1GC_STATUS_STACK_FULL) == (depth == DEPTH));
            if (depth < DEPTH) {
                on_stack[depth++] = id;
            }
            break;
        case 4:
            if (depth > 0 && below(4) > 0) {
                CHECK(id_of(m, g1gc_fast_pop(m)) == on_stack[--depth]);
            }
            break;
        case 5:
            if (depth > 0) {
                uint32_t index = below(depth);
                CHECK(id_of(m, g1gc_fast_stack_get(m, index)) == on_stack[index]);
                g1gc_fast_stack_set(m, index, value);
                on_stack[index] = id;
            }
            break;
        case 6:
            OK(g1gc_fill_slots(m, box, 0, 2, value));
            in_box[at][0] = in_box[at][1] = id;
            break;
        default: {
            uint32_t other = below(KEPT);
            OK(g1gc_copy_slots(m, box, side, g1gc_fast_load(m, boxes, other), 0, 1));
            in_box[at][side] = in_box[other][0];
            g1gc_fast_poll(m);
        }
        }
    }
    g1gc_stats stats = stats_of(f.heap);
    CHECK(stats.pauses.count > 10 && stats.mark_cycles > 0);
    for (size_t index = 0; index < LOCALS; index++) {
        g1gc_fast_local_drop(m, locals[index]);
    }
    g1gc_fast_local_drop(m, table);
    close_heap(f);
}

static void ignore(g1gc_mutator *m, g1gc_value object) { (void)m, (void)object; }

static void every_layout_has_the_same_parts(void) {
    fixture f = open_heap(NULL);
    for (uint32_t bits = 0; bits < 24; bits++) {
        g1gc_layout layout = {.data_size = bits & 1 ? 5 : 0, .slots = bits & 2,
                              .finalizer = bits & 4 ? ignore : NULL, .tail = bits / 8};
        const g1gc_type *type;
        g1gc_value object;
        g1gc_span data, bytes;
        size_t slots, ran;
        OK(g1gc_define_type(&layout, &type));
        OK(g1gc_fast_alloc(f.m, type, layout.tail == G1GC_TAIL_NONE ? 0 : 3, &object));
        OK(g1gc_data(f.m, object, &data));
        OK(g1gc_bytes(f.m, object, &bytes));
        OK(g1gc_slot_count(f.m, object, &slots));
        g1gc_span fast_data = g1gc_fast_data(f.m, object), fast_bytes = g1gc_fast_bytes(f.m, object);
        CHECK(fast_data.start == data.start && fast_data.size == data.size);
        CHECK(fast_bytes.start == bytes.start && fast_bytes.size == bytes.size);
        CHECK(g1gc_fast_slot_count(f.m, object) == slots);
        CHECK(g1gc_fast_has_type(f.m, object, type) && !g1gc_fast_has_type(f.m, object, pair));
        OK(g1gc_collect(f.m, G1GC_COLLECTION_FULL));
        OK(g1gc_run_finalizers(f.m, &ran));
        CHECK(ran == (layout.finalizer != NULL));
    }
    close_heap(f);
}

static void mistakes_are_refused(void) {
    fixture f = open_heap(NULL);
    g1gc_value three = new_object(f.m, vector, 3), value;
    g1gc_local local;
    GIVES(TOO_LARGE, g1gc_fast_alloc(f.m, vector, SIZE_MAX, &value));
    GIVES(STACK_FULL, g1gc_fast_push(f.m, NULL));
    GIVES(OUT_OF_BOUNDS, g1gc_fill_slots(f.m, three, 1, 3, NULL));
    GIVES(OUT_OF_BOUNDS, g1gc_copy_slots(f.m, three, 0, three, SIZE_MAX, 2));
    GIVES(WRONG_TYPE, g1gc_load(f.m, g1gc_from_constant(constants), 0, &value));
    if (sizeof value > sizeof(uint32_t)) {
        GIVES(OUT_OF_REACH, g1gc_store(f.m, three, 0, g1gc_from_constant(&value)));
    }
    GIVES(NULL, g1gc_local_get(f.m, NULL, &value));
    OK(g1gc_local_new(f.m, three, &local));
    OK(g1gc_local_drop(f.m, local));
    GIVES(STALE_ROOT, g1gc_local_drop(f.m, local));

    OK(g1gc_store(f.m, three, 0, g1gc_from_int(1)));
    OK(g1gc_copy_slots(f.m, three, 1, three, 0, 2));
    CHECK(load(f.m, three, 1) == g1gc_from_int(1) && load(f.m, three, 2) == NULL);
    close_heap(f);
}

void test_inline(void) {
    // With a young generation, with none, and as the policy likes.
#define BUSY "-XX:+VerifyHeap -XX:InitiatingHeapOccupancyPercent=0 -XX:ParallelGCThreads=1 "
    inline_and_checked_calls_agree(BUSY "-XX:+ClassicG1 -Xmn4k -XX:MaxTenuringThreshold=1");
    inline_and_checked_calls_agree(BUSY "-XX:G1MaxNewSizePercent=0 -Xmx48k");
    inline_and_checked_calls_agree(BUSY "-XX:MaxGCPauseMillis=0.00002 -Xmx48k");
    every_layout_has_the_same_parts();
    mistakes_are_refused();
}

// With G1GC_CHECKED, this ends in g1gc_fatal.
void overrun_an_object(void) {
    fixture f = open_heap(NULL);
    g1gc_fast_load(f.m, new_pair(f.m, 0), 2);
}
