#include "g1gc_freertos.h"

#include "FreeRTOS.h"
#include "task.h"

#if tskKERNEL_VERSION_MAJOR < 11 || configNUMBER_OF_CORES != 1
#error "the g1gc port is for FreeRTOS 11 on one core"
#endif
#if !defined(g1gcCOUNTER) || !defined(g1gcCOUNTER_HZ)
#error "define g1gcCOUNTER() and g1gcCOUNTER_HZ: the tick is too coarse to time a pause"
#endif
#if !INCLUDE_vTaskPrioritySet || !INCLUDE_uxTaskPriorityGet || !INCLUDE_vTaskDelay
#error "g1gc needs INCLUDE_vTaskPrioritySet, INCLUDE_uxTaskPriorityGet and INCLUDE_vTaskDelay"
#endif
#if !INCLUDE_xTaskGetCurrentTaskHandle || !INCLUDE_xTaskGetSchedulerState
#error "g1gc needs INCLUDE_xTaskGetCurrentTaskHandle and INCLUDE_xTaskGetSchedulerState"
#endif
#if configSUPPORT_DYNAMIC_ALLOCATION && !INCLUDE_vTaskDelete
#error "g1gc's workers need INCLUDE_vTaskDelete"
#endif
// Stream buffers, and every call without an index, use the first.
#if !configUSE_TASK_NOTIFICATIONS || configTASK_NOTIFICATION_ARRAY_ENTRIES < 2
#error "g1gc needs a task notification of its own: raise configTASK_NOTIFICATION_ARRAY_ENTRIES"
#endif
#if configNUM_THREAD_LOCAL_STORAGE_POINTERS < 1
#error "g1gc needs a thread-local pointer of its own: raise configNUM_THREAD_LOCAL_STORAGE_POINTERS"
#endif

#ifndef g1gcWORKER_PRIORITY
#define g1gcWORKER_PRIORITY tskIDLE_PRIORITY
#endif
#ifndef g1gcWORKER_STACK
#define g1gcWORKER_STACK (4096 / sizeof(StackType_t))
#endif
#ifndef g1gcNOTIFY_INDEX
#define g1gcNOTIFY_INDEX (configTASK_NOTIFICATION_ARRAY_ENTRIES - 1)
#endif
#ifndef g1gcSTORAGE_INDEX
#define g1gcSTORAGE_INDEX (configNUM_THREAD_LOCAL_STORAGE_POINTERS - 1)
#endif

// A task that holds a mutex may run above its own priority, and that is not ours to restore.
#if configUSE_MUTEXES
#define own_priority uxTaskBasePriorityGet
#else
#define own_priority uxTaskPriorityGet
#endif

#define NS_PER_SECOND UINT64_C(1000000000)
enum { FRACTION_BITS = 12, YIELDS_BEFORE_SLEEPING = 4 };

// A turn of the counter in which nobody reads it is lost, which costs the collector only timing.
static uint64_t now(void *context) {
    (void)context;
    static uint64_t nanoseconds;
    static uint32_t last, fraction;
    const uint64_t per_count = (NS_PER_SECOND << FRACTION_BITS) / (g1gcCOUNTER_HZ);
    taskENTER_CRITICAL();
    uint32_t counter = g1gcCOUNTER();
    uint64_t passed = (uint32_t)(counter - last) * per_count + fraction;
    uint64_t result = nanoseconds += passed >> FRACTION_BITS;
    fraction = (uint32_t)passed & ((1u << FRACTION_BITS) - 1);
    last = counter;
    taskEXIT_CRITICAL();
    return result;
}

static size_t thread(void *context) {
    (void)context;
    // Until then the kernel's current task is one that is not running.
    configASSERT(xTaskGetSchedulerState() != taskSCHEDULER_NOT_STARTED);
    return (size_t)xTaskGetCurrentTaskHandle();
}

// A waiting task, on its own stack. The list changes only with the scheduler suspended.
typedef struct waiter {
    struct waiter *next;
    TaskHandle_t task;
    g1gc_channel channel;
} waiter;

static waiter *waiters;

