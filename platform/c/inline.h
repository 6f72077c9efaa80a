#ifdef __cplusplus
extern "C" {
#endif

// The program defines this. It gets the reason why the library cannot go on, such as a corrupt heap
// found by -XX:+VerifyHeap, and must not return.
void g1gc_fatal(const char *message);

// The program defines these only for a core with no compare-and-swap, such as the Cortex-M0. They
// keep out interrupts, and any other core, for a few instructions, and must nest.
uint32_t g1gc_mask_interrupts(void);
void g1gc_restore_interrupts(uint32_t state);

#ifdef __cplusplus
}
#endif

// The range of the integers that a slot can hold.
#define G1GC_INT_MAX 0x3fffffff
#define G1GC_INT_MIN (-G1GC_INT_MAX - 1)

// An integer from G1GC_INT_MIN to G1GC_INT_MAX as a value. It takes no allocation.
static inline g1gc_value g1gc_from_int(int32_t number) {
    return (g1gc_value)((uintptr_t)(intptr_t)number << 1 | 1);
}

static inline bool g1gc_is_int(g1gc_value value) { return ((uintptr_t)value & 1) != 0; }

static inline int32_t g1gc_to_int(g1gc_value value) { return (int32_t)((intptr_t)value >> 1); }

// The address of a static, aligned to four bytes, as a value. The collector never reads or writes
// it, so it may be in flash. On a 64-bit machine it must be of the binary that holds the library.
static inline g1gc_value g1gc_from_constant(const void *address) {
    return (g1gc_value)((uintptr_t)address + 2);
}

static inline bool g1gc_is_constant(g1gc_value value) { return ((uintptr_t)value & 3) == 2; }

static inline const void *g1gc_to_constant(g1gc_value value) {
    return (const void *)((uintptr_t)value - 2);
}

static inline bool g1gc_is_object(g1gc_value value) {
    return ((uintptr_t)value & 3) == 0 && value != NULL;
}

// What a header and a library must agree on.
#define G1GC_ABI                                                                                   \
    ((uint32_t)((uint32_t)G1GC_ABI_VERSION << 24 | sizeof(g1gc_setup) << 16 |                      \
                sizeof(g1gc_port) << 8 | sizeof(g1gc_private_mutator)))

// Makes a heap and starts its workers. It gives G1GC_STATUS_MISMATCH if this header is not the
// library's.
//
// `message`, unless null, gets the reason for that, for `G1GC_STATUS_BAD_SETUP` and for
// `G1GC_STATUS_LEFT_OUT`; or else a warning or nothing.
static inline g1gc_status g1gc_heap_new(const g1gc_setup *setup, g1gc_heap **heap,
                                        g1gc_message *message) {
    return g1gc_heap_start(G1GC_ABI, setup, heap, message);
}

// Reads the counters. It needs no mutator, but is not for interrupt handlers.
static inline g1gc_status g1gc_heap_stats(g1gc_heap *heap, g1gc_stats *out) {
    return g1gc_heap_stats_sized(heap, out, sizeof *out);
}

// Sets a `g1gc_option`. `g1gc_heap_new` checks its range. The small library gives
// `G1GC_STATUS_LEFT_OUT` for the verifier, for stress and for workers.
//
// Three options imply the classic plan. It is inline so that a program links that plan only if it
// may set one of them.
#ifdef __GNUC__
__attribute__((always_inline))
#endif
static inline g1gc_status g1gc_configure(g1gc_config *config, uint32_t option, uint64_t value) {
    if (option == G1GC_OPTION_YOUNG_SIZE || option == G1GC_OPTION_NEW_RATIO ||
        option == G1GC_OPTION_CLASSIC_G1) {
        return g1gc_private_configure_young(config, option, value);
    }
    return g1gc_private_configure(config, option, value);
}

static inline const g1gc_private_mutator *g1gc_private_state(g1gc_mutator *m) {
    return (const g1gc_private_mutator *)(void *)m;
}

static inline uintptr_t g1gc_private_reach(g1gc_mutator *m) {
    return sizeof(uintptr_t) > sizeof(uint32_t) ? g1gc_private_state(m)->reach : 0;
}

