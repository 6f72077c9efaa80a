// The four workloads of benches/workloads at board size, through the header's inline functions.
// For each it prints the name, the checksum and the instructions, both in hexadecimal.

#include "board.h"

#include <string.h>

enum { LEFT, RIGHT };
enum { NEXT, VALUE };

// Two slots; a number and two slots; slots; bytes.
static const g1gc_type *pair, *node, *vector, *string;
static uint32_t state, sum;

static inline void ok(g1gc_status status) {
    if (status != G1GC_STATUS_OK) {
        g1gc_fatal(g1gc_status_message(status));
        __builtin_unreachable();
    }
}

static inline g1gc_value make(g1gc_mutator *m, const g1gc_type *type, size_t length) {
    g1gc_value object;
    ok(g1gc_fast_alloc(m, type, length, &object));
    return object;
}

static inline g1gc_local hold(g1gc_mutator *m, g1gc_value value) {
    g1gc_local local;
    ok(g1gc_fast_local_new(m, value, &local));
    return local;
}

// Ends a local, and gives what it held.
static inline g1gc_value take(g1gc_mutator *m, g1gc_local local) {
    g1gc_value value = g1gc_fast_local_get(m, local);
    g1gc_fast_local_drop(m, local);
    return value;
}

static inline uint32_t *number(g1gc_mutator *m, g1gc_value object) {
    return g1gc_fast_data(m, object).start;
}

static uint32_t next(void) {
    state ^= state << 13;
    state ^= state >> 17;
    return state ^= state << 5;
}

static uint32_t below(uint32_t bound) { return (uint32_t)((uint64_t)next() * bound >> 32); }

static void mix(uint32_t value) { sum = sum * 31 + value; }

static g1gc_value new_bytes(g1gc_mutator *m, uint32_t length) {
    g1gc_value object = make(m, string, length);
    memset(g1gc_fast_bytes(m, object).start, (uint8_t)next(), length);
    return object;
}

static void read_bytes(g1gc_mutator *m, g1gc_value object) {
    g1gc_span span = g1gc_fast_bytes(m, object);
    const uint8_t *bytes = span.start;
    mix(span.size + bytes[0] + bytes[span.size - 1]);
}

// An object of `type` with the values of two locals, which it ends, in its slots.
static inline g1gc_value join(g1gc_mutator *m, const g1gc_type *type, g1gc_local first,
                              g1gc_local second) {
    g1gc_value object = make(m, type, 0);
    g1gc_fast_store(m, object, 1, take(m, second));
    g1gc_fast_store(m, object, 0, take(m, first));
    return object;
}

static g1gc_value build(g1gc_mutator *m, uint32_t depth) {
    if (depth == 0) {
        return make(m, pair, 0);
    }
    g1gc_local left = hold(m, build(m, depth - 1));
    return join(m, pair, left, hold(m, build(m, depth - 1)));
}

static uint32_t count(g1gc_mutator *m, g1gc_value tree) {
    g1gc_value left = g1gc_fast_load(m, tree, LEFT);
    return left == NULL ? 1 : 1 + count(m, left) + count(m, g1gc_fast_load(m, tree, RIGHT));
}

static void trees(g1gc_mutator *m, const uint32_t *sizes) {
    const uint32_t depth = sizes[0];
    mix(count(m, build(m, depth + 1)));
    g1gc_local kept = hold(m, build(m, depth));
    for (uint32_t small = 4; small <= depth; small += 2) {
        for (uint32_t rest = 1u << (depth - small + 4); rest > 0; rest--) {
            mix(count(m, build(m, small)));
        }
    }
    mix(count(m, take(m, kept)));
}

static void ring(g1gc_mutator *m, const uint32_t *sizes) {
    const uint32_t slots = sizes[0], pushes = sizes[1], size = sizes[2];
    g1gc_local window = hold(m, make(m, vector, slots));
    for (uint32_t push = 0; push < pushes; push++) {
        g1gc_value oldest = g1gc_fast_load(m, g1gc_fast_local_get(m, window), push % slots);
        if (oldest != NULL) {
            read_bytes(m, oldest);
        }
        g1gc_value message = new_bytes(m, size);
        g1gc_fast_store(m, g1gc_fast_local_get(m, window), push % slots, message);
    }
    g1gc_fast_local_drop(m, window);
}

static g1gc_value new_value(g1gc_mutator *m) { return new_bytes(m, 8 + below(8u << below(7))); }

