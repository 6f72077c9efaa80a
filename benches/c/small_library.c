// What the small library refuses, and that the rest works.

#include "board.h"

#include <string.h>

#define CHECK(holds) ((holds) ? (void)0 : g1gc_fatal("not true: " #holds))
#define GIVES(status, call) CHECK((call) == G1GC_STATUS_##status)
#define OK(call) GIVES(OK, call)

static char block[64 * 1024];
static int finalized;

static void count(g1gc_mutator *m, g1gc_value object) {
    (void)m, (void)object;
    finalized++;
}

static bool is_refused(g1gc_setup setup, g1gc_status status, const char *reason) {
    g1gc_heap *heap;
    g1gc_message why;
    return g1gc_heap_new(&setup, &heap, &why) == status && strstr(why.text, reason) != NULL;
}

static void what_is_left_out_is_refused(g1gc_setup setup) {
    g1gc_config config = {0};
    GIVES(LEFT_OUT, g1gc_configure(&config, G1GC_OPTION_VERIFY, 1));
    GIVES(LEFT_OUT, g1gc_configure(&config, G1GC_OPTION_STRESS, 1));
    GIVES(LEFT_OUT, g1gc_configure(&config, G1GC_OPTION_CONCURRENT_THREADS, 1));
    GIVES(LEFT_OUT, g1gc_configure(&config, G1GC_OPTION_PARALLEL_THREADS, 2));
    GIVES(LEFT_OUT, g1gc_worker_run(&(g1gc_worker){{0}}));
    setup.options = "-Xmx32k";
    CHECK(is_refused(setup, G1GC_STATUS_LEFT_OUT, "reads no options"));
    setup.options = "";
    setup.block_size = 3000;
    CHECK(is_refused(setup, G1GC_STATUS_BAD_SETUP, "the block has 3000 bytes"));
    setup.config = &config;
    OK(g1gc_configure(&config, G1GC_OPTION_RESERVE_PERCENT, 51));
    CHECK(is_refused(setup, G1GC_STATUS_BAD_SETUP, "G1ReservePercent cannot"));
}

static void the_rest_works(g1gc_setup setup) {
    g1gc_config config = {0};
    OK(g1gc_configure(&config, G1GC_OPTION_MAX_HEAP, sizeof block / 2));
    setup.config = &config;
    g1gc_heap *heap;
    g1gc_mutator *m;
    const g1gc_type *type;
    g1gc_value object, weak;
    g1gc_local kept;
    g1gc_stats stats;
    OK(g1gc_heap_new(&setup, &heap, NULL));
    OK(g1gc_heap_stats(heap, &stats));
    CHECK(stats.capacity_bytes < sizeof block / 2);
    OK(g1gc_attach(heap, &m));
    GIVES(LEFT_OUT, g1gc_verify(m, NULL));
    OK(g1gc_define_type(&(g1gc_layout){.finalizer = count}, &type));
    OK(g1gc_fast_alloc(m, type, 0, &object));
    OK(g1gc_weak_new(m, object, G1GC_STRENGTH_WEAK, &weak));
    OK(g1gc_fast_local_new(m, weak, &kept));
    OK(g1gc_collect(m, G1GC_COLLECTION_FULL));
    OK(g1gc_weak_get(m, g1gc_fast_local_get(m, kept), &object));
    OK(g1gc_run_finalizers(m, NULL));
    CHECK(object == NULL && finalized == 1);
    g1gc_fast_local_drop(m, kept);
    OK(g1gc_detach(m));
    OK(g1gc_heap_close(heap));
}

static void a_young_generation_can_be_asked_for(g1gc_setup setup) {
    g1gc_config config = {0};
    OK(g1gc_configure(&config, G1GC_OPTION_YOUNG_SIZE, 8192));
    setup.config = &config;
    setup.plan = &g1gc_plan_sweep;
    CHECK(is_refused(setup, G1GC_STATUS_BAD_SETUP, "-Xmn needs a plan"));
    setup.plan = NULL;
    g1gc_heap *heap;
    g1gc_mutator *m;
    g1gc_stats stats;
    OK(g1gc_heap_new(&setup, &heap, NULL));
    OK(g1gc_attach(heap, &m));
    OK(g1gc_collect(m, G1GC_COLLECTION_YOUNG));
    OK(g1gc_heap_stats(heap, &stats));
    CHECK(stats.young == 1);
    OK(g1gc_detach(m));
    OK(g1gc_heap_close(heap));
}

int main(void) {
    g1gc_setup setup = {.block = block, .block_size = sizeof block, .port = &board_port};
    what_is_left_out_is_refused(setup);
    the_rest_works(setup);
    a_young_generation_can_be_asked_for(setup);
    return 0;
}
