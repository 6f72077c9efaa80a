// The task of highest priority: it runs at every tick, and records how late.

#include "firmware.h"

enum { COUNTS_PER_TICK = BOARD_HZ / configTICK_RATE_HZ };

// One tick, and the counter's value at it.
static TickType_t first_tick;
static uint32_t first_count;
static punctuality record;

// Both numbers may wrap.
uint32_t ns_since(TickType_t tick) {
    uint32_t due = first_count + (tick - first_tick) * COUNTS_PER_TICK;
    return (board_counter() - due) * NS_PER_COUNT;
}

static void control(void *unused) {
    (void)unused;
    for (TickType_t tick = xTaskGetTickCount();;) {
        vTaskDelayUntil(&tick, 1);
        uint32_t late = ns_since(tick);
        record.runs++;
        record.missed += late > DEADLINE_NS;
        record.worst_ns = late > record.worst_ns ? late : record.worst_ns;
    }
}

void start_control(void) {
    // Just after a tick, so that these three belong to the same one.
    vTaskDelay(1);
    first_tick = xTaskGetTickCount();
    first_count = board_counter();
    first_count -= board_since_tick();
    start_task(control, "control", NULL, CONTROL);
}

punctuality control_record(void) {
    vTaskSuspendAll();
    punctuality copy = record;
    xTaskResumeAll();
    return copy;
}