static void cache(g1gc_mutator *m, const uint32_t *sizes) {
    const uint32_t keys = sizes[0], operations = sizes[1], chains = keys / 4;
    g1gc_local table = hold(m, make(m, vector, chains));
    for (uint32_t done = 0; done < operations; done++) {
        uint32_t key = below(below(keys) + 1), chain = key % chains;
        g1gc_value first = g1gc_fast_load(m, g1gc_fast_local_get(m, table), chain);
        g1gc_value before = NULL, entry = first;
        while (entry != NULL && *number(m, entry) != key) {
            before = entry;
            entry = g1gc_fast_load(m, entry, NEXT);
        }
        uint32_t action = below(8);
        if (entry == NULL) {
            g1gc_local rest = hold(m, first);
            entry = join(m, node, rest, hold(m, new_value(m)));
            *number(m, entry) = key;
            g1gc_fast_store(m, g1gc_fast_local_get(m, table), chain, entry);
        } else if (action == 0 && before != NULL) {
            g1gc_fast_store(m, before, NEXT, g1gc_fast_load(m, entry, NEXT));
        } else if (action == 0) {
            g1gc_fast_store(m, g1gc_fast_local_get(m, table), chain, g1gc_fast_load(m, entry, NEXT));
        } else if (action <= 3) {
            g1gc_local held = hold(m, entry);
            g1gc_value value = new_value(m);
            g1gc_fast_store(m, take(m, held), VALUE, value);
        } else {
            read_bytes(m, g1gc_fast_load(m, entry, VALUE));
        }
    }
    g1gc_fast_local_drop(m, table);
}

static g1gc_value grow(g1gc_mutator *m, uint32_t depth) {
    uint32_t value = next();
    g1gc_value tree;
    if (depth == 0) {
        tree = make(m, node, 0);
    } else {
        g1gc_local left = hold(m, grow(m, depth - 1));
        tree = join(m, node, left, hold(m, grow(m, depth - 1)));
    }
    *number(m, tree) = value;
    return tree;
}

static void walk(g1gc_mutator *m, g1gc_value tree) {
    mix(*number(m, tree));
    g1gc_value left = g1gc_fast_load(m, tree, LEFT);
    if (left != NULL) {
        walk(m, left);
        walk(m, g1gc_fast_load(m, tree, RIGHT));
    }
}

static g1gc_value pick(g1gc_mutator *m, g1gc_value forest, uint32_t levels) {
    g1gc_value tree = g1gc_fast_load(m, forest, below(g1gc_fast_slot_count(m, forest)));
    for (uint32_t path = next(); levels > 0; levels--, path >>= 1) {
        tree = g1gc_fast_load(m, tree, path & 1 ? RIGHT : LEFT);
    }
    return tree;
}

static void shuffle(g1gc_mutator *m, const uint32_t *sizes) {
    const uint32_t count = sizes[0], steps = sizes[1];
    g1gc_local kept = hold(m, make(m, vector, count));
    for (uint32_t index = 0; index < count; index++) {
        g1gc_value tree = grow(m, 6);
        g1gc_fast_store(m, g1gc_fast_local_get(m, kept), index, tree);
    }
    for (uint32_t step = 0; step < steps; step++) {
        walk(m, grow(m, 5));
        g1gc_value fresh = grow(m, 2), forest = g1gc_fast_local_get(m, kept);
        g1gc_fast_store(m, pick(m, forest, 3), LEFT, fresh);
        for (int swaps = 0; swaps < 2; swaps++) {
            uint32_t levels = below(6);
            g1gc_value a = pick(m, forest, levels), b = pick(m, forest, levels);
            g1gc_value left = g1gc_fast_load(m, a, LEFT), right = g1gc_fast_load(m, b, RIGHT);
            g1gc_fast_store(m, a, LEFT, right);
            g1gc_fast_store(m, b, RIGHT, left);
        }
    }
    g1gc_value forest = take(m, kept);
    for (uint32_t index = 0; index < count; index++) {
        walk(m, g1gc_fast_load(m, forest, index));
    }
}

// Like the Rust runner's, its sizes are unknown when a workload is compiled.
__attribute__((noipa)) static void measure(const char *name,
                                           void (*workload)(g1gc_mutator *, const uint32_t *),
                                           const uint32_t *sizes) {
    static char block[128 * 1024];
    g1gc_setup setup = {.block = block, .block_size = sizeof block, .port = &board_port,
                        .max_mutators = 2, .max_roots = 28, .pause_goal_ns = 50000};
    g1gc_heap *heap;
    g1gc_mutator *m;
    ok(g1gc_heap_new(&setup, &heap, NULL));
    state = 1, sum = 0;
    uint64_t start = board_now(NULL);
    ok(g1gc_attach(heap, &m));
    workload(m, sizes);
    ok(g1gc_detach(m));
    uint64_t instructions = board_now(NULL) - start;
    ok(g1gc_heap_close(heap));
    board_print(name);
    board_print(" ");
    board_print_hex(sum);
    board_print(" ");
    board_print_hex((uint32_t)instructions);
    board_print("\n");
}

int main(void) {
    ok(g1gc_define_type(&(g1gc_layout){.slots = 2}, &pair));
    ok(g1gc_define_type(&(g1gc_layout){.data_size = 4, .slots = 2}, &node));
    ok(g1gc_define_type(&(g1gc_layout){.tail = G1GC_TAIL_SLOTS}, &vector));
    ok(g1gc_define_type(&(g1gc_layout){.tail = G1GC_TAIL_BYTES}, &string));
    measure("trees", trees, (uint32_t[]){10});
    measure("ring", ring, (uint32_t[]){400, 20000, 100});
    measure("cache", cache, (uint32_t[]){512, 50000});
    measure("shuffle", shuffle, (uint32_t[]){24, 5000});
    return 0;
}
