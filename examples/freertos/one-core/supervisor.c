// On one core QEMU counts instructions, so this supervisor holds every task to its deadline.

#include "firmware.h"

enum { RUN_MS = 150, RUN_WITHOUT_LENDING_MS = 20, QUIET_MS = 20 };
// Another task's pause, an assist, a pause of its own, and its own work.
enum { RESPONSE_LIMIT_NS = 4 * GOAL_NS };

void supervise(void *unused) {
    (void)unused;
    g1gc_heap *heap = open_heap();
    start_control();
    start_mutators(heap);
    start_tidying(heap);
    uint32_t asleep_when_busy = percent_asleep_in(RUN_MS);
    g1gc_stats stats;
    OK(g1gc_heap_stats(heap, &stats));
    traffic lent = mutators_record();
    uint32_t worked_us = worker_us();

    set_lending(false);
    vTaskDelay(pdMS_TO_TICKS(RUN_WITHOUT_LENDING_MS));
    traffic unlent = mutators_record();
    set_lending(true);
    stop_mutators();
    uint32_t asleep_when_quiet = percent_asleep_in(QUIET_MS);
    stop_tidying();
    // The verifier keeps to no deadline: it holds a lock, and so the scheduler, through a whole table.
    punctuality control = control_record();
    verify_and_close(heap);

    board_print("collections: %u marking cycles, %u mixed, %u full; data verified",
                (uint32_t)stats.mark_cycles, (uint32_t)stats.mixed, (uint32_t)stats.full);
    board_print("asleep: %u percent of the time while the tasks work, %u afterwards",
                asleep_when_busy, asleep_when_quiet);
    board_print("worker at idle priority: ran for %u us", worked_us);
    board_print("interrupt: %u buffers filled, %u refused", lent.packets, lent.refused);
    board_print("high mutator: worst collection %u ns and worst response %u ns through %u "
                "hoggings; %u ns without lending",
                lent.worst_collection_ns, lent.worst_response_ns, lent.hoggings,
                unlent.worst_response_ns);
    board_print("control task: %u runs, worst lateness %u ns, deadline %u ns, %u missed",
                control.runs, control.worst_ns, DEADLINE_NS, control.missed);
    configASSERT(stats.mark_cycles > 0 && worked_us > 0);
    // The tasks themselves take most of the time while they work.
    configASSERT(asleep_when_busy >= 5 && asleep_when_quiet >= 90);
    configASSERT(lent.inversions == 0 && lent.worst_collection_ns <= 2 * GOAL_NS);
    configASSERT(lent.worst_response_ns <= RESPONSE_LIMIT_NS && unlent.inversions > 0);
    configASSERT(control.runs >= pdMS_TO_TICKS(RUN_MS) && control.missed == 0);

    end_task(xTaskGetHandle("control"));
    check_port_and_exit();
}
