// The functions that the engine's standard library leaves to its host.

#include "engine.h"

enum { TIMERS = 16, BALLAST_VALUES = 192 };

// No timer waits. They run in the order in which they would fall due.
static struct {
    JSGCRef function;
    int64_t due;
} timers[TIMERS];
static int64_t timer_clock;

// It is dropped to make room for the report of a full heap.
static JSGCRef ballast;

static void write_text(void *unused, const void *text, size_t size) {
    (void)unused;
    firmware_write(text, size);
}

#define HOST_FUNCTION(name)                                                                        \
    static JSValue name(__attribute__((unused)) JSContext *ctx,                                    \
                        __attribute__((unused)) JSValue *self, __attribute__((unused)) int count,  \
                        __attribute__((unused)) JSValue *arguments)

HOST_FUNCTION(js_print) {
    for (int index = 0; index < count; index++) {
        JSCStringBuf room;
        size_t size;
        firmware_write(" ", index > 0);
        if (JS_IsString(ctx, arguments[index])) {
            const char *text = JS_ToCStringLen(ctx, &size, arguments[index], &room);
            firmware_write(text, size);
        } else {
            JS_PrintValueF(ctx, arguments[index], JS_DUMP_LONG);
        }
    }
    firmware_write("\n", 1);
    return JS_UNDEFINED;
}

HOST_FUNCTION(js_gc) {
    JS_GC(ctx);
    return JS_UNDEFINED;
}

HOST_FUNCTION(js_date_now) { return JS_NewInt64(ctx, (int64_t)(firmware_now_ns() / 1000000)); }

HOST_FUNCTION(js_performance_now) { return JS_NewFloat64(ctx, (double)firmware_now_ns() / 1e6); }

HOST_FUNCTION(js_load) { return JS_ThrowTypeError(ctx, "this firmware has no files"); }

HOST_FUNCTION(js_setTimeout) {
    int delay;
    if (!JS_IsFunction(ctx, arguments[0])) return JS_ThrowTypeError(ctx, "not a function");
    if (JS_ToInt32(ctx, &delay, arguments[1])) return JS_EXCEPTION;
    for (int index = 0; index < TIMERS; index++) {
        if (JS_IsUndefined(timers[index].function.val)) {
            timers[index].function.val = arguments[0];
            timers[index].due = timer_clock + (delay > 0 ? delay : 0);
            return JS_NewInt32(ctx, index);
        }
    }
    return JS_ThrowInternalError(ctx, "too many timers");
}

HOST_FUNCTION(js_clearTimeout) {
    int index;
    if (JS_ToInt32(ctx, &index, arguments[0])) return JS_EXCEPTION;
    if (index >= 0 && index < TIMERS) timers[index].function.val = JS_UNDEFINED;
    return JS_UNDEFINED;
}

// The engine's build makes this file, which defines js_stdlib.
#include "stdlib_tables.h"

JSContext *engine_furnish(JSContext *ctx) {
    JS_SetLogFunc(ctx, write_text);
    for (int index = 0; index < TIMERS; index++) JS_AddGCRef(ctx, &timers[index].function);
    JS_AddGCRef(ctx, &ballast);
    return ctx;
}

const char *engine_error(JSContext *ctx) {
    static char report[512];
    ballast.val = JS_UNDEFINED;
    for (int index = 0; index < TIMERS; index++) timers[index].function.val = JS_UNDEFINED;
    return JS_GetErrorStr(ctx, report, sizeof report);
}

// The function of the timer that is due first, which it takes; or JS_UNDEFINED.
static JSValue next_timer(void) {
    int first = 0;
    for (int index = 1; index < TIMERS; index++) {
        if (JS_IsUndefined(timers[first].function.val) ||
            (!JS_IsUndefined(timers[index].function.val) && timers[index].due < timers[first].due)) {
            first = index;
        }
    }
    JSValue function = timers[first].function.val;
    timers[first].function.val = JS_UNDEFINED;
    timer_clock = timers[first].due;
    return function;
}

const char *engine_run(JSContext *ctx, const char *name, const char *source, size_t size) {
    if (!JS_IsPtr(ballast.val)) ballast.val = JS_NewArray(ctx, BALLAST_VALUES);
    JSValue result = JS_Eval(ctx, source, size, name, 0);
    while (!JS_IsException(result) && !JS_StackCheck(ctx, 2)) {
        JSValue function = next_timer();
        if (JS_IsUndefined(function)) return NULL;
        JS_PushArg(ctx, function);
        JS_PushArg(ctx, JS_NULL);
        result = JS_Call(ctx, 0);
    }
    return engine_error(ctx);
}
