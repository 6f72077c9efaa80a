// The roots, which stay where the engine has always kept them. This is compiled as a part of
// mquickjs.c.

static void js_visit_list(g1gc_root_visitor *visitor, JSGCRef *first) {
    for (JSGCRef *ref = first; ref; ref = ref->prev) g1gc_visit_roots(visitor, &ref->val, 1);
}

static void js_visit_roots(void *context, g1gc_root_visitor *visitor) {
    JSContext *ctx = context;
    JSValue *first_field = &ctx->unique_strings, *fields_end = ctx->class_obj + ctx->class_count;
    g1gc_visit_roots(visitor, first_field, fields_end - first_field);
    for (int index = 0; index < JS_STRING_POS_CACHE_SIZE; index++) {
        g1gc_visit_roots(visitor, &ctx->string_pos_cache[index].str, 1);
    }
    g1gc_visit_roots(visitor, ctx->sp, (JSValue *)ctx->stack_top - ctx->sp);
    js_visit_list(visitor, ctx->top_gc_ref);
    js_visit_list(visitor, ctx->last_gc_ref);
    JSParseState *parser = ctx->parse_state;
    if (parser) {
        JSValue *held[] = {&parser->source_str, &parser->filename_str, &parser->token.value,
                           &parser->cur_func, &parser->byte_code};
        for (size_t index = 0; index < countof(held); index++) {
            g1gc_visit_roots(visitor, held[index], 1);
        }
    }
}

// The parser points into the string that it reads, which an allocation may have moved.
static void js_follow_source(JSContext *ctx) {
    JSParseState *parser = ctx->parse_state;
    if (JS_IsPtr(parser->source_str)) {
        parser->source_buf = ((JSString *)JS_VALUE_TO_PTR(parser->source_str))->buf;
    }
}

static void js_join_heap(JSContext *ctx, const JSHeap *heap) {
    assert((uintptr_t)heap->block + heap->size <= INT32_MAX && (uintptr_t)ctx->atom_table <= INT32_MAX);
    if (!js_types.atoms) js_define_types();
    ctx->heap = *heap;
    // A pause may see these before the engine has set them.
    memset(ctx->class_proto, 0, 2 * ctx->class_count * sizeof(JSValue));
    js_require(g1gc_offer_roots(heap->mutator, js_visit_roots, ctx));
}

void JS_GC(JSContext *ctx) {
    js_require(g1gc_collect(ctx->heap.mutator, G1GC_COLLECTION_FULL));
    if (ctx->parse_state) js_follow_source(ctx);
}