// A value as an offered root holds it.
static inline g1gc_slot g1gc_to_slot(g1gc_mutator *m, g1gc_value value) {
    uintptr_t bits = (uintptr_t)value;
    if (sizeof bits == sizeof(uint32_t)) return (uint32_t)bits;
    if (g1gc_is_object(value)) return (uint32_t)(bits - g1gc_private_state(m)->slot_origin);
    return (uint32_t)(g1gc_is_constant(value) ? bits - g1gc_private_reach(m) : bits);
}

// The value in an offered root, or in a slot that is not weak and that no other thread writes.
static inline g1gc_value g1gc_from_slot(g1gc_mutator *m, g1gc_slot word) {
    if (sizeof(uintptr_t) == sizeof word) return (g1gc_value)(uintptr_t)word;
    if ((word & 3) == 0 && word != 0) return (g1gc_value)(g1gc_private_state(m)->slot_origin + word);
    if ((word & 3) == 2) return (g1gc_value)(g1gc_private_reach(m) + word);
    return (g1gc_value)(intptr_t)(int32_t)word;
}

// Each g1gc_fast_X does what g1gc_X does. Those that can run out of room return a status, and the
// others their result. Whatever else g1gc_X would refuse is undefined behaviour, and so is asking
// for the slots, the bytes or the hash of a reference, a queue or a dynamic type or instance.
//
// Define G1GC_CHECKED, and they call g1gc_X instead, and g1gc_fatal if that refuses. So they do
// with a compiler that lacks GCC's builtins.
#if defined(G1GC_CHECKED) || !defined(__GNUC__)

static inline void g1gc_private_require(g1gc_status status) {
    if (status != G1GC_STATUS_OK) g1gc_fatal(g1gc_status_message(status));
}

static inline g1gc_status g1gc_fast_alloc(g1gc_mutator *m, const g1gc_type *type, size_t length,
                                          g1gc_value *out) {
    return g1gc_alloc(m, type, length, out);
}

static inline void g1gc_fast_poll(g1gc_mutator *m) { g1gc_private_require(g1gc_poll(m)); }

static inline g1gc_value g1gc_fast_load(g1gc_mutator *m, g1gc_value object, size_t index) {
    g1gc_value value = NULL;
    g1gc_private_require(g1gc_load(m, object, index, &value));
    return value;
}

static inline void g1gc_fast_store(g1gc_mutator *m, g1gc_value object, size_t index,
                                   g1gc_value value) {
    g1gc_private_require(g1gc_store(m, object, index, value));
}

static inline void g1gc_fast_store_at(g1gc_mutator *m, g1gc_slot *slot, g1gc_value value) {
    g1gc_private_require(g1gc_store_at(m, slot, value));
}

static inline g1gc_value g1gc_fast_load_weak(g1gc_mutator *m, g1gc_value table, size_t index) {
    return g1gc_fast_load(m, table, index);
}

static inline uint32_t g1gc_fast_identity_hash(g1gc_mutator *m, g1gc_value object) {
    uint32_t hash = 0;
    g1gc_private_require(g1gc_identity_hash(m, object, &hash));
    return hash;
}

static inline size_t g1gc_fast_slot_count(g1gc_mutator *m, g1gc_value object) {
    size_t count = 0;
    g1gc_private_require(g1gc_slot_count(m, object, &count));
    return count;
}

static inline g1gc_span g1gc_fast_data(g1gc_mutator *m, g1gc_value object) {
    g1gc_span data = {NULL, 0};
    g1gc_private_require(g1gc_data(m, object, &data));
    return data;
}

static inline g1gc_span g1gc_fast_bytes(g1gc_mutator *m, g1gc_value object) {
    g1gc_span bytes = {NULL, 0};
    g1gc_private_require(g1gc_bytes(m, object, &bytes));
    return bytes;
}

static inline bool g1gc_fast_has_type(g1gc_mutator *m, g1gc_value object, const g1gc_type *type) {
    const g1gc_type *own = NULL;
    g1gc_private_require(g1gc_type_of(m, object, &own));
    return own == type;
}

static inline g1gc_status g1gc_fast_local_new(g1gc_mutator *m, g1gc_value value, g1gc_local *out) {
    return g1gc_local_new(m, value, out);
}

static inline g1gc_value g1gc_fast_local_get(g1gc_mutator *m, g1gc_local local) {
    g1gc_value value = NULL;
    g1gc_private_require(g1gc_local_get(m, local, &value));
    return value;
}

static inline void g1gc_fast_local_set(g1gc_mutator *m, g1gc_local local, g1gc_value value) {
    g1gc_private_require(g1gc_local_set(m, local, value));
}

