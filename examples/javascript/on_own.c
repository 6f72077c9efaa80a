// The unchanged engine, on its own collector.

#include "engine.h"

// It is weak so that a firmware can put a stopwatch around it. The engine calls it by this name.
__attribute__((weak)) void JS_GC(JSContext *ctx);

#include "mquickjs.c"

void own_collect(JSContext *ctx) __attribute__((alias("JS_GC")));

JSContext *engine_open(const engine_setup *engine) {
    return engine_furnish(JS_NewContext(engine->memory, engine->size, &js_stdlib));
}
