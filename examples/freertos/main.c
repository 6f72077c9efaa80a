// What every firmware does: it makes a heap, starts a supervisor, and at the end checks the port.

#include "firmware.h"

#include <string.h>

enum { STACK_WORDS = 2048 };

static char block[192 * 1024];
static g1gc_port port;
static volatile bool is_lending = true, is_counter_stopped;
static uint32_t stopped_at;
void *task_with_fpu;
volatile int is_unprivileged;

void g1gc_fatal(const char *message) {
    if (is_unprivileged && strstr(message, "must be privileged") != NULL) {
        board_print("mpu: an unprivileged task is refused");
        board_exit(0);
    }
    board_fail("g1gc: %s", message);
}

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

void end_task(TaskHandle_t task) {
#if INCLUDE_vTaskDelete
    vTaskDelete(task);
#else
    vTaskSuspend(task);
#endif
}

void set_lending(bool is_on) { is_lending = is_on; }

static void lend_priority(void *context, size_t thread) {
    if (is_lending) {
        g1gc_freertos_port.lend_priority(context, thread);
    }
}

g1gc_heap *open_heap(void) {
    port = g1gc_freertos_port;
    port.lend_priority = lend_priority;
    g1gc_setup setup = {.block = block,
                        .block_size = sizeof block,
                        .port = &port,
                        .pause_goal_ns = GOAL_NS,
                        .options = "-XX:ConcGCThreads=1"};
    g1gc_heap *heap;
    g1gc_message message;
    if (g1gc_heap_new(&setup, &heap, &message) != G1GC_STATUS_OK) {
        board_fail("%s", message.text);
    }
    g1gc_mutator *m;
    uint32_t stack[1];
    OK(g1gc_attach(heap, &m));
    OK(g1gc_offer_stack(m, stack, 1));
    store_create(m);
    OK(g1gc_detach(m));
    return heap;
}

void verify_and_close(g1gc_heap *heap) {
    g1gc_mutator *m;
    OK(g1gc_attach(heap, &m));
    OK(g1gc_verify(m, NULL));
    store_check_and_release(heap, m);
    OK(g1gc_detach(m));
    OK(g1gc_heap_close(heap));
}

uint32_t worker_us(void) {
    TaskStatus_t worker;
    vTaskGetInfo(xTaskGetHandle("g1gc"), &worker, pdFALSE, eReady);
    configASSERT(task_with_fpu == worker.xHandle);
    return worker.ulRunTimeCounter / (BOARD_HZ / 1000000);
}

uint32_t stoppable_counter(void) { return is_counter_stopped ? stopped_at : board_counter(); }

static void check_clock_in_sleep(void) {
    enum { TICKS = 10 };
    stopped_at = board_counter();
    is_counter_stopped = true;
    uint64_t before = g1gc_freertos_port.now(NULL);
    vTaskDelay(TICKS + 1);
    uint64_t slept = g1gc_freertos_port.now(NULL) - before;
    configASSERT(slept >= TICKS * (1000000000 / configTICK_RATE_HZ));
    is_counter_stopped = false;
    board_print("clock: goes on while its counter stands still");
}

void check_port_and_exit(void) {
    check_inheritance();
    check_clock_in_sleep();
    check_port(block, sizeof block);
    board_print("port: conforms");
    is_unprivileged = true;
    open_heap();
    board_fail("an unprivileged task used the heap");
}

int main(void) {
    start_task(supervise, "supervisor", NULL, SUPERVISOR);
    vTaskStartScheduler();
    board_fail("no memory for the idle task");
}
