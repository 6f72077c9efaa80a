// Two cores run in real time, at the mercy of the host's scheduler. So this supervisor judges what
// happened, and not how long it took.

#include "firmware.h"

enum { LEAST_CYCLES = 10, LEAST_HOGGINGS = 200, LEAST_MIGRATIONS = 3 };

void vApplicationIdleHook(void) { __asm__ volatile("wfi"); }

void vApplicationPassiveIdleHook(void) { __asm__ volatile("wfi"); }

static bool has_seen_enough(const g1gc_stats *stats, const traffic *seen) {
    return stats->mark_cycles >= LEAST_CYCLES && seen->hoggings >= LEAST_HOGGINGS &&
           seen->migrations[0] >= LEAST_MIGRATIONS && seen->migrations[1] >= LEAST_MIGRATIONS;
}

void supervise(void *unused) {
    (void)unused;
    g1gc_heap *heap = open_heap();
    start_control();
    start_mutators(heap);
    g1gc_stats stats;
    traffic seen;
    do {
        vTaskDelay(pdMS_TO_TICKS(100));
        OK(g1gc_heap_stats(heap, &stats));
        seen = mutators_record();
    } while (!has_seen_enough(&stats, &seen) && seen.inversions == 0);
    uint32_t worked_us = worker_us();
    stop_mutators();
    punctuality control = control_record();
    verify_and_close(heap);

    board_print("collections: %u marking cycles, %u pauses, %u full; data verified",
                (uint32_t)stats.mark_cycles, (uint32_t)stats.pauses.count, (uint32_t)stats.full);
    board_print("mutators: changed core %u, %u and %u times while in the heap", seen.migrations[0],
                seen.migrations[1], seen.migrations[2]);
    board_print("worker at idle priority: ran for %u us", worked_us);
    board_print("interrupt: %u buffers filled, %u refused", seen.packets, seen.refused);
    board_print("high mutator: held up in %u of %u hoggings", seen.inversions, seen.hoggings);
    board_print("control task: %u runs", control.runs);
    configASSERT(worked_us > 0 && seen.inversions == 0 && control.runs > 0);

    end_task(xTaskGetHandle("control"));
    check_port_and_exit();
}
