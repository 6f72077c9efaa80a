// Phantoms, queues, ephemerons and the census.

#include "test.h"

static bool refers_to(g1gc_mutator *m, g1gc_value reference, g1gc_value target) {
    bool does;
    OK(g1gc_refers_to(m, reference, target, &does));
    return does;
}

static void a_cleared_reference_joins_its_queue(g1gc_strength strength) {
    fixture f = open_heap("-XX:+StressGC");
    g1gc_value value;
    OK(g1gc_queue_new(f.m, &value));
    g1gc_root queue = root_of(f.m, value), target = root_of(f.m, new_pair(f.m, 1));
    g1gc_value tag = new_pair(f.m, 2);
    OK(g1gc_reference_new(f.m, get(f.m, target), strength, get(f.m, queue), tag, &value));
    g1gc_root reference = root_of(f.m, value);

    OK(g1gc_collect(f.m, G1GC_COLLECTION_FULL));
    g1gc_value seen = strength == G1GC_STRENGTH_PHANTOM ? NULL : get(f.m, target);
    OK(g1gc_weak_get(f.m, get(f.m, reference), &value));
    CHECK(value == seen && refers_to(f.m, get(f.m, reference), seen));
    CHECK(!refers_to(f.m, get(f.m, reference), get(f.m, queue)));
    OK(g1gc_queue_poll(f.m, get(f.m, queue), &value));
    CHECK(value == NULL);

    OK(g1gc_release(f.heap, target));
    OK(g1gc_collect(f.m, G1GC_COLLECTION_FULL));
    OK(g1gc_queue_poll(f.m, get(f.m, queue), &value));
    CHECK(value == get(f.m, reference) && refers_to(f.m, value, NULL));
    OK(g1gc_reference_tag(f.m, value, &tag));
    CHECK(*number_of(f.m, tag) == 2);

    GIVES(WRONG_TYPE, g1gc_queue_poll(f.m, tag, &value));
    GIVES(WRONG_TYPE, g1gc_reference_new(f.m, tag, strength, tag, NULL, &value));
    GIVES(BAD_ARGUMENT, g1gc_reference_new(f.m, tag, strength, NULL, tag, &value));
    OK(g1gc_release(f.heap, reference));
    OK(g1gc_release(f.heap, queue));
    close_heap(f);
}

static void an_unpolled_queue_goes_with_its_references(void) {
    fixture f = open_heap(NULL);
    for (int round = 0; round < 20; round++) {
        g1gc_value value;
        OK(g1gc_queue_new(f.m, &value));
        g1gc_root queue = root_of(f.m, value);
        g1gc_value target = new_pair(f.m, 1);
        OK(g1gc_reference_new(f.m, target, G1GC_STRENGTH_WEAK, get(f.m, queue), NULL, &value));
        g1gc_root reference = root_of(f.m, value);
        OK(g1gc_collect(f.m, G1GC_COLLECTION_FULL));
        OK(g1gc_release(f.heap, reference));
        OK(g1gc_release(f.heap, queue));
    }
    g1gc_census_entry seen;
    size_t count;
    OK(g1gc_census(f.m, &seen, 1, &count));
    CHECK(count == 0);
    close_heap(f);
}

static void an_ephemeron_goes_with_its_key(void) {
    fixture f = open_heap("-XX:+StressGC");
    g1gc_root key = root_of(f.m, new_pair(f.m, 1));
    g1gc_value value = new_pair(f.m, 2), found;
    OK(g1gc_store(f.m, value, 0, get(f.m, key)));
    OK(g1gc_ephemeron_new(f.m, get(f.m, key), value, &found));
    g1gc_root entry = root_of(f.m, found);
    OK(g1gc_collect(f.m, G1GC_COLLECTION_FULL));
    OK(g1gc_ephemeron_get(f.m, get(f.m, entry), &found, &value));
    CHECK(found == get(f.m, key) && *number_of(f.m, value) == 2);
    CHECK(refers_to(f.m, get(f.m, entry), found));
    GIVES(WRONG_TYPE, g1gc_ephemeron_get(f.m, value, &found, &found));
    GIVES(NULL, g1gc_ephemeron_get(f.m, get(f.m, entry), &found, NULL));

    OK(g1gc_release(f.heap, key));
    OK(g1gc_collect(f.m, G1GC_COLLECTION_FULL));
    OK(g1gc_ephemeron_get(f.m, get(f.m, entry), &found, &value));
    CHECK(found == NULL && value == NULL && refers_to(f.m, get(f.m, entry), NULL));
    OK(g1gc_release(f.heap, entry));
    close_heap(f);
}

static void the_census_counts_the_living(void) {
    fixture f = open_heap(NULL);
    g1gc_root table = root_of(f.m, new_object(f.m, vector, 11));
    for (uint32_t index = 0; index < 30; index++) {
        g1gc_value object = new_pair(f.m, index);
        OK(g1gc_store(f.m, get(f.m, table), index % 10, object));
    }
    g1gc_value queue;
    OK(g1gc_queue_new(f.m, &queue));
    OK(g1gc_store(f.m, get(f.m, table), 10, queue));

    g1gc_census_entry seen[8];
    size_t count;
    OK(g1gc_census(f.m, seen, 8, &count));
    CHECK(count == 3 && seen[0].type == pair && seen[0].objects == 10 && seen[0].bytes == 160);
    CHECK(seen[1].type == vector && seen[1].name == NULL && seen[1].bytes == 52);
    CHECK(seen[2].type == NULL && strcmp(seen[2].name, "reference queue") == 0);
    OK(g1gc_census(f.m, seen, 1, &count));
    CHECK(count == 1 && strcmp(seen[0].name, "other") == 0 && seen[0].objects == 12);
    GIVES(BAD_ARGUMENT, g1gc_census(f.m, seen, 0, &count));
    GIVES(NULL, g1gc_census(f.m, NULL, 1, &count));
    OK(g1gc_release(f.heap, table));
    close_heap(f);
}

static char snapshot[2000];

static void append(void *context, const char *text, size_t size) {
    CHECK(context == snapshot && strlen(snapshot) + size < sizeof snapshot);
    strncat(snapshot, text, size);
}

static void a_snapshot_names_roots_and_types(void) {
    fixture f = open_heap(NULL);
    g1gc_root kept = root_of(f.m, new_pair(f.m, 1));
    g1gc_name names[] = {{.name = "cell", .type = pair}, {.name = "kept one", .root = kept}};
    OK(g1gc_snapshot(f.m, names, 2, append, snapshot));
    CHECK(strstr(snapshot, "g1gc snapshot 1\n") == snapshot && strstr(snapshot, " cell\n"));
    CHECK(strstr(snapshot, " named kept one\n") && strstr(snapshot, "g1s end 1\n"));
    GIVES(NULL, g1gc_snapshot(f.m, NULL, 1, append, snapshot));
    GIVES(NULL, g1gc_snapshot(f.m, NULL, 0, NULL, NULL));
    OK(g1gc_release(f.heap, kept));
    close_heap(f);
}

void test_references(void) {
    a_snapshot_names_roots_and_types();
    a_cleared_reference_joins_its_queue(G1GC_STRENGTH_WEAK);
    a_cleared_reference_joins_its_queue(G1GC_STRENGTH_PHANTOM);
    an_unpolled_queue_goes_with_its_references();
    an_ephemeron_goes_with_its_key();
    the_census_counts_the_living();
}