// A wait may end early, so one that is longer than the tick type can count is cut short.
static TickType_t ticks_in(uint64_t timeout_ns) {
    if (timeout_ns == G1GC_FOREVER) {
        return portMAX_DELAY;
    }
    uint64_t ticks = timeout_ns / (NS_PER_SECOND / configTICK_RATE_HZ) + 1;
    return ticks < portMAX_DELAY ? (TickType_t)ticks : portMAX_DELAY - 1;
}

static void wait_on(void *context, g1gc_channel channel, uint64_t timeout_ns, g1gc_ready ready,
                    const void *condition) {
    (void)context;
    waiter self = {.task = xTaskGetCurrentTaskHandle(), .channel = channel};
    vTaskSuspendAll();
    self.next = waiters;
    waiters = &self;
    xTaskResumeAll();
    // A notification is latched, so a wake from here on cannot be missed.
    if (!ready(condition)) {
        ulTaskNotifyTakeIndexed(g1gcNOTIFY_INDEX, pdTRUE, ticks_in(timeout_ns));
    }
    vTaskSuspendAll();
    waiter **link = &waiters;
    while (*link != &self) {
        link = &(*link)->next;
    }
    *link = self.next;
    xTaskResumeAll();
}

static void wake(void *context, g1gc_channel channel) {
    (void)context;
    vTaskSuspendAll();
    for (waiter *each = waiters; each != NULL; each = each->next) {
        if (each->channel == channel) {
            xTaskNotifyGiveIndexed(each->task, g1gcNOTIFY_INDEX);
        }
    }
    xTaskResumeAll();
}

static size_t enter_critical(void *context) {
    (void)context;
    vTaskSuspendAll();
    return 0;
}

static void leave_critical(void *context, size_t token) {
    (void)context, (void)token;
    xTaskResumeAll();
}

// Yielding reaches a task that has borrowed our priority. Only sleeping reaches a lower one.
static void relax(void *context, uint32_t attempt) {
    (void)context;
    if (attempt < YIELDS_BEFORE_SLEEPING || xTaskGetSchedulerState() != taskSCHEDULER_RUNNING) {
        taskYIELD();
    } else {
        vTaskDelay(1);
    }
}

// A borrower's thread-local pointer holds its own priority plus one.
static void lend_priority(void *context, size_t thread_id) {
    (void)context;
    TaskHandle_t task = (TaskHandle_t)thread_id;
    UBaseType_t lent = uxTaskPriorityGet(NULL), had = own_priority(task);
    if (lent <= had) {
        return;
    }
    if (pvTaskGetThreadLocalStoragePointer(task, g1gcSTORAGE_INDEX) == NULL) {
        vTaskSetThreadLocalStoragePointer(task, g1gcSTORAGE_INDEX, (void *)((uintptr_t)had + 1));
    }
    vTaskPrioritySet(task, lent);
}

static void restore_priority(void *context) {
    (void)context;
    void *had = pvTaskGetThreadLocalStoragePointer(NULL, g1gcSTORAGE_INDEX);
    if (had != NULL) {
        vTaskSuspendAll();
        vTaskSetThreadLocalStoragePointer(NULL, g1gcSTORAGE_INDEX, NULL);
        vTaskPrioritySet(NULL, (UBaseType_t)((uintptr_t)had - 1));
        xTaskResumeAll();
    }
}

#if configSUPPORT_DYNAMIC_ALLOCATION
static void work(void *job) {
    g1gc_worker_run(job);
    vPortFree(job);
    vTaskDelete(NULL);
}

static bool start_worker(void *context, const g1gc_worker *worker) {
    (void)context;
    g1gc_worker *job = pvPortMalloc(sizeof *job);
    if (job == NULL) {
        return false;
    }
    *job = *worker;
    if (xTaskCreate(work, "g1gc", g1gcWORKER_STACK, job, g1gcWORKER_PRIORITY, NULL) != pdPASS) {
        vPortFree(job);
        return false;
    }
    return true;
}
#endif

const g1gc_port g1gc_freertos_port = {
    .now = now,
    .thread = thread,
    .wait = wait_on,
    .wake = wake,
    .enter_critical = enter_critical,
    .leave_critical = leave_critical,
    .relax = relax,
    .lend_priority = lend_priority,
    .restore_priority = restore_priority,
#if configSUPPORT_DYNAMIC_ALLOCATION
    .start_worker = start_worker,
#endif
};
