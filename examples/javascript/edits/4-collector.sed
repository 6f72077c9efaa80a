# The engine's allocator and collector make way for the files of ../port.

/^#define MQUICKJS_H/a #include "js_heap.h"
s/^JSContext \*JS_NewContext2(.*), (JS_)?BOOL prepare_compilation/JSContext *JS_NewContextOn\1, const JSHeap *heap/
s/^    uint8_t \*heap_base;/    JSHeap heap;\n&/
s/^    JSValue empty_props;/    JSValue reserve;\n&/
/^JSContext \*JS_NewContextOn.*\)$/,/^}/ {
  /if \(prepare_compilation\)/,/else/ c\    {
  s/!prepare_compilation/TRUE/
  s/^    arr = js_alloc_value_array/    js_join_heap(ctx, heap);\n&/
}

/^static int check_free_mem/,/^}/ c #include "allocate.h"
/^static void \*js_malloc\(/,/^JSValue JS_Throw\(/ {
  /^JSValue JS_Throw\(/!d
}
s/js_mallocz\(/js_malloc(/
/^static void js_shrink_(value|byte)_array.*\)$/,/^}/d
/^static (void js_shrink_byte_array|int get_mblock_size).*;$/d
s/js_shrink_\w+_array\(ctx, &([bp]->[^,]+), (.*)\);/JS_STORE(ctx, \1, js_shrink(ctx, \1, \2));/
s/js_shrink_byte_array\(([^,]+), &([^,]+), /\2 = js_shrink(\1, \2, /
# Converting a number takes 300 bytes for a moment. That was free at the top of the engine's heap.
s/js_alloc_byte_array\((s->)?ctx, (.*TempMem)/JS_SCRATCH(\2/

/^static JSValue JS_MakeUniqueString/,/^}/ c #include "atoms.h"
/^\/\* garbage collector \*\//,/^\/\* runtime \*\// c #include "roots.h"

# What walks the engine's own heap has no equal here. Nor have classes with a C pointer in a slot.
/^static __maybe_unused const char \*js_mtag_name/,/^};/d
/^(JSContext \*JS_NewContext|void JS_FreeContext|JSValue JS_NewObjectClassUser)\(.*\)$/,/^}/d
/^static const char \*get_mtag_name/,/^#else/ c #else
