// Atoms: the one copy of each string that names a property. This is compiled as a part of
// mquickjs.c.
//
// The engine's own table is sorted, and its collector closes the gaps that dead atoms leave. Ours is
// a hash table of weak slots, with linear probing. An entry that has died is null, and a search goes
// on past it. One that has never been used holds an integer, and ends the search.

#define JS_UNUSED_ENTRY g1gc_from_int(0)

enum { JS_LEAST_ATOMS = 32 };

// FNV-1a, in the bits that a string has for it.
static uint32_t js_hash_text(const JSString *string) {
    uint32_t hash = 2166136261u;
    for (uint32_t index = 0; index < string->len; index++) {
        hash = (hash ^ string->buf[index]) * 16777619u;
    }
    return (hash ^ hash >> 15) & 0xfffffff;
}

static uint32_t js_atom_capacity(JSContext *ctx) {
    if (ctx->unique_strings == JS_NULL) return 0;
    return g1gc_fast_slot_count(ctx->heap.mutator, JS_OBJECT(ctx->unique_strings));
}

// The atom with the text of `string`, whose hash is set; or JS_NULL.
static JSValue js_find_atom(JSContext *ctx, const JSString *string) {
    uint32_t capacity = js_atom_capacity(ctx);
    for (uint32_t place = string->hash; capacity > 0; place++) {
        g1gc_value entry =
            g1gc_fast_load_weak(ctx->heap.mutator, JS_OBJECT(ctx->unique_strings), place % capacity);
        if (entry == JS_UNUSED_ENTRY) break;
        const JSString *atom = JS_HEAP_VALUE_TO_PTR(entry);
        if (entry && atom->hash == string->hash && atom->len == string->len &&
            memcmp(atom->buf, string->buf, atom->len) == 0) {
            return (uintptr_t)entry;
        }
    }
    return JS_NULL;
}

// `unique_strings_len` counts the entries that have ever been used.
static void js_insert_atom(JSContext *ctx, g1gc_value atom) {
    g1gc_mutator *m = ctx->heap.mutator;
    g1gc_value table = JS_OBJECT(ctx->unique_strings), entry;
    uint32_t capacity = js_atom_capacity(ctx);
    uint32_t place = ((const JSString *)JS_HEAP_VALUE_TO_PTR(atom))->hash;
    while (g1gc_is_object(entry = g1gc_fast_load_weak(m, table, place % capacity))) place++;
    ctx->unique_strings_len += entry == JS_UNUSED_ENTRY;
    js_require(g1gc_store(m, table, place % capacity, atom));
}

// Makes the dead entries unused ones. Going on from an unused entry, no atom can move past the walk.
static void js_purge_atoms(JSContext *ctx) {
    g1gc_mutator *m = ctx->heap.mutator;
    g1gc_value table = JS_OBJECT(ctx->unique_strings);
    uint32_t capacity = js_atom_capacity(ctx), start = 0;
    while (g1gc_fast_load_weak(m, table, start) != JS_UNUSED_ENTRY) start++;
    for (uint32_t place = start; place < start + capacity; place++) {
        g1gc_value entry = g1gc_fast_load_weak(m, table, place % capacity);
        if (entry == JS_UNUSED_ENTRY) continue;
        js_require(g1gc_store(m, table, place % capacity, JS_UNUSED_ENTRY));
        ctx->unique_strings_len--;
        if (entry) js_insert_atom(ctx, entry);
    }
}

// Leaves the live atoms in a table that they fill by about half, so the table also shrinks.
static BOOL js_rebuild_atoms(JSContext *ctx) {
    g1gc_mutator *m = ctx->heap.mutator;
    uint32_t old_capacity = js_atom_capacity(ctx), capacity = JS_LEAST_ATOMS;
    for (uint32_t place = 0; place < old_capacity; place++) {
        capacity += 2 * g1gc_is_object(g1gc_fast_load_weak(m, JS_OBJECT(ctx->unique_strings), place));
    }
    if (capacity <= old_capacity + old_capacity / 4 && capacity >= old_capacity / 2) {
        js_purge_atoms(ctx);
        return TRUE;
    }
    void *table = js_new(ctx, js_types.atoms, capacity);
    if (!table) return FALSE;
    g1gc_value old = JS_OBJECT(ctx->unique_strings);
    ctx->unique_strings = JS_VALUE_FROM_PTR(table);
    ctx->unique_strings_len = 0;
    js_require(g1gc_fill_slots(m, JS_OBJECT(ctx->unique_strings), 0, capacity, JS_UNUSED_ENTRY));
    for (uint32_t place = 0; place < old_capacity; place++) {
        g1gc_value entry = g1gc_fast_load_weak(m, old, place);
        if (g1gc_is_object(entry)) js_insert_atom(ctx, entry);
    }
    return TRUE;
}

// The atom for a string. Any other value is its own.
static JSValue JS_MakeUniqueString(JSContext *ctx, JSValue value) {
    JSString *string = JS_VALUE_TO_PTR(value);
    if (!JS_IsPtr(value) || js_get_mtag(string) != JS_MTAG_STRING || string->is_unique) return value;

    const JSValueArray *in_flash = ctx->rom_atom_tables[0];
    int unused;
    JSValue atom = find_atom(ctx, &unused, in_flash, in_flash->size, value);
    if (atom != JS_NULL) return atom;
    string->hash = js_hash_text(string);
    atom = js_find_atom(ctx, string);
    if (atom != JS_NULL) return atom;

    JSGCRef value_ref;
    JS_PUSH_VALUE(ctx, value);
    int is_numeric = js_is_numeric_string(ctx, value);
    BOOL is_crowded = (uint32_t)ctx->unique_strings_len >= js_atom_capacity(ctx) / 4 * 3;
    BOOL has_failed = is_numeric < 0 || (is_crowded && !js_rebuild_atoms(ctx));
    JS_POP_VALUE(ctx, value);
    if (has_failed) return JS_EXCEPTION;

    string = JS_VALUE_TO_PTR(value);
    string->is_unique = TRUE;
    string->is_numeric = is_numeric;
    js_insert_atom(ctx, JS_OBJECT(value));
    return value;
}
