// Uses only what release 0.1.0 had.

#include "g1gc_posix.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(holds) ((holds) ? (void)0 : g1gc_fatal("not true: " #holds))
#define OK(call) CHECK((call) == G1GC_STATUS_OK)

enum { LINKS = 100, ROUNDS = 200, POISON = 0xa5 };

static size_t finalized, logged;

void g1gc_fatal(const char *message) {
    puts(message);
    exit(EXIT_FAILURE);
}

static void finalize(g1gc_mutator *m, g1gc_value object) {
    (void)m, (void)object;
    finalized++;
}

static void count_log(void *context, const char *text, size_t size) {
    (void)text;
    *(size_t *)context += size;
}

// The library must not read past the end of a setup, whatever size this header gives it.
static g1gc_heap *open_heap(void) {
    static char block[128 * 1024];
    struct {
        g1gc_setup setup;
        unsigned char after[64];
    } padded = {.setup = {.block = block, .block_size = sizeof block, .port = &g1gc_posix_port,
                          .options = "-verbose:gc -XX:+VerifyHeap", .max_mutators = 2,
                          .log = count_log, .log_context = &logged}};
    memset(padded.after, POISON, sizeof padded.after);
    g1gc_heap *heap;
    g1gc_message why;
    OK(g1gc_heap_new(&padded.setup, &heap, &why));
    return heap;
}

// Leaves a list of the numbers below LINKS on the stack.
static void make_list(g1gc_mutator *m, const g1gc_type *link) {
    OK(g1gc_push(m, NULL));
    for (int32_t number = 0; number < LINKS; number++) {
        g1gc_value first, rest;
        OK(g1gc_alloc(m, link, 0, &first));
        OK(g1gc_pop(m, &rest));
        OK(g1gc_store(m, first, 0, g1gc_from_int(number)));
        OK(g1gc_store(m, first, 1, rest));
        OK(g1gc_push(m, first));
    }
}

static int32_t sum_of(g1gc_mutator *m, g1gc_value list) {
    int32_t sum = 0;
    while (list != NULL) {
        g1gc_value number;
        OK(g1gc_load(m, list, 0, &number));
        sum += g1gc_to_int(number);
        OK(g1gc_load(m, list, 1, &list));
    }
    return sum;
}

int main(void) {
    g1gc_heap *heap = open_heap();
    const g1gc_type *link, *file, *found;
    g1gc_mutator *m;
    uint32_t stack[4];
    OK(g1gc_define_type(&(g1gc_layout){.slots = 2}, &link));
    OK(g1gc_define_type(&(g1gc_layout){.tail = G1GC_TAIL_BYTES, .finalizer = finalize}, &file));
    OK(g1gc_attach(heap, &m));
    OK(g1gc_offer_stack(m, stack, 4));

    g1gc_value object, weak;
    g1gc_root list, weak_root;
    g1gc_buffer buffer;
    make_list(m, link);
    OK(g1gc_pop(m, &object));
    OK(g1gc_root_new(m, object, &list));
    OK(g1gc_buffer_new(m, 32, 32, &buffer));
    memset(buffer.bytes.start, 7, buffer.bytes.size);
    OK(g1gc_alloc(m, file, 10, &object));
    OK(g1gc_type_of(m, object, &found));
    CHECK(found == file);
    OK(g1gc_weak_new(m, object, G1GC_STRENGTH_WEAK, &weak));
    OK(g1gc_root_new(m, weak, &weak_root));

    for (int round = 0; round < ROUNDS; round++) {
        make_list(m, link);
        OK(g1gc_stack_truncate(m, 0));
    }
    OK(g1gc_collect(m, G1GC_COLLECTION_FULL));
    OK(g1gc_run_finalizers(m, NULL));
    OK(g1gc_root_get(m, weak_root, &weak));
    OK(g1gc_weak_get(m, weak, &object));
    CHECK(object == NULL && finalized == 1 && ((char *)buffer.bytes.start)[31] == 7);
    OK(g1gc_root_get(m, list, &object));
    CHECK(sum_of(m, object) == LINKS * (LINKS - 1) / 2);
    CHECK(g1gc_load(m, object, 2, &weak) == G1GC_STATUS_OUT_OF_BOUNDS);

    struct {
        g1gc_stats stats;
        unsigned char after;
    } padded = {.after = POISON};
    OK(g1gc_heap_stats(heap, &padded.stats));
    CHECK(padded.stats.full == 1 && padded.stats.young > 0 && padded.after == POISON);
    OK(g1gc_release(heap, list));
    OK(g1gc_release(heap, weak_root));
    OK(g1gc_release(heap, buffer.root));
    OK(g1gc_detach(m));
    OK(g1gc_heap_close(heap));
    CHECK(logged > 0);
    puts("all is well");
}
