/* The four workloads on the Boehm-Demers-Weiser collector.
 *
 * Usage: workloads HEAP_BYTES WORKLOAD PARAM..
 * Prints each pause as HotSpot's log would, then the result as JSON. */

#define GC_THREADS
#include <gc.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { BAD_ARGUMENTS = 2, OUT_OF_MEMORY = 3 };

typedef struct {
    uint32_t len;
    uint8_t data[];
} Bytes;

typedef struct Pair {
    struct Pair *left, *right;
} Pair;

typedef struct Entry {
    uint32_t key;
    struct Entry *next;
    Bytes *value;
} Entry;

typedef struct Node {
    uint32_t value;
    struct Node *left, *right;
} Node;

static uint32_t state = 1, sum;

static uint32_t next(void) {
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    return state;
}

static uint32_t below(uint32_t bound) { return (uint32_t)((uint64_t)next() * bound >> 32); }

static void mix(uint32_t value) { sum = sum * 31 + value; }

static Bytes *bytes(uint32_t len) {
    Bytes *bytes = GC_MALLOC_ATOMIC(sizeof(Bytes) + len);
    bytes->len = len;
    memset(bytes->data, (uint8_t)next(), len);
    return bytes;
}

static void read_ends(const Bytes *bytes) {
    mix(bytes->len + bytes->data[0] + bytes->data[bytes->len - 1]);
}

static Pair *build(uint32_t depth) {
    Pair *pair = GC_NEW(Pair);
    if (depth > 0) {
        pair->left = build(depth - 1);
        pair->right = build(depth - 1);
    }
    return pair;
}

static uint32_t count(const Pair *pair) {
    return pair->left ? 1 + count(pair->left) + count(pair->right) : 1;
}

static void trees(uint32_t depth) {
    mix(count(build(depth + 1)));
    Pair *kept = build(depth);
    for (uint32_t small = 4; small <= depth; small += 2)
        for (uint32_t left = 1u << (depth - small + 4); left > 0; left--)
            mix(count(build(small)));
    mix(count(kept));
}

static void ring(uint32_t slots, uint32_t pushes, uint32_t size) {
    Bytes **ring = GC_MALLOC(slots * sizeof *ring);
    for (uint32_t push = 0; push < pushes; push++) {
        uint32_t slot = push % slots;
        if (ring[slot])
            read_ends(ring[slot]);
        ring[slot] = bytes(size);
    }
    GC_reachable_here(ring);
}

static Bytes *value(void) { return bytes(8 + below(8u << below(7))); }

static void cache(uint32_t keys, uint32_t operations) {
    uint32_t chains = keys / 4;
    Entry **table = GC_MALLOC(chains * sizeof *table);
    while (operations--) {
        uint32_t key = below(below(keys) + 1);
        Entry **chain = &table[key % chains], **link = chain;
        while (*link && (*link)->key != key)
            link = &(*link)->next;
        Entry *entry = *link;
        uint32_t action = below(8);
        if (!entry) {
            entry = GC_NEW(Entry);
            *entry = (Entry){.key = key, .next = *chain, .value = value()};
            *chain = entry;
        } else if (action == 0) {
            *link = entry->next;
        } else if (action <= 3) {
            entry->value = value();
        } else {
            read_ends(entry->value);
        }
    }
    GC_reachable_here(table);
}

static Node *grow(uint32_t depth) {
    Node *node = GC_NEW(Node);
    node->value = next();
    if (depth > 0) {
        node->left = grow(depth - 1);
        node->right = grow(depth - 1);
    }
    return node;
}

static void walk(const Node *node) {
    mix(node->value);
    if (node->left) {
        walk(node->left);
        walk(node->right);
    }
}

static Node *pick(Node **forest, uint32_t trees, uint32_t levels) {
    Node *node = forest[below(trees)];
    for (uint32_t path = next(); levels > 0; levels--, path >>= 1)
        node = path & 1 ? node->right : node->left;
    return node;
}

static void shuffle(uint32_t trees, uint32_t steps) {
    Node **forest = GC_MALLOC(trees * sizeof *forest);
    for (uint32_t tree = 0; tree < trees; tree++)
        forest[tree] = grow(6);
    while (steps--) {
        walk(grow(5));
        Node *fresh = grow(2);
        pick(forest, trees, 3)->left = fresh;
        for (int swap = 0; swap < 2; swap++) {
            uint32_t levels = below(6);
            Node *a = pick(forest, trees, levels);
            Node *b = pick(forest, trees, levels);
            Node *left = a->left;
            a->left = b->right;
            b->right = left;
        }
    }
    for (uint32_t tree = 0; tree < trees; tree++)
        walk(forest[tree]);
    GC_reachable_here(forest);
}

static uint64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}

static void log_pause(GC_EventType event) {
    static uint64_t start;
    if (event == GC_EVENT_START)
        start = now_ns();
    else if (event == GC_EVENT_END)
        printf("Pause Full %.3fms\n", (double)(now_ns() - start) / 1e6);
}

static void *out_of_memory(size_t size) {
    fprintf(stderr, "out of memory for %zu bytes\n", size);
    exit(OUT_OF_MEMORY);
}

/* A heap of fixed size, all of it used before a collection, and already touched. */
static void start_collector(size_t heap_bytes) {
    setenv("GC_USE_ENTIRE_HEAP", "1", 1);
    setenv("GC_UNMAP_THRESHOLD", "0", 1);
    /* Recognising pointers past an object's end would double the size of a pair. */
    GC_set_all_interior_pointers(0);
    GC_INIT();
    GC_start_mark_threads();
    GC_set_oom_fn(out_of_memory);
    GC_set_max_retries(1);
    GC_set_max_heap_size(heap_bytes);

    size_t growth = heap_bytes > GC_get_heap_size() ? heap_bytes - GC_get_heap_size() : 0;
    GC_expand_hp(growth);
    void *all = GC_MALLOC_ATOMIC_IGNORE_OFF_PAGE(growth - growth / 64);
    explicit_bzero(all, GC_size(all));
    GC_FREE(all);
    GC_gcollect();
    GC_set_on_collection_event(log_pause);
}

int main(int argc, char **argv) {
    int params = argc - 3;
    uint32_t param[3] = {0};
    if (params < 1 || params > 3) {
        fputs("usage: workloads HEAP_BYTES WORKLOAD PARAM..\n", stderr);
        return BAD_ARGUMENTS;
    }
    for (int i = 0; i < params; i++)
        param[i] = (uint32_t)strtoul(argv[3 + i], NULL, 10);
    start_collector(strtoull(argv[1], NULL, 10));

    const char *name = argv[2];
    uint64_t start = now_ns();
    if (!strcmp(name, "trees") && params == 1) {
        trees(param[0]);
    } else if (!strcmp(name, "ring") && params == 3) {
        ring(param[0], param[1], param[2]);
    } else if (!strcmp(name, "cache") && params == 2) {
        cache(param[0], param[1]);
    } else if (!strcmp(name, "shuffle") && params == 2) {
        shuffle(param[0], param[1]);
    } else {
        fprintf(stderr, "no workload %s with %d parameters\n", name, params);
        return BAD_ARGUMENTS;
    }
    printf("{\"checksum\": \"%08" PRIx32 "\", \"wall_ns\": %" PRIu64 "}\n", sum, now_ns() - start);
    return 0;
}
