// Allocation and stores. This is compiled as a part of mquickjs.c.

#define JS_OBJECT(value) ((g1gc_value)(uintptr_t)(value))
#define JS_STORE(ctx, field, value) js_store(ctx, &(field), value)
#define JS_STORE_PLAIN(field, value) (*(JSValue *)&(field) = (value))
// A store to the newest block, a JSObject. With few `extra` slots, it is below G1GC_SMALL_OBJECT.
#define JS_INITIALISE(ctx, extra, field, value)                                                    \
    ((extra) <= JS_EXACT_SLOTS ? (void)JS_STORE_PLAIN(field, value) : JS_STORE(ctx, field, value))
// A byte array on the C stack. `js_free` ignores it.
#define JS_SCRATCH(size) ((JSByteArray *)__builtin_alloca(sizeof(JSByteArray) + (size)))

enum {
    // The class of a JSObject is in its first word, so it can have no length there. It takes the
    // type with its own number of slots or, as a large closure does, the next power of two.
    JS_EXACT_SLOTS = 10,
    JS_ROUNDED_TYPES = 14,
    // The slots after `proto` and `props` in which a class may keep numbers.
    JS_NUMBER_SLOTS = 3,
    // Room for the error that says that there is none.
    JS_RESERVE_BYTES = 320,
    // A longer array is cleared inside g1gc_alloc, where whoever times that call will see it.
    JS_LONGEST_INLINE = 256,
};

static struct {
    const g1gc_type *objects[JS_EXACT_SLOTS + 1], *rounded_objects[JS_ROUNDED_TYPES];
    const g1gc_type *number, *variable, *function, *bytes, *values, *atoms;
} js_types;

static void js_require(g1gc_status status) {
    if (status != G1GC_STATUS_OK) g1gc_fatal(g1gc_status_message(status));
}

static const g1gc_type *js_define(const char *name, size_t data, size_t slots, g1gc_tail tail) {
    const g1gc_layout layout = {.data_size = data, .slots = slots, .tail = tail};
    const g1gc_type *type;
    js_require(g1gc_define_named_type(name, &layout, &type));
    return type;
}

static void js_define_types(void) {
    for (size_t slots = 2; slots <= JS_EXACT_SLOTS; slots++) {
        js_types.objects[slots] = js_define("JSObject", JSW, slots, G1GC_TAIL_NONE);
    }
    for (size_t index = 0; index < JS_ROUNDED_TYPES; index++) {
        js_types.rounded_objects[index] = js_define("JSObject", JSW, 16u << index, G1GC_TAIL_NONE);
    }
    size_t data = offsetof(JSFunctionBytecode, func_name), rest = sizeof(JSFunctionBytecode) - data;
    js_types.function = js_define("JSFunctionBytecode", data, rest / JSW, G1GC_TAIL_NONE);
    js_types.number = js_define("JSFloat64", sizeof(JSFloat64), 0, G1GC_TAIL_NONE);
    js_types.variable = js_define("JSVarRef", JSW, 1, G1GC_TAIL_NONE);
    // A word of flags, and the spare four bytes.
    js_types.bytes = js_define("JSString", 2 * JSW, 0, G1GC_TAIL_BYTES);
    js_types.values = js_define("JSValueArray", 0, 0, G1GC_TAIL_SLOTS);
    js_types.atoms = js_define("atom table", 0, 0, G1GC_TAIL_WEAK_SLOTS);
}

// Inlined into the interpreter, this would push its `sp` and `pc` out of their registers.
static no_inline void js_store(JSContext *ctx, const JSValue *field, JSValue value) {
    g1gc_fast_store_at(ctx->heap.mutator, (g1gc_slot *)field, JS_OBJECT(value));
}

// `memcpy` to the start of the newest block, an array.
static void js_copy_into_new(JSContext *ctx, const JSValue *to, const JSValue *from, size_t bytes) {
    BOOL is_long = (to[-1] + 2) * JSW >= G1GC_SMALL_OBJECT;
    for (const JSValue *end = from + bytes / JSW; from != end; from++, to++) {
        if (is_long && *from % 4 == 0) {
            JS_STORE(ctx, *to, *from);
        } else {
            JS_STORE_PLAIN(*to, *from);
        }
    }
}

// `memmove` for slots.
static void js_move(JSContext *ctx, const JSValue *to, const JSValue *from, size_t bytes) {
    size_t count = bytes / JSW;
    if (to < from) {
        while (count-- > 0) JS_STORE(ctx, *to++, *from++);
    } else {
        while (count-- > 0) JS_STORE(ctx, to[count], from[count]);
    }
}

static void js_reverse(JSContext *ctx, const JSValue *slots, int count) {
    for (int low = 0, high = count - 1; low < high; low++, high--) {
        JSValue first = slots[low];
        JS_STORE(ctx, slots[low], slots[high]);
        JS_STORE(ctx, slots[high], first);
    }
}