static inline void g1gc_fast_local_drop(g1gc_mutator *m, g1gc_local local) {
    g1gc_private_require(g1gc_local_drop(m, local));
}

static inline g1gc_status g1gc_fast_push(g1gc_mutator *m, g1gc_value value) {
    return g1gc_push(m, value);
}

static inline g1gc_value g1gc_fast_pop(g1gc_mutator *m) {
    g1gc_value value = NULL;
    g1gc_private_require(g1gc_pop(m, &value));
    return value;
}

static inline g1gc_value g1gc_fast_stack_get(g1gc_mutator *m, size_t index) {
    g1gc_value value = NULL;
    g1gc_private_require(g1gc_stack_get(m, index, &value));
    return value;
}

static inline void g1gc_fast_stack_set(g1gc_mutator *m, size_t index, g1gc_value value) {
    g1gc_private_require(g1gc_stack_set(m, index, value));
}

#else

// Words that another thread may touch are volatile, not atomic: some compilers make an atomic store
// a swap, which external RAM cannot do.
#define G1GC_PRIVATE_SHARED(type, address) (*(volatile type *)(address))
// The program may read what is written through this as any type.
typedef uint32_t __attribute__((may_alias)) g1gc_private_word;
#define G1GC_PRIVATE_RARE(holds) __builtin_expect((holds), 0)

// The start of a type. An object's header is its address, less the reach, plus six low bits.
typedef struct g1gc_private_shape {
    uint32_t fixed, slots_start, slots_end, element_slots, element_data;
} g1gc_private_shape;

static inline const g1gc_private_shape *g1gc_private_shape_of(g1gc_mutator *m, g1gc_value object) {
    // Outside pauses, only the low bits can change.
    uint32_t header = *(const g1gc_private_word *)(void *)object;
    return (const g1gc_private_shape *)(g1gc_private_reach(m) + (header & ~UINT32_C(63)));
}

// The number of elements in a tail, or any number if the object has none.
static inline uint32_t g1gc_private_length(g1gc_value object) {
    return *(const g1gc_private_word *)((uintptr_t)object + 4);
}

// The bytes of an object with `length` elements in its tail.
static inline uint32_t g1gc_private_size(const g1gc_private_shape *shape, uint32_t length) {
    uint32_t tail = length * (shape->element_slots + shape->element_data);
    return shape->fixed + ((tail + 3) & ~UINT32_C(3));
}

static inline uintptr_t g1gc_private_slot(g1gc_mutator *m, g1gc_value object, size_t index) {
    return (uintptr_t)object + g1gc_private_shape_of(m, object)->slots_start + 4 * index;
}

// Pauses pass over a group of roots, which is 64 bytes, while its first word is zero.
static inline bool g1gc_private_is_settled(g1gc_local local) {
    return G1GC_PRIVATE_SHARED(uintptr_t, (uintptr_t)local & ~(uintptr_t)63) == 0;
}

// May collect.
static inline g1gc_status g1gc_fast_alloc(g1gc_mutator *m, const g1gc_type *type, size_t length,
                                          g1gc_value *out) {
    const g1gc_private_mutator *state = g1gc_private_state(m);
    // The low bit says that the type has a finalizer. A longer tail could overflow the sums.
    if (G1GC_PRIVATE_RARE(((uintptr_t)type & 1) != 0 || length > 0xffff)) {
        return g1gc_alloc(m, type, length, out);
    }
    const g1gc_private_shape *shape = (const g1gc_private_shape *)(const void *)type;
    uint32_t size = g1gc_private_size(shape, (uint32_t)length), top = state->tlab->top;
    // Another thread lowers the limit to stop this one. It need only be seen soon.
    if (G1GC_PRIVATE_RARE((size_t)top + size > G1GC_PRIVATE_SHARED(uint32_t, &state->tlab->limit))) {
        top = g1gc_private_allocate(m, size);
        if (top == 0) return g1gc_alloc(m, type, length, out);
    } else {
        state->tlab->top = top + size;
    }
    g1gc_private_word *object = (g1gc_private_word *)(state->origin + top);
    object[0] = (uint32_t)((uintptr_t)type - g1gc_private_reach(m));
    object[1] = (uint32_t)length;
    if (size > 20) {
        __builtin_memset(object + 2, 0, size - 8);
    } else if (size > 8) {
        // Three stores that may coincide cost less than a loop.
        object[2] = 0;
        object[size / 8 + 1] = 0;
        object[size / 4 - 1] = 0;
    }
    *out = (g1gc_value)object;
    return G1GC_STATUS_OK;
}

