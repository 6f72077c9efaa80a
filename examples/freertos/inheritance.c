// A loan of priority and a mutex's inheritance must each outlast the other's end.

#include "firmware.h"

#include "semphr.h"

#if configUSE_MUTEXES
typedef enum { NOTHING, TAKE, GIVE, REPAY } order;

static SemaphoreHandle_t mutex;
static TaskHandle_t holder;
static volatile order next;

static void obey(void *unused) {
    (void)unused;
    for (;; next = NOTHING) {
        while (next == NOTHING) {
            vTaskDelay(1);
        }
        if (next == TAKE) {
            xSemaphoreTake(mutex, portMAX_DELAY);
        } else if (next == GIVE) {
            xSemaphoreGive(mutex);
        } else {
            g1gc_freertos_port.restore_priority(NULL);
        }
    }
}

// Gives the holder's priority once it has done that.
static UBaseType_t after(order given) {
    for (next = given; next != NOTHING;) {
        vTaskDelay(1);
    }
    return uxTaskPriorityGet(holder);
}

static void await_mutex(void *unused) {
    (void)unused;
    xSemaphoreTake(mutex, portMAX_DELAY);
    xSemaphoreGive(mutex);
    end_task(NULL);
}

static void contend(void) {
    TaskHandle_t waiter = start_task(await_mutex, "waiter", NULL, HOG);
    while (eTaskGetState(waiter) != eBlocked) {
        vTaskDelay(1);
    }
}

static void lend(void) {
    size_t token = g1gc_freertos_port.enter_critical(NULL);
    g1gc_freertos_port.lend_priority(NULL, (size_t)holder);
    g1gc_freertos_port.leave_critical(NULL, token);
    configASSERT(uxTaskPriorityGet(holder) == SUPERVISOR);
}

void check_inheritance(void) {
    mutex = xSemaphoreCreateMutex();
    holder = start_task(obey, "holder", NULL, LOW);

    after(TAKE), contend(), lend();
    configASSERT(after(REPAY) >= HOG && after(GIVE) == LOW);

    after(TAKE), lend(), contend();
    configASSERT(after(REPAY) >= HOG && after(GIVE) == LOW);

    // A second loan adds nothing to repay.
    lend(), lend(), after(TAKE);
    configASSERT(after(GIVE) == SUPERVISOR && after(REPAY) == LOW);

    // The kernel also reviews a holder's priority when a waiter gives up.
    after(TAKE), lend();
    configASSERT(!xSemaphoreTake(mutex, 1) && after(GIVE) == SUPERVISOR && after(REPAY) == LOW);

    end_task(holder);
    board_print("mutex: a loan and an inherited priority leave each other alone");
}
#else
void check_inheritance(void) { board_print("mutex: this kernel has none"); }
#endif
