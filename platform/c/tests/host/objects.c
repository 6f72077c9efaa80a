// Objects, roots, references, finalizers and pins, on one thread.

#include "test.h"

static void collect_every_way(g1gc_mutator *m) {
    OK(g1gc_collect(m, G1GC_COLLECTION_YOUNG));
    OK(g1gc_collect(m, G1GC_COLLECTION_START_MARKING));
    for (bool worked = true; worked;) {
        OK(g1gc_step(m, &worked));
    }
    OK(g1gc_collect(m, G1GC_COLLECTION_FULL));
}

// From nothing to several regions, with data and slots before the tail.
static void every_layout_survives(g1gc_tail tail) {
    const g1gc_type *type, *found;
    OK(g1gc_define_type(&(g1gc_layout){.data_size = 3, .slots = 1, .tail = tail}, &type));
    fixture f = open_heap("-XX:+VerifyHeap");
    for (size_t length = 0; length < (tail == G1GC_TAIL_NONE ? 1 : 5000); length = 3 * length + 1) {
        g1gc_root root = root_of(f.m, new_object(f.m, type, length));
        g1gc_value child = new_pair(f.m, 5), object = get(f.m, root);
        size_t slots;
        g1gc_span bytes;
        uint32_t hash, later_hash;
        OK(g1gc_slot_count(f.m, object, &slots));
        OK(g1gc_bytes(f.m, object, &bytes));
        CHECK(slots == 1 + (tail == G1GC_TAIL_SLOTS ? length : 0));
        CHECK(bytes.size == (tail == G1GC_TAIL_BYTES ? length : 0));
        CHECK(*number_of(f.m, object) == 0 && load(f.m, object, slots - 1) == NULL);
        *number_of(f.m, object) = 0xfffffff0;
        memset(bytes.start, 0xf0, bytes.size);
        OK(g1gc_store(f.m, object, slots - 1, child));
        OK(g1gc_identity_hash(f.m, object, &hash));

        collect_every_way(f.m);
        object = get(f.m, root);
        OK(g1gc_type_of(f.m, object, &found));
        OK(g1gc_identity_hash(f.m, object, &later_hash));
        CHECK(found == type && later_hash == hash && *number_of(f.m, object) == 0xfffffff0);
        CHECK(*number_of(f.m, load(f.m, object, slots - 1)) == 5);
        GIVES(OUT_OF_BOUNDS, g1gc_load(f.m, object, slots, &child));
        OK(g1gc_bytes(f.m, object, &bytes));
        for (size_t index = 0; index < bytes.size; index++) {
            CHECK(((unsigned char *)bytes.start)[index] == 0xf0);
        }
        OK(g1gc_release(f.heap, root));
    }
    close_heap(f);
}

static void the_stack_keeps_objects_and_integers(void) {
    fixture f = open_heap("-XX:+StressGC -XX:+VerifyHeap");
    uint32_t stack[3];
    g1gc_value value;
    size_t depth;
    OK(g1gc_offer_stack(f.m, stack, 3));
    OK(g1gc_push(f.m, NULL));
    OK(g1gc_push(f.m, g1gc_from_int(G1GC_INT_MIN)));
    OK(g1gc_push(f.m, g1gc_from_int(G1GC_INT_MAX)));
    GIVES(STACK_FULL, g1gc_push(f.m, NULL));
    for (int32_t number = -50; number < 50; number++) {
        g1gc_value link = new_object(f.m, pair, 0);
        OK(g1gc_stack_get(f.m, 0, &value));
        OK(g1gc_store(f.m, link, 0, g1gc_from_int(number)));
        OK(g1gc_store(f.m, link, 1, value));
        OK(g1gc_stack_set(f.m, 0, link));
    }
    OK(g1gc_pop(f.m, &value));
    CHECK(g1gc_is_int(value) && g1gc_to_int(value) == G1GC_INT_MAX);
    OK(g1gc_stack_get(f.m, 1, &value));
    CHECK(g1gc_to_int(value) == G1GC_INT_MIN);
    OK(g1gc_stack_truncate(f.m, 1));
    OK(g1gc_stack_depth(f.m, &depth));
    CHECK(depth == 1);
    OK(g1gc_pop(f.m, &value));
    for (int32_t number = 49; number >= -50; number--, value = load(f.m, value, 1)) {
        CHECK(g1gc_to_int(load(f.m, value, 0)) == number);
    }
    CHECK(value == NULL);
    close_heap(f);
}

static g1gc_root refer(g1gc_mutator *m, g1gc_value target, g1gc_strength strength) {
    g1gc_value weak;
    OK(g1gc_weak_new(m, target, strength, &weak));
    return root_of(m, weak);
}

static g1gc_value target_of(g1gc_mutator *m, g1gc_root weak) {
    g1gc_value target;
    OK(g1gc_weak_get(m, get(m, weak), &target));
    return target;
}

