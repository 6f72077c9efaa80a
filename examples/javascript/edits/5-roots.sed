# Roots that the engine misses. Its own collector runs so seldom that these rarely do harm.

# These two can collect, and the engine has not told the context where its stack ends.
s/val = JS_ThrowTypeError\(ctx, "not a (constructor|function)"\);/ctx->sp = sp; ctx->fp = fp; &/

# A string buffer is a root for as long as it exists.
s/JSValue buffer; \/\* string, JSByteBuffer.*/union { JSValue buffer; JSGCRef root; }; JSGCRef **top;/
s/^} StringBuffer;/&\n#include "string_buffer.h"/
s/StringBuffer b_s, \*b = &b_s;/JS_STRING_BUFFER(b);/
/^ +JS_(PUSH|POP)_STRING_BUFFER/d
/^ +JSGCRef [sb]_ref;/d

# Values that are used again after an allocation. The end of the string buffer pops `sep` too.
/^JSValue js_array_join/,/^}/ {
  s/JSValue sep, val;/& JSGCRef sep_ref;/
  s/^    string_buffer_init/    JS_PUSH_VALUE(ctx, sep);\n&/
  s/(string_buffer_concat\(ctx, b, sep)\)/\1_ref.val)/
}
/if \(saved_idx != 0\)/,/':'/ s/string_buffer_putc.*/{ JS_PUSH_VALUE(ctx, val); & JS_POP_VALUE(ctx, val); }/
/^static JSValue js_operator_instanceof/,/^}/ s/if \(!JS_IsObject\(ctx, op1/op1 = ctx->sp[1]; &/

# Pointers into a string, likewise.
/^static int js_parse_json_value/,/^}/ s/val = JS_NewFloat64.*/s->buf_pos = p - s->source_buf; & p = s->source_buf + s->buf_pos;/
/^static void js_string_concat_subst/,/^}/ s/if \(c == '\$'\)/p = get_string_ptr(ctx, \&buf_rep, *rep); &/
