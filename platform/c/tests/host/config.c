// Options as numbers, two memories, and a header that does not match.

#include "test.h"

#include <stdlib.h>

static unsigned char block[BLOCK_SIZE], tables[32 * 1024];

static g1gc_setup with_config(const g1gc_config *config) {
    return (g1gc_setup){
        .block = block, .block_size = sizeof block, .port = &g1gc_posix_port, .config = config};
}

static void another_header_is_refused(void) {
    g1gc_setup setup = with_config(NULL);
    g1gc_heap *heap = NULL;
    g1gc_message message;
    GIVES(MISMATCH, g1gc_heap_start(G1GC_ABI + (1u << 24), &setup, &heap, &message));
    CHECK(heap == NULL && strstr(message.text, "g1gc.h") != NULL);
    CHECK(strstr(g1gc_status_message(G1GC_STATUS_MISMATCH), "different versions") != NULL);
    CHECK(strstr(g1gc_status_message(G1GC_STATUS_TAKEN), "is gone") != NULL);
    CHECK(strstr(g1gc_status_message(G1GC_STATUS_DEADLOCK), "two heaps") != NULL);
}

// An option's error names it, which shows that each number reaches the right one.
static void each_option_arrives(void) {
    static const struct {
        g1gc_option option;
        uint64_t value;
        const char *says;
    } cases[] = {
        {G1GC_OPTION_MAX_HEAP, 1 << 20, "-Xmx is"},
        {G1GC_OPTION_MIN_HEAP, 1 << 20, "-Xms"},
        {G1GC_OPTION_YOUNG_SIZE, 1 << 20, "-Xmn"},
        {G1GC_OPTION_PAUSE_INTERVAL_NS, 200000000, "GCPauseIntervalMillis"},
        {G1GC_OPTION_REGION_SIZE, 300, "G1HeapRegionSize"},
        {G1GC_OPTION_NEW_SIZE_PERCENT, 101, "G1NewSizePercent"},
        {G1GC_OPTION_MAX_NEW_SIZE_PERCENT, 101, "G1MaxNewSizePercent"},
        {G1GC_OPTION_NEW_RATIO, 0, "NewRatio"},
        {G1GC_OPTION_SURVIVOR_RATIO, 0, "SurvivorRatio"},
        {G1GC_OPTION_TARGET_SURVIVOR_RATIO, 101, "TargetSurvivorRatio"},
        {G1GC_OPTION_MAX_TENURING_THRESHOLD, UINT64_C(1) << 32, "MaxTenuringThreshold"},
        {G1GC_OPTION_INITIATING_OCCUPANCY_PERCENT, 101, "InitiatingHeapOccupancyPercent"},
        {G1GC_OPTION_RESERVE_PERCENT, 51, "G1ReservePercent"},
        {G1GC_OPTION_MIXED_LIVE_THRESHOLD_PERCENT, 101, "G1MixedGCLiveThresholdPercent"},
        {G1GC_OPTION_HEAP_WASTE_PERCENT, 101, "G1HeapWastePercent"},
        {G1GC_OPTION_MIXED_COUNT_TARGET, 0, "G1MixedGCCountTarget"},
        {G1GC_OPTION_OLD_CSET_THRESHOLD_PERCENT, 101, "G1OldCSetRegionThresholdPercent"},
        {G1GC_OPTION_GC_TIME_RATIO, 1 << 20, "GCTimeRatio"},
        {G1GC_OPTION_GC_TIME_LIMIT, 101, "GCTimeLimit"},
        {G1GC_OPTION_GC_HEAP_FREE_LIMIT, 101, "GCHeapFreeLimit"},
        {G1GC_OPTION_PARALLEL_THREADS, 65, "ParallelGCThreads"},
        {G1GC_OPTION_CONCURRENT_THREADS, 65, "ConcGCThreads"},
    };
    for (size_t index = 0; index < sizeof cases / sizeof *cases; index++) {
        g1gc_config config = {0};
        OK(g1gc_configure(&config, cases[index].option, cases[index].value));
        CHECK(is_refused(with_config(&config), cases[index].says));
    }

    g1gc_config config = {0};
    g1gc_setup setup = with_config(&config);
    GIVES(NULL, g1gc_configure(NULL, G1GC_OPTION_NEW_RATIO, 1));
    GIVES(BAD_ARGUMENT, g1gc_configure(&config, G1GC_OPTION_STRESS + 1, 1));
    GIVES(BAD_ARGUMENT, g1gc_configure(&config, G1GC_OPTION_CLASSIC_G1, 2));
    OK(g1gc_configure(&config, G1GC_OPTION_PAUSE_INTERVAL_NS, 3500000001));
    setup.pause_goal_ns = 3500000001;
    CHECK(is_refused(setup, "GCPauseIntervalMillis"));
    setup.pause_goal_ns--;
    close_heap(open_with(setup));

    OK(g1gc_configure(&config, G1GC_OPTION_CLASSIC_G1, 1));
    setup.options = "-XX:G1MaxNewSizePercent=0";
    CHECK(is_refused(setup, "G1MaxNewSizePercent must be more than zero"));
}