// May collect.
static inline void g1gc_fast_poll(g1gc_mutator *m) {
    if (G1GC_PRIVATE_RARE(G1GC_PRIVATE_SHARED(uint32_t, &g1gc_private_state(m)->tlab->limit) == 0)) {
        g1gc_poll(m);
    }
}

static inline g1gc_value g1gc_fast_load(g1gc_mutator *m, g1gc_value object, size_t index) {
    uint32_t word = G1GC_PRIVATE_SHARED(uint32_t, g1gc_private_slot(m, object, index));
    // Acquire: pairs with the release of a store, so that the target is seen initialised. Arm and
    // RISC-V order the accesses through a loaded address by themselves. A compiler may use an equal
    // value that this thread had before, but then that one has given the order.
#if !defined(__arm__) && !defined(__riscv)
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
#endif
    return g1gc_from_slot(m, word);
}

// `g1gc_load` for a weak slot.
static inline g1gc_value g1gc_fast_load_weak(g1gc_mutator *m, g1gc_value table, size_t index) {
    g1gc_value value = g1gc_fast_load(m, table, index);
    if (g1gc_is_object(value) && *g1gc_private_state(m)->barriers != 0) {
        g1gc_load(m, table, index, &value);
    }
    return value;
}

static inline void g1gc_fast_store_at(g1gc_mutator *m, g1gc_slot *slot, g1gc_value value) {
    const g1gc_private_mutator *state = g1gc_private_state(m);
    uint32_t word = g1gc_to_slot(m, value);
    if (*state->barriers != 0) {
        // A slot needs no barrier unless it loses an object, or gains one and has a card. In eden
        // it has none.
        uint32_t at = (uint32_t)((uintptr_t)slot - state->origin);
        if ((g1gc_is_object(value) && (at < state->tlab->young_from || at >= state->tlab->top)) ||
            g1gc_is_object((g1gc_value)(uintptr_t)G1GC_PRIVATE_SHARED(uint32_t, slot))) {
            g1gc_private_store(m, slot, word);
            return;
        }
    }
    // Release: pairs with the acquire of a load.
    __atomic_thread_fence(__ATOMIC_RELEASE);
    G1GC_PRIVATE_SHARED(uint32_t, slot) = word;
}

static inline void g1gc_fast_store(g1gc_mutator *m, g1gc_value object, size_t index,
                                   g1gc_value value) {
    g1gc_fast_store_at(m, (g1gc_slot *)g1gc_private_slot(m, object, index), value);
}

static inline uint32_t g1gc_private_stir(uint32_t bits) {
    return (bits ^ bits >> 15) * UINT32_C(0x9e3779b9);
}

// Only the first for each object makes a call.
static inline uint32_t g1gc_fast_identity_hash(g1gc_mutator *m, g1gc_value object) {
    const g1gc_private_mutator *state = g1gc_private_state(m);
    uint32_t hash = 0, tag = G1GC_PRIVATE_SHARED(uint32_t, object) & 3;
    if (tag == 2) {
        // It has not moved since then, so the hash follows from its place.
        uint32_t at = (uint32_t)((uintptr_t)object - state->origin);
        uintptr_t salt = state->salts + (uintptr_t)(at >> state->region_shift) * state->salt_stride;
        hash = g1gc_private_stir(g1gc_private_stir(at)) + G1GC_PRIVATE_SHARED(uint16_t, salt);
        hash = g1gc_private_stir(hash);
        hash ^= hash >> 15;
    } else if (tag == 3) {
        uint32_t size = g1gc_private_size(g1gc_private_shape_of(m, object), g1gc_private_length(object));
        hash = *(const g1gc_private_word *)((uintptr_t)object + size);
    } else {
        g1gc_identity_hash(m, object, &hash);
    }
    return hash & UINT32_C(0x7fffffff);
}

static inline size_t g1gc_fast_slot_count(g1gc_mutator *m, g1gc_value object) {
    const g1gc_private_shape *shape = g1gc_private_shape_of(m, object);
    uint32_t tail = shape->element_slots != 0 ? g1gc_private_length(object) : 0;
    return (shape->slots_end - shape->slots_start) / 4 + tail;
}

