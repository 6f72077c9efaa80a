// A FreeRTOS task calls a script's handler in each period, and reports how long that took. It is
// built on g1gc and on the engine's own collector. `cargo xtask js --deadline` runs both.

#include "FreeRTOS.h"
#include "engine.h"
#include "g1gc_freertos.h"
#include "task.h"

#include <string.h>

// Under `-icount`, a microsecond is a thousand instructions.
enum { PERIOD_US = 500, DEADLINE_US = 250, PAUSE_GOAL_US = 50, PERIODS = 4000 };
enum { MEMORY_BYTES = 768 * 1024, TICK_US = 1000000 / configTICK_RATE_HZ };

__asm__(".section .rodata\nscript: .incbin \"" SCRIPT "\"\n.byte 0\n.text");
extern const char script[];

// The board's console takes whole lines.
void firmware_write(const char *text, size_t size) {
    static char line[128];
    static size_t used;
    for (const char *end = text + size; text < end; text++) {
        if (*text != '\n') line[used++] = *text;
        if (*text == '\n' || used == sizeof line - 1) {
            line[used] = '\0';
            board_print("%s", line);
            used = 0;
        }
    }
}

uint64_t firmware_now_ns(void) { return (uint64_t)xTaskGetTickCount() * TICK_US * 1000; }

void g1gc_fatal(const char *message) { board_fail("%s", message); }

static void run(JSContext *ctx, const char *source) {
    const char *report = engine_run(ctx, "deadline.js", source, strlen(source));
    if (report) board_fail("%s", report);
}

static void call_handler(JSContext *ctx) {
    if (JS_StackCheck(ctx, 2) == 0) {
        JS_PushArg(ctx, JS_GetPropertyStr(ctx, JS_GetGlobalObject(ctx), "onTick"));
        JS_PushArg(ctx, JS_NULL);
        if (!JS_IsException(JS_Call(ctx, 0))) return;
    }
    board_fail("%s", engine_error(ctx));
}

// This is the heap's only task, so no pause can be waiting for it while it sleeps.
static void script_task(void *unused) {
    static uint64_t memory[MEMORY_BYTES / sizeof(uint64_t)];
    (void)unused;
    engine_setup setup = {.memory = memory, .size = sizeof memory, .stack_size = 4096,
                          .pause_goal_ns = PAUSE_GOAL_US * 1000};
#ifndef OWN_COLLECTOR
    setup.port = &g1gc_freertos_port;
#endif
    JSContext *ctx = engine_open(&setup);
    run(ctx, script);

    vTaskDelay(1);
    TickType_t release = xTaskGetTickCount();
    uint32_t due = board_counter() - board_since_tick(), worst_us = 0, missed = 0;
    for (uint32_t period = 0; period < PERIODS; period++) {
        vTaskDelayUntil(&release, PERIOD_US / TICK_US);
        due += PERIOD_US * 1000 / NS_PER_COUNT;
        call_handler(ctx);
        uint32_t response_us = (board_counter() - due) * NS_PER_COUNT / 1000;
        worst_us = response_us > worst_us ? response_us : worst_us;
        missed += response_us > DEADLINE_US;
    }
    run(ctx, "print('checksum', checksum)");
    board_print("%u of %u periods missed the deadline of %u us; the worst took %u us", missed, PERIODS,
                DEADLINE_US, worst_us);
    board_exit(0);
}

// The kernel's configuration is that of ../freertos, which asks for these.
void *task_with_fpu;
volatile int is_unprivileged;

uint32_t stoppable_counter(void) { return board_counter(); }

void vApplicationIdleHook(void) {}

void vApplicationStackOverflowHook(TaskHandle_t task, char *name) {
    (void)task;
    board_fail("%s has overflowed its stack", name);
}

int main(void) {
    xTaskCreate(script_task, "script", 4096, NULL, tskIDLE_PRIORITY + 1, NULL);
    vTaskStartScheduler();
    return 1;
}
