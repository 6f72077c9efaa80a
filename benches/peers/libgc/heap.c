#include "heap.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { OUT_OF_MEMORY = 3 };

uint64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}

static void log_pause(GC_EventType event) {
    static uint64_t start;
    if (event == GC_EVENT_START)
        start = now_ns();
    else if (event == GC_EVENT_END)
        printf("Pause Full %.3fms\n", (double)(now_ns() - start) / 1e6);
}

static void *out_of_memory(size_t size) {
    fprintf(stderr, "out of memory for %zu bytes\n", size);
    exit(OUT_OF_MEMORY);
}

static void grow_and_touch(size_t heap_bytes) {
    size_t growth = heap_bytes > GC_get_heap_size() ? heap_bytes - GC_get_heap_size() : 0;
    GC_expand_hp(growth);
    void *all = GC_MALLOC_ATOMIC_IGNORE_OFF_PAGE(growth - growth / 64);
    explicit_bzero(all, GC_size(all));
    GC_FREE(all);
    GC_gcollect();
}

void start_collector(size_t heap_bytes, bool is_used_up) {
    if (is_used_up)
        setenv("GC_USE_ENTIRE_HEAP", "1", 1);
    setenv("GC_UNMAP_THRESHOLD", "0", 1);
    /* Recognising pointers past an object's end would double the size of a pair. */
    GC_set_all_interior_pointers(0);
    GC_INIT();
    GC_start_mark_threads();
    GC_set_oom_fn(out_of_memory);
    GC_set_max_retries(1);
    GC_set_max_heap_size(heap_bytes);

    if (is_used_up)
        grow_and_touch(heap_bytes);
    GC_set_on_collection_event(log_pause);
}