static inline g1gc_span g1gc_fast_data(g1gc_mutator *m, g1gc_value object) {
    const g1gc_private_shape *shape = g1gc_private_shape_of(m, object);
    uint32_t start = (shape->element_slots | shape->element_data) != 0 ? 8 : 4;
    g1gc_span data = {(void *)((uintptr_t)object + start), shape->slots_start - start};
    return data;
}

static inline g1gc_span g1gc_fast_bytes(g1gc_mutator *m, g1gc_value object) {
    const g1gc_private_shape *shape = g1gc_private_shape_of(m, object);
    uint32_t size = shape->element_data != 0 ? g1gc_private_length(object) : 0;
    g1gc_span bytes = {(void *)((uintptr_t)object + shape->fixed), size};
    return bytes;
}

// Whether `g1gc_type_of` would give `type`, which is not null.
static inline bool g1gc_fast_has_type(g1gc_mutator *m, g1gc_value object, const g1gc_type *type) {
    return (uintptr_t)g1gc_private_shape_of(m, object) == ((uintptr_t)type & ~(uintptr_t)1);
}

static inline g1gc_status g1gc_fast_local_new(g1gc_mutator *m, g1gc_value value, g1gc_local *out) {
    const g1gc_private_mutator *state = g1gc_private_state(m);
    g1gc_local local = (g1gc_local)G1GC_PRIVATE_SHARED(uintptr_t, state->free_roots);
    if (G1GC_PRIVATE_RARE(local == NULL || g1gc_private_is_settled(local))) {
        return g1gc_local_new(m, value, out);
    }
    G1GC_PRIVATE_SHARED(uintptr_t, state->free_roots) = G1GC_PRIVATE_SHARED(uintptr_t, &local->link);
    G1GC_PRIVATE_SHARED(uintptr_t, &local->link) = (uintptr_t)state->owner;
    G1GC_PRIVATE_SHARED(uint32_t, &local->word) = g1gc_to_slot(m, value);
    *out = local;
    return G1GC_STATUS_OK;
}

static inline g1gc_value g1gc_fast_local_get(g1gc_mutator *m, g1gc_local local) {
    return g1gc_from_slot(m, G1GC_PRIVATE_SHARED(uint32_t, &local->word));
}

static inline void g1gc_fast_local_set(g1gc_mutator *m, g1gc_local local, g1gc_value value) {
    if (G1GC_PRIVATE_RARE(g1gc_private_is_settled(local))) {
        g1gc_local_set(m, local, value);
    } else {
        G1GC_PRIVATE_SHARED(uint32_t, &local->word) = g1gc_to_slot(m, value);
    }
}

static inline void g1gc_fast_local_drop(g1gc_mutator *m, g1gc_local local) {
    size_t *free_roots = g1gc_private_state(m)->free_roots;
    G1GC_PRIVATE_SHARED(uintptr_t, &local->link) = G1GC_PRIVATE_SHARED(uintptr_t, free_roots);
    G1GC_PRIVATE_SHARED(uintptr_t, free_roots) = (uintptr_t)local;
}

static inline g1gc_status g1gc_fast_push(g1gc_mutator *m, g1gc_value value) {
    const g1gc_private_mutator *state = g1gc_private_state(m);
    size_t depth = state->stack->depth;
    if (G1GC_PRIVATE_RARE(depth >= state->stack_capacity)) return G1GC_STATUS_STACK_FULL;
    state->stack_memory[depth] = g1gc_to_slot(m, value);
    state->stack->depth = depth + 1;
    if (depth < state->stack->watermark) state->stack->watermark = depth;
    return G1GC_STATUS_OK;
}

static inline g1gc_value g1gc_fast_stack_get(g1gc_mutator *m, size_t index) {
    return g1gc_from_slot(m, g1gc_private_state(m)->stack_memory[index]);
}

static inline g1gc_value g1gc_fast_pop(g1gc_mutator *m) {
    return g1gc_fast_stack_get(m, --g1gc_private_state(m)->stack->depth);
}

static inline void g1gc_fast_stack_set(g1gc_mutator *m, size_t index, g1gc_value value) {
    const g1gc_private_mutator *state = g1gc_private_state(m);
    if (G1GC_PRIVATE_RARE(index < state->stack->watermark)) {
        g1gc_stack_set(m, index, value);
    } else {
        state->stack_memory[index] = g1gc_to_slot(m, value);
    }
}

#endif
