# Blocks take the layout of a g1gc object: data first, and then slots.
#
# The first word of a block holds its `mtag`, now in the top four bits. In a string or an array that
# word is g1gc's own length, so those need no second one, and their `mtag` reads as zero. Of the
# three, only a string can be a JavaScript value, so zero means a string.

/^    JS_MB_HEADER;/d
s/JS_MB_PAD\(.*\);/& JSWord mtag : JS_MTAG_BITS;/
/^    JS_MTAG_STRING,/d
s/^    JS_MTAG_FREE,/    JS_MTAG_STRING,/
s/(define JS_MB_HEADER_DEF\(tag\)).*/\1 ((JSWord)(tag) << (32 - JS_MTAG_BITS))/
s/(define JS_VALUE_ARRAY_HEADER\(size\)).*/\1 (size)/

# A string is made from a byte array in place, so the two are alike. Each has four bytes of room
# beyond its length, which is where a string's final zero goes.
/JSWord is_unique: 1/i\    const JSWord len;
s/JSWord len: JS_MB_PAD.*/JSWord is_bytes : 1, hash : 28;/
/^#define JS_BYTE_ARRAY_SIZE_MAX/,/JSByteArray;/ s/JSWord size:.*/const JSWord size; JSWord : 3, is_bytes : 1, : 28;/
/^#define JS_VALUE_ARRAY_SIZE_MAX/,/JSValueArray;/ s/JSWord size:.*/const JSWord size;/
/^    (p->len = buf_len|arr->size = new_size);/d
s/^    arr->size = size;/    arr->is_bytes = TRUE;/
s/p->len = (get_short_string)/buf->string_buf[0] = \1/
s/JS_IsString\(ctx, s->buffer\)/!js_is_byte_array(s->buffer)/
/^static JSValue js_byte_array_to_string/,/^}/ {
  s/len \+ 1/len/
  s/p->mtag = .*/p->is_bytes = FALSE;/
  /p->len = /d
}
/^static int string_buffer_concat_str/,/^}/ s/len \+ 1/len/

# Objects move, so a property's key cannot be hashed by its address. An atom holds its hash.
/^static inline uint32_t hash_prop\(JSValue/,/^}/ s/return /&likely(JS_IsPtr(prop)) ? ((JSString *)JS_VALUE_TO_PTR(prop))->hash : /
# The compiler would read it again for each prototype.
s/(JSProperty \*)(find_own_property)_inlined\(/\1\2_by_hash(uint32_t hash, /
/find_own_property_by_hash\(uint32_t/,/^}/ s/hash_prop\(prop\)/hash/
/CASE\(OP_get_field\)/,/BREAK/ {
  s/JSProperty \*pr;/& uint32_t hash = hash_prop(prop);/
  s/_inlined\(/_by_hash(hash, /
}
s/(find_own_property)_inlined\(/\1_by_hash(hash_prop(prop), /
# The same in flash, with the hash that mquickjs_build.c has always given an atom.
s/(s->offset \+=) 1 \+/\1 2 +/
s/(cur_offset \+= len1 \+) 1/\1 2/
/printf\("  \(JS_MTAG_STRING << 1\)/,+1 c\
        printf("  %d, 1 | %d << 1 | %d << 2 | %d << 4,\\n", len, is_ascii, is_numeric, ctx->cur_offset ^ 1);

# A number among an object's slots keeps its low bit set, and so passes for a tagged integer.
/^} JSClosureData;/,/^} JSRegExp;/ s/^    (uint32_t|int) (\w+);/    \1 : 1, \2 : 31;/
s/(re->last_index =) last_index;/\1 max_int(min_int(last_index, JS_SHORTINT_MAX), JS_SHORTINT_MIN);/

# A variable that is still on the stack is named by its place there, and not by a pointer.
/^typedef struct JSVarRef/,/^} JSVarRef;/ {
  s/dummy/place/
  /pvalue;/d
}
s/p->u\.pvalue = pval/p->place = pval - (JSValue *)ctx/
s/(\w+)->u\.pvalue/((JSValue *)ctx + \1->place)/
/shrink 'pv'/,+1 d

/^typedef struct JSFunctionBytecode/,/^} JSFunctionBytecode;/ {
  /^    uint(16|32)_t /d
  s/JS_MTAG_BITS;$/& uint16_t stack_size, ext_vars_len; uint32_t source_pos;/
}
