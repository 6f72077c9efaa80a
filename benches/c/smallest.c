// The smallest use of a heap that needs all of the collector: benches/footprint, in C.

#include "board.h"

enum { CHAINS = 509 };

int main(void) {
    static char block[128 * 1024];
    static g1gc_config config;
    static const g1gc_setup setup = {.block = block, .block_size = sizeof block, .port = &board_port,
                                     .max_mutators = 1, .max_roots = 8, .pause_goal_ns = 50000,
                                     .config = &config};
#ifdef CONFIGURED
    if (g1gc_configure(&config, G1GC_OPTION_OVERHEAD_LIMIT, 0)) {
        return 1;
    }
#endif
    g1gc_heap *heap;
    g1gc_mutator *m;
    const g1gc_type *slots;
    g1gc_value link;
    g1gc_local table;
    if (g1gc_heap_new(&setup, &heap, NULL) || g1gc_attach(heap, &m) ||
        g1gc_define_type(&(g1gc_layout){.tail = G1GC_TAIL_SLOTS}, &slots) ||
        g1gc_alloc(m, slots, CHAINS, &link) || g1gc_local_new(m, link, &table)) {
        return 1;
    }
    // Chains die old for a while, and then only grow, until memory runs out.
    g1gc_status status;
    for (uint32_t step = 0; !(status = g1gc_alloc(m, slots, 1 + step % 25, &link)); step++) {
        g1gc_value chains = g1gc_fast_local_get(m, table);
        uint32_t index = (step * step >> 3) % CHAINS;
        if (step > 50000 || step % 4 == 0) {
            g1gc_fast_store(m, link, 0, g1gc_fast_load(m, chains, index));
        }
        g1gc_fast_store(m, chains, index, link);
    }
#ifdef CHECK_STATS
    g1gc_stats seen;
    if (g1gc_heap_stats(heap, &seen) || !seen.mark_cycles || !seen.full) {
        g1gc_fatal("some kind of collection never ran");
    }
#ifdef LEAN
    g1gc_setup two = setup;
    two.max_mutators = 2;
    if (seen.mixed || g1gc_heap_new(&two, &heap, NULL) != G1GC_STATUS_LEFT_OUT) {
        g1gc_fatal("the lean library does more than it should");
    }
#else
    if (!seen.mixed || seen.young) {
        g1gc_fatal("the small library does not have the compact plan");
    }
#endif
#endif
    return status != G1GC_STATUS_OUT_OF_MEMORY && status != G1GC_STATUS_OVERHEAD_LIMIT;
}