static void references_clear_and_a_full_heap_recovers(void) {
    fixture f = open_heap(NULL);
    g1gc_root list = root_of(f.m, new_pair(f.m, 1));
    g1gc_root kept = refer(f.m, get(f.m, list), G1GC_STRENGTH_WEAK);
    g1gc_root lost = refer(f.m, new_pair(f.m, 2), G1GC_STRENGTH_WEAK);
    g1gc_root soft = refer(f.m, new_pair(f.m, 3), G1GC_STRENGTH_SOFT);
    collect_every_way(f.m);
    CHECK(target_of(f.m, kept) == get(f.m, list) && target_of(f.m, lost) == NULL);
    CHECK(*number_of(f.m, target_of(f.m, soft)) == 3);

    g1gc_value link;
    g1gc_status status;
    while ((status = g1gc_alloc(f.m, vector, 20, &link)) == G1GC_STATUS_OK) {
        OK(g1gc_store(f.m, link, 0, get(f.m, list)));
        OK(g1gc_root_set(f.m, list, link));
    }
    GIVES(OUT_OF_MEMORY, status);
    CHECK(target_of(f.m, soft) == NULL);
    OK(g1gc_release(f.heap, list));
    new_object(f.m, string, BLOCK_SIZE / 2);
    OK(g1gc_release(f.heap, kept));
    OK(g1gc_release(f.heap, lost));
    OK(g1gc_release(f.heap, soft));
    close_heap(f);
}

enum { FILES = 20 };
static unsigned closings[FILES];

static void close_file(g1gc_mutator *m, g1gc_value file) {
    closings[*number_of(m, file)]++;
    new_pair(m, 0);
    GIVES(BUSY, g1gc_detach(m));
    // A finalizer that forgets to end this does no harm.
    OK(g1gc_begin_blocking(m));
}

static void each_finalizer_runs_once(void) {
    const g1gc_type *file;
    OK(g1gc_define_type(&(g1gc_layout){.data_size = 4, .finalizer = close_file}, &file));
    fixture f = open_heap("-XX:+StressGC -XX:+VerifyHeap");
    g1gc_root open = root_of(f.m, new_object(f.m, vector, FILES));
    for (uint32_t number = 0; number < FILES; number++) {
        g1gc_value object = new_object(f.m, file, 0);
        *number_of(f.m, object) = number;
        OK(g1gc_store(f.m, get(f.m, open), number, number % 2 ? object : NULL));
    }
    collect_every_way(f.m);
    CHECK(closings[0] == 0);
    size_t count;
    OK(g1gc_run_finalizers(f.m, &count));
    CHECK(count == FILES / 2 && closings[0] == 1 && closings[1] == 0);
    OK(g1gc_release(f.heap, open));
    close_heap(f);
    for (size_t number = 0; number < FILES; number++) {
        CHECK(closings[number] == 1);
    }
}

static void pinned_objects_stay(void) {
    fixture f = open_heap("-XX:+VerifyHeap");
    g1gc_buffer buffer;
    g1gc_root pin;
    g1gc_span bytes;
    OK(g1gc_buffer_new(f.m, 100, 64, &buffer));
    CHECK((uintptr_t)buffer.bytes.start % 64 == 0 && buffer.bytes.size == 128);
    strcpy(buffer.bytes.start, "packet");
    g1gc_value object = new_pair(f.m, 9);
    OK(g1gc_pin(f.m, object, &pin));
    collect_every_way(f.m);
    CHECK(get(f.m, pin) == object && *number_of(f.m, object) == 9);
    OK(g1gc_bytes(f.m, get(f.m, buffer.root), &bytes));
    CHECK(bytes.start == buffer.bytes.start);
    GIVES(WRONG_TYPE, g1gc_root_set(f.m, buffer.root, object));

    g1gc_root packet = root_of(f.m, get(f.m, buffer.root));
    OK(g1gc_release(f.heap, buffer.root));
    OK(g1gc_release(f.heap, pin));
    collect_every_way(f.m);
    OK(g1gc_bytes(f.m, get(f.m, packet), &bytes));
    CHECK(bytes.start != buffer.bytes.start && strcmp(bytes.start, "packet") == 0);
    OK(g1gc_release(f.heap, packet));
    close_heap(f);
}

static void idle_time_finishes_a_marking_cycle(void) {
    fixture f = open_heap(NULL);
    OK(g1gc_collect(f.m, G1GC_COLLECTION_START_MARKING));
    for (bool more = true; more;) {
        OK(g1gc_idle(f.m, G1GC_FOREVER, &more));
    }
    CHECK(stats_of(f.heap).mark_cycles == 1);
    close_heap(f);
}

void test_objects(void) {
    every_layout_survives(G1GC_TAIL_NONE);
    every_layout_survives(G1GC_TAIL_SLOTS);
    every_layout_survives(G1GC_TAIL_BYTES);
    the_stack_keeps_objects_and_integers();
    references_clear_and_a_full_heap_recovers();
    each_finalizer_runs_once();
    pinned_objects_stay();
    idle_time_finishes_a_marking_cycle();
}
