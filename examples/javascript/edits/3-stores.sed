# Every store into a block goes through the barrier.
#
# The fields that hold values become `const`. A store that these edits miss is then an error of the
# compiler's, and not a corrupt heap.

/^#define JS_VALUE_ARRAY_SIZE_MAX/,/^} JSVarRef;/ s/^( +)JSValue /\1const JSValue /
/^typedef struct JSObject JSObject;/,/^} JSFunctionBytecode;/ s/^( +)JSValue /\1const JSValue /

s/^( +)(\w+->arr\[.*\]|pr1?->(key|value)|p1?->(proto|props)|b->(func_name|byte_code|cpool|vars|ext_vars|filename|pc2line)) = ([^;]*);/\1JS_STORE(ctx, \2, \6);/
s/^( +)(\w+->u\.(value|next|closure\.[^ ]+|cfunc\.params|array\.tab|error\.\w+|array_buffer\.\w+|typed_array\.buffer|regexp\.(source|byte_code))) = ([^;]*);/\1JS_STORE(ctx, \2, \5);/
/^static void js_array_sort_swap/,/^}/ {
  s/JSValue tmp, \*tab;/JSValue tmp; const JSValue *tab;/
  s/(tab\[.*\]) = (.*);/JS_STORE(s->ctx, \1, \2);/
}
/CASE\(OP_put_var_ref\)/,/BREAK/ {
  s/JSValue \*pval/const &/
  s/\*pval = (.*);/if (pv->is_detached) JS_STORE(ctx, *pval, \1); else *(JSValue *)pval = \1;/
}
/^typedef struct JSParseState/,/^static JSValue JS_Parse2/ s/JS_STORE\(ctx/JS_STORE(s->ctx/

# In a new block, and where no reference is written or overwritten, the barrier has nothing to do.
/^static JSValueArray \*js_alloc_(value_array|props)\(.*\)$/,/^}/ s/JS_STORE\(ctx, /JS_STORE_PLAIN(/
/^static JSFunctionBytecode \*js_alloc_function_bytecode/,/^}/ s/JS_STORE\(s->ctx, /JS_STORE_PLAIN(/
s/JS_STORE\(ctx, (arr->arr\[(0|1|2 \+ h)\], (JS_NewShortInt|pr->hash_next))/JS_STORE_PLAIN(\1/
/^static JSProperty \*js_create_property/,/^}/ s/JS_STORE\(ctx, (.*JS_UN(DEFINED|INITIALIZED))/JS_STORE_PLAIN(\1/
/^static JSObject \*JS_NewObjectProtoClass1/,/^}/ s/JS_STORE\(ctx, /JS_INITIALISE(ctx, extra_size, /
/memset\(p->u\.closure\.var_refs/d

# Many slots at once.
s/memcpy\((new_slots|arr1)->arr,/js_copy_into_new(ctx, \1->arr,/
s/memmove\((&?arr->arr)/js_move(ctx, \1/
s/\*pr1 = \*pr;/js_move(ctx, \&pr1->key, \&pr->key, sizeof *pr);/
s/js_reverse_val\(arr->arr/js_reverse(ctx, arr->arr/
