// Choosing a plan, keeping room in advance, and the pacer's figures.

#include "test.h"

static const g1gc_plan *const plans[] = {&g1gc_plan_sweep, &g1gc_plan_compact, &g1gc_plan_classic,
                                         &g1gc_plan_adaptive};
enum { PLANS = sizeof plans / sizeof *plans };

static unsigned char block[BLOCK_SIZE];

static g1gc_setup with_plan(const g1gc_plan *plan, const char *options) {
    return (g1gc_setup){.block = block, .block_size = sizeof block, .port = &g1gc_posix_port,
                        .options = options, .plan = plan};
}

static void churn(g1gc_mutator *m) {
    for (uint32_t step = 0; step < 4 * BLOCK_SIZE / 16; step++) {
        new_pair(m, step);
    }
}

static g1gc_stats after_churning(g1gc_setup setup) {
    fixture f = open_with(setup);
    churn(f.m);
    g1gc_stats stats = stats_of(f.heap);
    close_heap(f);
    return stats;
}

static void the_setup_names_the_plan(void) {
    for (size_t index = 0; index < PLANS; index++) {
        bool has_young = plans[index] == &g1gc_plan_classic || plans[index] == &g1gc_plan_adaptive;
        const char *other = has_young ? "-XX:G1Plan=sweep" : "-XX:G1Plan=classic";
        g1gc_stats stats = after_churning(with_plan(plans[index], other));
        CHECK((stats.young > 0) == has_young && (has_young || stats.initial_marks > 0));
    }
    CHECK(after_churning(with_plan(NULL, "-XX:G1Plan=sweep")).young == 0);
    CHECK(is_refused(with_plan(&g1gc_plan_sweep, "-Xmn8k"), "a young generation"));
}

// The header sends the two options to different entry points, and neither may undo the other.
static void an_option_implies_the_classic_plan(void) {
    g1gc_config config = {0};
    OK(g1gc_configure(&config, G1GC_OPTION_CLASSIC_G1, 1));
    OK(g1gc_configure(&config, G1GC_OPTION_GC_TIME_RATIO, 9));
    g1gc_setup setup = with_plan(NULL, "-XX:G1Plan=sweep");
    setup.config = &config;
    CHECK(after_churning(setup).young > 0);
}

static void the_largest_object_arrives(void) {
    g1gc_setup setup = with_plan(&g1gc_plan_compact, NULL);
    setup.largest_object = SIZE_MAX;
    CHECK(is_refused(setup, "G1LargestObject"));
}

static void what_is_set_aside_takes_no_stall(void) {
    enum { PAIRS = 400, PAIR_BYTES = 4 + 2 * 4 + 4, STRING_BYTES = 4 + 4 + 12 };
    for (size_t index = 0; index < PLANS; index++) {
        fixture f = open_with(with_plan(plans[index], NULL));
        GIVES(TOO_LARGE, g1gc_set_aside(f.m, SIZE_MAX));
        size_t pairs = plans[index] == &g1gc_plan_classic ? 4 : PAIRS;
        for (size_t done = 0; done < 4 * BLOCK_SIZE; done += pairs * PAIR_BYTES) {
            OK(g1gc_set_aside(f.m, pairs * PAIR_BYTES + STRING_BYTES));
            g1gc_stats before = stats_of(f.heap);
            for (uint32_t count = 0; count < pairs; count++) {
                new_pair(f.m, count);
            }
            new_object(f.m, string, 9);
            g1gc_stats after = stats_of(f.heap);
            CHECK(after.pauses.count == before.pauses.count);
            CHECK(after.assists.count == before.assists.count);
        }
        CHECK(stats_of(f.heap).pauses.count > 0);
        close_heap(f);
    }
    GIVES(NULL, g1gc_set_aside(NULL, 4));
}

static void the_statistics_show_the_pacing(void) {
    fixture f = open_heap_on(&g1gc_posix_port, "-XX:G1Plan=compact");
    churn(f.m);
    g1gc_stats stats = stats_of(f.heap);
    g1gc_pacing pacing = stats.pacing;
    CHECK(pacing.room_bytes > BLOCK_SIZE / 2 && pacing.room_bytes <= stats.capacity_bytes);
    CHECK(pacing.runway_bytes > 0 && pacing.runway_bytes < pacing.room_bytes);
    CHECK(pacing.marking_ns > 0);
    CHECK(pacing.share_percent <= 100);

    stats.initial_marks = UINT64_MAX;
    OK(g1gc_heap_stats_sized(f.heap, &stats, offsetof(g1gc_stats, initial_marks)));
    CHECK(stats.initial_marks == UINT64_MAX);
    GIVES(MISMATCH, g1gc_heap_stats_sized(f.heap, &stats, sizeof stats + 1));
    close_heap(f);
}

void test_plans(void) {
    the_setup_names_the_plan();
    an_option_implies_the_classic_plan();
    the_largest_object_arrives();
    what_is_set_aside_takes_no_stall();
    the_statistics_show_the_pacing();
}
