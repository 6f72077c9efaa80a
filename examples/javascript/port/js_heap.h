// What mquickjs.h gains: JS_NewContextOn takes one of these, and its `mem_start` holds only the
// context and the stack.
#pragma once

#include "g1gc.h"

_Static_assert(sizeof(g1gc_value) == sizeof(g1gc_slot), "the engine's values must be slots");

typedef struct JSHeap {
    // The calling thread's. The context takes the heap's root callback.
    g1gc_mutator *mutator;
    // The heap's memory, which must lie below 2 GiB.
    const void *block;
    size_t size;
} JSHeap;