static void the_overhead_limit_ends_a_crawl(void) {
    g1gc_config config = {0};
    OK(g1gc_configure(&config, G1GC_OPTION_OVERHEAD_LIMIT, 1));
    OK(g1gc_configure(&config, G1GC_OPTION_GC_TIME_LIMIT, 0));
    OK(g1gc_configure(&config, G1GC_OPTION_GC_HEAP_FREE_LIMIT, 50));
    fixture f = open_with(with_config(&config));
    g1gc_local list;
    g1gc_value link;
    g1gc_status status;
    OK(g1gc_local_new(f.m, NULL, &list));
    for (uint32_t step = 0; (status = g1gc_alloc(f.m, pair, 0, &link)) == G1GC_STATUS_OK; step++) {
        if (step % 16 == 0) {
            OK(g1gc_store(f.m, link, 0, g1gc_fast_local_get(f.m, list)));
            OK(g1gc_local_set(f.m, list, link));
        }
    }
    GIVES(OVERHEAD_LIMIT, status);
    OK(g1gc_local_drop(f.m, list));
    close_heap(f);
}

static void roots_can_grow(void) {
    enum { ROOTS = 1000 };
    static g1gc_root roots[ROOTS];
    g1gc_config config = {0};
    OK(g1gc_configure(&config, G1GC_OPTION_GROW_ROOTS, 1));
    g1gc_setup setup = with_config(&config);
    setup.max_roots = SIZE_MAX;
    fixture f = open_with(setup);
    for (uint32_t index = 0; index < ROOTS; index++) {
        roots[index] = root_of(f.m, new_pair(f.m, index));
    }
    OK(g1gc_collect(f.m, G1GC_COLLECTION_FULL));
    for (uint32_t index = 0; index < ROOTS; index++) {
        CHECK(*number_of(f.m, get(f.m, roots[index])) == index);
        OK(g1gc_release(f.heap, roots[index]));
    }
#ifdef G1GC_CHECKED
    for (uint32_t index = 0; index < ROOTS; index++) {
        g1gc_value value;
        GIVES(STALE_ROOT, g1gc_root_get(f.m, roots[index], &value));
        GIVES(STALE_ROOT, g1gc_release(f.heap, roots[index]));
    }
    for (uint32_t index = 1; index != 0; index *= 2) {
        GIVES(STALE_ROOT, g1gc_release(f.heap, (g1gc_root){{index + 1, 2}}));
    }
#endif
    close_heap(f);
}

static bool lies_in(const void *pointer, const void *start, size_t size) {
    return (uintptr_t)pointer - (uintptr_t)start < size;
}

static int finalized;

static void count(g1gc_mutator *m, g1gc_value object) {
    CHECK(lies_in(m, tables, sizeof tables) && lies_in(object, block, sizeof block));
    finalized++;
}

static void tables_can_lie_apart(void) {
    g1gc_config config = {0};
    g1gc_setup setup = with_config(&config);
    g1gc_heap *heap;
    GIVES(NULL, g1gc_configure_tables(&config, NULL, 0));
    OK(g1gc_configure_tables(&config, block + 100, 100));
    GIVES(BAD_ARGUMENT, g1gc_heap_new(&setup, &heap, NULL));
    OK(g1gc_configure_tables(&config, tables, 10));
    CHECK(is_refused(setup, "far too few"));

    // The size that the message asks for will do.
    g1gc_message message;
    OK(g1gc_configure_tables(&config, tables + 1, 4000));
    GIVES(BAD_SETUP, g1gc_heap_new(&setup, &heap, &message));
    size_t needed = strtoul(strrchr(message.text, ' '), NULL, 10);
    CHECK(strstr(message.text, "tables has 4000 bytes") != NULL && needed < sizeof tables);
    OK(g1gc_configure_tables(&config, tables + 1, needed));
    // Start-up does not clear external RAM.
    memset(block, 0xa5, sizeof block);
    memset(tables, 0xa5, sizeof tables);
    fixture f = open_with(setup);
    CHECK(lies_in(f.heap, tables, sizeof tables));
    CHECK(stats_of(f.heap).capacity_bytes > sizeof block / 100 * 97);
    const g1gc_type *file;
    OK(g1gc_define_type(&(g1gc_layout){.finalizer = count}, &file));
    new_object(f.m, file, 0);
    for (uint32_t step = 0; step < 50000; step++) {
        CHECK(lies_in(new_pair(f.m, step), block, sizeof block));
    }
    close_heap(f);
    CHECK(finalized == 1);
}

void test_config(void) {
    another_header_is_refused();
    each_option_arrives();
    the_overhead_limit_ends_a_crawl();
    roots_can_grow();
    tables_can_lie_apart();
}
