// Spare time goes to the collector for as long as that has a use for it, and then to sleep.

#include "firmware.h"

enum { TIDY_PERIOD_TICKS = 5 };

static volatile bool is_tidying, is_over, has_ended;

// The idle hook cannot do this, since it must not block, and a mutator waits for others' pauses.
static void tidy(void *heap) {
    g1gc_mutator *m;
    OK(g1gc_attach(heap, &m));
    while (!is_over) {
        is_tidying = true;
        for (bool more = true; more;) {
            OK(g1gc_idle(m, GOAL_NS, &more));
        }
        OK(g1gc_begin_blocking(m));
        is_tidying = false;
        vTaskDelay(TIDY_PERIOD_TICKS);
        OK(g1gc_end_blocking(m));
    }
    OK(g1gc_detach(m));
    has_ended = true;
    end_task(NULL);
}

void vApplicationIdleHook(void) {
    // The idle task takes turns with the tidier, and must not sleep through that one's work.
    if (!is_tidying) {
        // A return from an interrupt ends the next `wfe`, so one that comes after the test is not
        // missed. QEMU would also lose timer interrupts in a `wfi` when it counts instructions.
        __asm__ volatile("wfe");
    }
}

void start_tidying(g1gc_heap *heap) { start_task(tidy, "tidier", heap, tskIDLE_PRIORITY); }

void stop_tidying(void) {
    is_over = true;
    while (!has_ended) {
        vTaskDelay(1);
    }
}

static uint32_t idle_counts(void) {
    TaskStatus_t idle;
    vTaskGetInfo(xTaskGetIdleTaskHandle(), &idle, pdFALSE, eReady);
    return idle.ulRunTimeCounter;
}

uint32_t percent_asleep_in(uint32_t ms) {
    uint32_t before = idle_counts();
    vTaskDelay(pdMS_TO_TICKS(ms));
    return (idle_counts() - before) / (ms * (BOARD_HZ / 1000 / 100));
}