// The stack has memory of its own, so this never collects.
static int check_free_mem(JSContext *ctx, JSValue *stack_bottom, uint32_t size) {
    (void)size;
    if (likely((uint8_t *)stack_bottom - ctx->heap_free >= 0)) return 0;
    JS_ThrowOutOfMemory(ctx);
    return -1;
}

static void js_join_heap(JSContext *ctx, const JSHeap *heap);
static void js_follow_source(JSContext *ctx);

// The engine gives up only when there is no room, however long it takes to find some.
static no_inline BOOL js_insist(JSContext *ctx, const g1gc_type *type, uint32_t length, g1gc_value *out) {
    g1gc_status status;
    do status = g1gc_alloc(ctx->heap.mutator, type, length, out);
    while (status == G1GC_STATUS_OVERHEAD_LIMIT);
    return status == G1GC_STATUS_OK;
}

// A script that has run out of memory goes on only once there is room for the next such error.
static no_inline BOOL js_renew_reserve(JSContext *ctx) {
    g1gc_value reserve;
    if (ctx->in_out_of_memory) return TRUE;
    if (!js_insist(ctx, js_types.bytes, JS_RESERVE_BYTES, &reserve)) return FALSE;
    ctx->reserve = (uintptr_t)reserve;
    return TRUE;
}

// A block that is all zero, or else null and an exception.
static no_inline void *js_new(JSContext *ctx, const g1gc_type *type, uint32_t length) {
    g1gc_value object;
    BOOL has_room = (likely(ctx->reserve != 0) || js_renew_reserve(ctx)) &&
                    ((length <= JS_LONGEST_INLINE &&
                      likely(g1gc_fast_alloc(ctx->heap.mutator, type, length, &object) == G1GC_STATUS_OK)) ||
                     js_insist(ctx, type, length, &object));
    if (unlikely(ctx->parse_state != NULL)) js_follow_source(ctx);
    if (likely(has_room)) return JS_HEAP_VALUE_TO_PTR(object);
    ctx->reserve = 0;
    JS_ThrowOutOfMemory(ctx);
    return NULL;
}

static force_inline void *js_new_fixed(JSContext *ctx, const g1gc_type *type, int mtag) {
    JSWord *block = js_new(ctx, type, 0);
    if (block) *block = JS_MB_HEADER_DEF(mtag);
    return block;
}

static force_inline void *js_new_object(JSContext *ctx, uint32_t slots) {
    const g1gc_type *type = slots <= JS_EXACT_SLOTS ? js_types.objects[slots]
                                                    : js_types.rounded_objects[28 - clz32(slots - 1)];
    JSObject *object = js_new_fixed(ctx, type, JS_MTAG_OBJECT);
    for (uint32_t index = 0; object && index < JS_NUMBER_SLOTS && 2 + index < slots; index++) {
        ((JSValue *)&object->u)[index] = JS_TAG_INT;
    }
    return object;
}

// Every caller's `mtag` is a constant.
static force_inline void *js_malloc(JSContext *ctx, uint32_t size, int mtag) {
    switch (mtag) {
    case JS_MTAG_STRING: return js_new(ctx, js_types.bytes, size - sizeof(JSString) - 1);
    case JS_MTAG_BYTE_ARRAY: return js_new(ctx, js_types.bytes, size - sizeof(JSByteArray));
    case JS_MTAG_VALUE_ARRAY: return js_new(ctx, js_types.values, size / JSW - 1);
    case JS_MTAG_OBJECT: return js_new_object(ctx, size / JSW - 1);
    case JS_MTAG_FLOAT64: return js_new_fixed(ctx, js_types.number, mtag);
    case JS_MTAG_VARREF: return js_new_fixed(ctx, js_types.variable, mtag);
    default: return js_new_fixed(ctx, js_types.function, mtag);
    }
}

// The engine frees only scratch arrays and strings, which are most often its newest blocks.
static void js_free(JSContext *ctx, void *block) {
    if (JS_IS_ROM_PTR(ctx, block)) return;
    js_require(g1gc_shrink(ctx->heap.mutator, JS_OBJECT(JS_VALUE_FROM_PTR(block)), 0));
}

// Cuts an array down to `length` elements. The engine writes an empty one as JS_NULL.
static JSValue js_shrink(JSContext *ctx, JSValue array, uint32_t length) {
    if (array != JS_NULL && length != *(JSWord *)JS_HEAP_VALUE_TO_PTR(array)) {
        js_require(g1gc_shrink(ctx->heap.mutator, JS_OBJECT(array), length));
    }
    return length == 0 ? JS_NULL : array;
}

// For a value that is either that or a string.
static BOOL js_is_byte_array(JSValue value) {
    return JS_IsPtr(value) && ((JSString *)JS_VALUE_TO_PTR(value))->is_bytes;
}
