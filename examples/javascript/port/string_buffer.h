// A string buffer that is a root until its scope ends. This is compiled as a part of mquickjs.c.

static inline void js_end_string_buffer(StringBuffer *buffer) { *buffer->top = buffer->root.prev; }

#define JS_STRING_BUFFER(name)                                                                     \
    __attribute__((cleanup(js_end_string_buffer))) StringBuffer name##_s = {                       \
        .root.prev = ctx->top_gc_ref, .top = &ctx->top_gc_ref};                                    \
    StringBuffer *name = &name##_s;                                                                \
    ctx->top_gc_ref = &name->root
