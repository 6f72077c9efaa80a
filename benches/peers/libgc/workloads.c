/* The four workloads on the Boehm-Demers-Weiser collector.
 *
 * Usage: workloads HEAP_BYTES SEED WORKLOAD PARAM..
 * Prints each pause as HotSpot's log would, then the result as JSON. */

#include "heap.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BAD_ARGUMENTS = 2 };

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

static uint32_t state, sum;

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

int main(int argc, char **argv) {
    int params = argc - 4;
    uint32_t param[3] = {0};
    if (params < 1 || params > 3) {
        fputs("usage: workloads HEAP_BYTES SEED WORKLOAD PARAM..\n", stderr);
        return BAD_ARGUMENTS;
    }
    for (int i = 0; i < params; i++)
        param[i] = (uint32_t)strtoul(argv[4 + i], NULL, 10);
    state = (uint32_t)strtoul(argv[2], NULL, 10);
    start_collector(strtoull(argv[1], NULL, 10), true);

    const char *name = argv[3];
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
