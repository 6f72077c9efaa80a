// The engine on either collector, and what it needs from a firmware.
#pragma once

// Debian's newlib defines PRIu64 only if <stdio.h> comes before <inttypes.h>.
#include <stdio.h>

#include "mquickjs.h"

struct g1gc_port;

typedef struct {
    // All the memory that the engine gets, aligned to eight bytes.
    void *memory;
    size_t size;
    // The rest is for g1gc alone. The engine's own collector lets the stack share the heap's room.
    size_t stack_size;
    // The bytes of the longest string or array for which the heap keeps a place.
    size_t largest_object;
    const struct g1gc_port *port;
    uint64_t pause_goal_ns;
    // In HotSpot's spelling, or null.
    const char *options;
} engine_setup;

// Makes a context, in place of any earlier one.
JSContext *engine_open(const engine_setup *setup);

// Runs a script, and then its timers. Gives null, or else the engine's report of the error.
const char *engine_run(JSContext *ctx, const char *name, const char *source, size_t size);

// The engine's report of the pending exception.
const char *engine_error(JSContext *ctx);

// The standard library, and what makes a new context ready for it.
extern const JSSTDLibraryDef js_stdlib;
JSContext *engine_furnish(JSContext *ctx);

// The firmware defines these.
void firmware_write(const char *text, size_t size);
uint64_t firmware_now_ns(void);
