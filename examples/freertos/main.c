// Sets the tasks going, lets them run, and judges the run.

#include "firmware.h"

enum { RUN_MS = 150, RUN_WITHOUT_LENDING_MS = 20, QUIET_MS = 20, STACK_WORDS = 2048 };
// Another task's pause, an assist, a pause of its own, and its own work.
enum { RESPONSE_LIMIT_NS = 4 * GOAL_NS };

static const char options[] = "-XX:MaxGCPauseMillis=0.05 -XX:ConcGCThreads=1";
static char block[192 * 1024];
static g1gc_port port;
static bool is_lending = true;
void *task_with_fpu;

void g1gc_fatal(const char *message) { board_fail("g1gc: %s", message); }

void vApplicationStackOverflowHook(TaskHandle_t task, char *name) {
    (void)task;
    board_fail("the stack of task %s overflowed", name);
}

void require(g1gc_status status, const char *call) {
    if (status != G1GC_STATUS_OK) {
        board_fail("%s: %s", call, g1gc_status_message(status));
    }
}

TaskHandle_t start_task(TaskFunction_t body, const char *name, void *argument,
                        UBaseType_t priority) {
    TaskHandle_t task;
    if (xTaskCreate(body, name, STACK_WORDS, argument, priority, &task) != pdPASS) {
        board_fail("no memory for task %s", name);
    }
    return task;
}

// Lending can be turned off, to show that the hog does hold up the high task without it.
static void lend_priority(void *context, size_t thread) {
    if (is_lending) {
        g1gc_freertos_port.lend_priority(context, thread);
    }
}

static g1gc_heap *new_heap(void) {
    port = g1gc_freertos_port;
    port.lend_priority = lend_priority;
    g1gc_setup setup = {
        .block = block, .block_size = sizeof block, .port = &port, .options = options};
    g1gc_heap *heap;
    g1gc_message message;
    if (g1gc_heap_new(&setup, &heap, &message) != G1GC_STATUS_OK) {
        board_fail("%s", message.text);
    }
    return heap;
}

static void fill(g1gc_heap *heap) {
    g1gc_mutator *m;
    uint32_t stack[1];
    OK(g1gc_attach(heap, &m));
    OK(g1gc_offer_stack(m, stack, 1));
    store_create(m);
    OK(g1gc_detach(m));
}

static void verify_and_close(g1gc_heap *heap) {
    g1gc_mutator *m;
    OK(g1gc_attach(heap, &m));
    OK(g1gc_verify(m, NULL));
    store_check_and_release(heap, m);
    OK(g1gc_detach(m));
    OK(g1gc_heap_close(heap));
}

static void supervise(void *unused) {
    (void)unused;
    g1gc_heap *heap = new_heap();
    start_control();
    fill(heap);
    start_mutators(heap);
    start_tidying(heap);
    uint32_t asleep_when_busy = percent_asleep_in(RUN_MS);
    g1gc_stats stats;
    OK(g1gc_heap_stats(heap, &stats));
    traffic lent = mutators_record();
    TaskStatus_t worker;
    vTaskGetInfo(xTaskGetHandle("g1gc"), &worker, pdFALSE, eReady);
    uint32_t worker_us = worker.ulRunTimeCounter * NS_PER_COUNT / 1000;
    configASSERT(task_with_fpu == worker.xHandle);

    is_lending = false;
    vTaskDelay(pdMS_TO_TICKS(RUN_WITHOUT_LENDING_MS));
    traffic unlent = mutators_record();
    is_lending = true;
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
    board_print("worker at idle priority: ran for %u us", worker_us);
    board_print("interrupt: %u buffers filled, %u refused", lent.packets, lent.refused);
    board_print("high mutator: worst response %u ns through %u hoggings; %u ns without lending",
                lent.worst_response_ns, lent.hoggings, unlent.worst_response_ns);
    board_print("control task: %u runs, worst lateness %u ns, deadline %u ns, %u missed",
                control.runs, control.worst_ns, DEADLINE_NS, control.missed);
    configASSERT(stats.mark_cycles > 0 && worker_us > 0);
    // The tasks themselves take most of the time while they work.
    configASSERT(asleep_when_busy >= 5 && asleep_when_quiet >= 90);
    configASSERT(lent.inversions == 0 && lent.worst_response_ns <= RESPONSE_LIMIT_NS);
    configASSERT(unlent.inversions > 0);
    configASSERT(control.runs >= pdMS_TO_TICKS(RUN_MS) && control.missed == 0);

    vTaskDelete(xTaskGetHandle("control"));
    check_inheritance();
    check_port(block, sizeof block);
    board_print("port: conforms");
    board_exit(0);
}

int main(void) {
    start_task(supervise, "supervisor", NULL, SUPERVISOR);
    vTaskStartScheduler();
    board_fail("no memory for the idle task");
}
