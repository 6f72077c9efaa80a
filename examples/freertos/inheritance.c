// A loan of priority must not undo what a task has inherited from a mutex.

#include "firmware.h"

#include "semphr.h"

#if configUSE_MUTEXES
static SemaphoreHandle_t mutex;
static volatile bool may_go_on;
static volatile UBaseType_t after_loan, after_mutex;

static void hold(void *unused) {
    (void)unused;
    xSemaphoreTake(mutex, portMAX_DELAY);
    while (!may_go_on) {
        vTaskDelay(1);
    }
    g1gc_freertos_port.restore_priority(NULL);
    after_loan = uxTaskPriorityGet(NULL);
    xSemaphoreGive(mutex);
    after_mutex = uxTaskPriorityGet(NULL);
    vTaskDelete(NULL);
}

static void await_mutex(void *unused) {
    (void)unused;
    xSemaphoreTake(mutex, portMAX_DELAY);
    xSemaphoreGive(mutex);
    vTaskDelete(NULL);
}

static void lend(TaskHandle_t task) {
    size_t token = g1gc_freertos_port.enter_critical(NULL);
    g1gc_freertos_port.lend_priority(NULL, (size_t)task);
    g1gc_freertos_port.leave_critical(NULL, token);
    configASSERT(uxTaskPriorityGet(task) == SUPERVISOR);
}

static void check(bool waiter_comes_first) {
    may_go_on = false;
    after_loan = after_mutex = 0;
    TaskHandle_t holder = start_task(hold, "holder", NULL, LOW);
    vTaskDelay(2);
    if (!waiter_comes_first) {
        lend(holder);
    }
    start_task(await_mutex, "waiter", NULL, HOG);
    vTaskDelay(2);
    if (waiter_comes_first) {
        configASSERT(uxTaskPriorityGet(holder) == HOG);
        lend(holder);
    }
    may_go_on = true;
    vTaskDelay(4);
    configASSERT(after_loan >= HOG && after_mutex == LOW);
}

void check_inheritance(void) {
    mutex = xSemaphoreCreateMutex();
    check(true);
    check(false);
    vSemaphoreDelete(mutex);
    board_print("mutex: a loan leaves an inherited priority alone");
}
#else
void check_inheritance(void) { board_print("mutex: this kernel has none"); }
#endif
