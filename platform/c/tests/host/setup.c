// Making and closing heaps, options and the log.

#include "test.h"

#include <stdlib.h>

static unsigned char block[BLOCK_SIZE + 64];

static g1gc_setup with_options(const char *options) {
    return (g1gc_setup){
        .block = block, .block_size = BLOCK_SIZE, .port = &g1gc_posix_port, .options = options};
}

static void bad_setups_are_explained(void) {
    CHECK(is_refused(with_options("-xmx64k"), "did you mean '-Xmx64k'"));
    CHECK(is_refused(with_options("-Xmx1m"), "the block has 131072"));
    CHECK(is_refused(with_options("-Xms1m"), "-Xms is too large"));
    CHECK(is_refused(with_options("-verbose:gc"), "no log function"));
    CHECK(is_refused(with_options("-Xloggc:gc.log"), "opens no files"));
    CHECK(is_refused(with_options("\xff"), "not UTF-8"));
    char endless[1000] = {0};
    CHECK(is_refused(with_options(memset(endless, 'x', sizeof endless - 1)), "unknown option"));

    g1gc_setup setup = with_options(NULL);
    for (setup.block_size = 0; setup.block_size < 2000; setup.block_size += 37) {
        CHECK(is_refused(setup, "the block has"));
    }
    setup = with_options(NULL);
    setup.max_roots = SIZE_MAX;
    CHECK(is_refused(setup, "max_roots must be"));
    g1gc_port lame = g1gc_posix_port;
    lame.wake = NULL;
    setup = with_options(NULL);
    setup.port = &lame;
    CHECK(is_refused(setup, "both wait and wake"));
    lame.now = NULL;
    CHECK(is_refused(setup, "needs now and thread"));
}

static void any_alignment_works_and_the_block_comes_back(void) {
    for (size_t offset = 0; offset < 64; offset += 7) {
        g1gc_setup setup = with_options("-Xms128k -Xmx128k");
        setup.block = block + offset;
        g1gc_heap *heap;
        g1gc_mutator *m;
        g1gc_message message;
        OK(g1gc_heap_new(&setup, &heap, &message));
        CHECK(message.text[0] == '\0');
        CHECK(stats_of(heap).capacity_bytes > BLOCK_SIZE / 100 * 85);
        OK(g1gc_attach(heap, &m));
        g1gc_root root = root_of(m, new_pair(m, 1));
        GIVES(BUSY, g1gc_heap_close(heap));
        OK(g1gc_detach(m));
        GIVES(BUSY, g1gc_heap_close(heap));
        OK(g1gc_release(heap, root));
        OK(g1gc_heap_close(heap));
    }
}

static void append(void *log, const char *text, size_t size) {
    CHECK(strlen(log) + size < BLOCK_SIZE);
    strncat(log, text, size);
}

static void the_log_and_warnings_arrive(void) {
    g1gc_setup setup = with_options("-XX:+PrintGCDetails -XX:MaxGCPauseMillis=200m");
    setup.log = append;
    setup.log_context = calloc(BLOCK_SIZE, 1);
    g1gc_heap *heap;
    g1gc_mutator *m;
    g1gc_message message;
    OK(g1gc_heap_new(&setup, &heap, &message));
    CHECK(strstr(message.text, "MaxGCPauseMillis=200m") != NULL);
    OK(g1gc_attach(heap, &m));
    OK(g1gc_collect(m, G1GC_COLLECTION_YOUNG));
    OK(g1gc_collect(m, G1GC_COLLECTION_FULL));
    g1gc_stats stats = stats_of(heap);
    CHECK(stats.young == 1 && stats.full == 1 && stats.pauses.count == 2);
    OK(g1gc_detach(m));
    OK(g1gc_heap_close(heap));
    CHECK(strstr(setup.log_context, "(young)") && strstr(setup.log_context, "Full GC"));
    free(setup.log_context);
}

void test_setup(void) {
    bad_setups_are_explained();
    any_alignment_works_and_the_block_comes_back();
    the_log_and_warnings_arrive();
}
