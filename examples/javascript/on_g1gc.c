// Starts the engine on g1gc.

#include "engine.h"

static void write_log(void *unused, const char *text, size_t size) {
    (void)unused;
    firmware_write(text, size);
}

JSContext *engine_open(const engine_setup *engine) {
    // The context, which is about this long, shares the first piece with the stack.
    size_t first = 512 + engine->stack_size / 8 * 8;
    g1gc_setup setup = {.block = (char *)engine->memory + first, .block_size = engine->size - first,
                        .port = engine->port, .pause_goal_ns = engine->pause_goal_ns,
                        .options = engine->options, .log = write_log,
                        .largest_object = engine->largest_object, .max_mutators = 1, .max_roots = 8};
    JSHeap heap = {.block = setup.block, .size = setup.block_size};
    g1gc_heap *collector;
    g1gc_message why;
    if (g1gc_heap_new(&setup, &collector, &why)) g1gc_fatal(why.text);
    if (g1gc_attach(collector, &heap.mutator)) g1gc_fatal("cannot attach to a new heap");
    return engine_furnish(JS_NewContextOn(engine->memory, first, &js_stdlib, &heap));
}
