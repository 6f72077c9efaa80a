# Values take the tags of a g1gc slot.
#
#                        the engine's        here
#   integer              ..n0                ..n1
#   block in the heap    address + 1         its g1gc object, ..00
#   block in flash       address + 1         a g1gc constant, 0..10
#   special, as `null`   ..11                a g1gc constant, 1..10
#
# Specials are negative and small, so that an instruction can hold one. No block may lie above 2 GiB.
# A C pointer to a block points past g1gc's header, so the engine's structs need no field for that.

s/(JS_TAG_INT +=) 0/\1 1/
s/(JS_TAG_PTR +=) 1/\1 0/
s/(JS_TAG_SPECIAL +=) 3/\1 -2/
s/JS_TAG_SPECIAL \| \(/JS_TAG_SPECIAL - (/
s/(define JS_VALUE_GET_SPECIAL_VALUE\(v\)).*/\1 ((int)~(v) >> JS_TAG_SPECIAL_BITS)/
s/(define JS_VALUE_GET_SPECIAL_TAG\(v\)).*/\1 ((int)(v) >> 31 \& ((int)(v) | -32))/
s/(define JS_VALUE_MAKE_SPECIAL\(tag, v\)).*/\1 ((JSValue)(tag) ^ (JSValue)(v) << JS_TAG_SPECIAL_BITS)/
s/\(v & \(JSW - 1\)\) == JS_TAG_PTR/(int)(v | v << 31) >= 0/
s/(define JS_VALUE_IS_BOTH_INT\(a, b\)).*/\1 ((a) \& (b) \& 1)/

/define JS_VALUE_TO_PTR/c\
#define JS_VALUE_TO_PTR(v) JS_HEAP_VALUE_TO_PTR((v) & ~3u)\
#define JS_HEAP_VALUE_TO_PTR(v) (void *)((char *)(uintptr_t)(v) + G1GC_HEADER_SIZE)
/define JS_VALUE_FROM_PTR/c\
#define JS_VALUE_FROM_PTR(ptr) (JSWord)((uintptr_t)(ptr) - G1GC_HEADER_SIZE)\
#define JS_VALUE_FROM_ROM_PTR(ptr) (JS_VALUE_FROM_PTR(ptr) + 2)
s/(define JS_IS_ROM_PTR\(ctx, ptr\)).*/\1 ((uintptr_t)(ptr) - (uintptr_t)ctx->heap.block >= ctx->heap.size)/
s/JS_VALUE_FROM_PTR\(&(js_stdlib_table|ctx->atom_table)/JS_VALUE_FROM_ROM_PTR(\&\1/
# This string may be in flash or on the C stack.
s/JS_VALUE_FROM_PTR\(str\),/(JS_IS_ROM_PTR(ctx, str) ? JS_VALUE_FROM_ROM_PTR(str) : JS_VALUE_FROM_PTR(str)),/
# These are never in flash, which saves the interpreter an instruction each.
s/JS_VALUE_TO_PTR\((b->(byte_code|cpool|vars)|p->u\.(array\.tab|closure\.)|fp\[FRAME_OFFSET_FUNC_OBJ)/JS_HEAP_VALUE_TO_PTR(\1/g
# Nor is an object, and the interpreter's quick paths for fields and elements are only for objects.
/CASE\(OP_((get|put)_(field|array_el))\)/,/BREAK/ {
  s/JS_IsPtr\(obj\)/obj % 4 == JS_TAG_PTR/
  s/JS_VALUE_TO_PTR\(obj\)/JS_HEAP_VALUE_TO_PTR(obj)/
}

# Arithmetic on tagged integers.
s/(__builtin_add_overflow\(\(int\)op1, \(int\)op2)/\1 - 1/
s/(__builtin_sub_overflow\(\(int\)op1, \(int\)op2)/\1 - 1/
/CASE\(OP_mul\)/,/BREAK/ {
  s/(v1 = \(int\)op1)/\1 - 1/
  s/= \(uint32_t\)r/& + 1/
}
/CASE\(OP_neg\)/,/BREAK/ {
  s/v1 = op1/& - 1/
  s/= -v1/& + 1/
}
s/\(~op1\) & \(~1\)/~op1 | 1/
/CASE\(OP_sar\)/,/BREAK/ s/& ~1/| 1/
s/sp\[1\] = op1 \^ op2/sp[1] = (op1 ^ op2) | 1/

# Integers that the engine tags by hand.
s/(hash_next =) first_free << 1/\1 JS_NewShortInt(first_free)/
s/(arr\[2 \+ i\] =) 0;/\1 JS_NewShortInt(0);/
/^static force_inline JSProperty \*find_own_property_inlined/,/^}/ {
  s/idx != 0/idx != JS_NewShortInt(0)/
  s/arr->arr \+ idx/arr->arr - 2 + idx/
}
s/(define RE_PC_TYPE_TO_VALUE\(pc, type\) \()/\1JS_TAG_INT | /
# The same in the tables for flash, which mquickjs_build.c prints.
/printf\(.*(%d|%s|1\)) << 1[,)]/ s/<< 1([,)])/<< 1 | 1\1/
s/return \(\(uint8_t\)str\[0\] << 5\) \| 0x1b/return ~((uint8_t)str[0] << 5 | 0x19)/
