#include "g1gc_freertos.h"

#include "FreeRTOS.h"
#include "task.h"

#if tskKERNEL_VERSION_MAJOR < 10
#error "the g1gc port needs FreeRTOS 10 or later"
#endif
#if (defined(configNUMBER_OF_CORES) && configNUMBER_OF_CORES != 1) ||                              \
    (defined(configNUM_CORES) && configNUM_CORES != 1) || defined(ESP_PLATFORM)
#error "the g1gc port is for one core, and not for ESP-IDF's kernel, whose critical sections differ"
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

// Stream buffers, and every call without an index, use the first notification. Before 10.4 it is the
// only one. With none to spare, each wait makes a semaphore.
#if configUSE_TASK_NOTIFICATIONS && defined(xTaskNotifyGiveIndexed)
#define HAS_OWN_NOTIFICATION (configTASK_NOTIFICATION_ARRAY_ENTRIES > 1)
#else
#define HAS_OWN_NOTIFICATION 0
#endif
#if !HAS_OWN_NOTIFICATION
#include "semphr.h"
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
#ifndef g1gcMAX_BORROWERS
#define g1gcMAX_BORROWERS 8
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
    g1gc_channel channel;
#if HAS_OWN_NOTIFICATION
    TaskHandle_t task;
#else
    SemaphoreHandle_t bell;
#if configSUPPORT_STATIC_ALLOCATION
    StaticSemaphore_t room;
#endif
#endif
} waiter;

static waiter *waiters;

// A waiter's bell stays rung until the waiter has heard it.
#if HAS_OWN_NOTIFICATION
static bool make_bell(waiter *self) {
    self->task = xTaskGetCurrentTaskHandle();
    return true;
}

static void ring_bell(waiter *other) { xTaskNotifyGiveIndexed(other->task, g1gcNOTIFY_INDEX); }

static void await_bell(waiter *self, TickType_t ticks) {
    (void)self;
    ulTaskNotifyTakeIndexed(g1gcNOTIFY_INDEX, pdTRUE, ticks);
}

static void end_bell(waiter *self) { (void)self; }
#else
static bool make_bell(waiter *self) {
#if configSUPPORT_STATIC_ALLOCATION
    self->bell = xSemaphoreCreateBinaryStatic(&self->room);
#else
    self->bell = xSemaphoreCreateBinary();
#endif
    return self->bell != NULL;
}

static void ring_bell(waiter *other) { xSemaphoreGive(other->bell); }

static void await_bell(waiter *self, TickType_t ticks) { xSemaphoreTake(self->bell, ticks); }

static void end_bell(waiter *self) { vSemaphoreDelete(self->bell); }
#endif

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
    waiter self = {.channel = channel};
    if (!make_bell(&self)) {
        vTaskDelay(1);
        return;
    }
    vTaskSuspendAll();
    self.next = waiters;
    waiters = &self;
    xTaskResumeAll();
    // A wake from here on cannot be missed.
    if (!ready(condition)) {
        await_bell(&self, ticks_in(timeout_ns));
    }
    vTaskSuspendAll();
    waiter **link = &waiters;
    while (*link != &self) {
        link = &(*link)->next;
    }
    *link = self.next;
    xTaskResumeAll();
    end_bell(&self);
}

static void wake(void *context, g1gc_channel channel) {
    (void)context;
    vTaskSuspendAll();
    for (waiter *each = waiters; each != NULL; each = each->next) {
        if (each->channel == channel) {
            ring_bell(each);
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

#if configUSE_MUTEXES && !portUSING_MPU_WRAPPERS
// A loan is the inheritance of a mutex that is not there. `vTaskPrioritySet` would not do: as the
// loan ended, it would also take away what the task has inherited from a real one.
static void lend_priority(void *context, size_t thread_id) {
    (void)context;
    taskENTER_CRITICAL();
    xTaskPriorityInherit((TaskHandle_t)thread_id);
    taskEXIT_CRITICAL();
}

// Takes that mutex and gives it. A task that holds others keeps its priority until it gives them.
static void restore_priority(void *context) {
    (void)context;
    taskENTER_CRITICAL();
    BaseType_t has_dropped = xTaskPriorityDisinherit(pvTaskIncrementMutexHeldCount());
    taskEXIT_CRITICAL();
    if (has_dropped) {
        taskYIELD();
    }
}
#else
// A task that holds a mutex may run above its own priority, and that is not ours to restore.
#if !configUSE_MUTEXES
#define own_priority uxTaskPriorityGet
#elif tskKERNEL_VERSION_MAJOR >= 11
#define own_priority uxTaskBasePriorityGet
#else
#error "with the MPU wrappers and mutexes, the g1gc port needs FreeRTOS 11"
#endif

// It changes only with the scheduler suspended.
typedef struct {
    TaskHandle_t task;
    UBaseType_t had;
} loan;

static loan *loan_of(TaskHandle_t task) {
    static loan loans[g1gcMAX_BORROWERS];
    for (size_t index = 0; index < g1gcMAX_BORROWERS; index++) {
        if (loans[index].task == task) {
            return &loans[index];
        }
    }
    return NULL;
}

// With no room to note a loan, it makes none. The collector will ask again.
static void lend_priority(void *context, size_t thread_id) {
    (void)context;
    TaskHandle_t task = (TaskHandle_t)thread_id;
    UBaseType_t lent = uxTaskPriorityGet(NULL), had = own_priority(task);
    if (lent <= had) {
        return;
    }
    if (loan_of(task) == NULL) {
        loan *unused = loan_of(NULL);
        if (unused == NULL) {
            return;
        }
        *unused = (loan){task, had};
    }
    vTaskPrioritySet(task, lent);
}

static void restore_priority(void *context) {
    (void)context;
    vTaskSuspendAll();
    loan *own = loan_of(xTaskGetCurrentTaskHandle());
    if (own != NULL) {
        own->task = NULL;
        vTaskPrioritySet(NULL, own->had);
    }
    xTaskResumeAll();
}
#endif

#if configSUPPORT_DYNAMIC_ALLOCATION
static void work(void *job) {
    // The compiler may copy through the FPU's registers, which some ports save only if asked.
    portTASK_USES_FLOATING_POINT();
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
    // With an MPU, `xTaskCreate` makes only privileged tasks. Without one, the bit is zero.
    const UBaseType_t priority = g1gcWORKER_PRIORITY | portPRIVILEGE_BIT;
    if (xTaskCreate(work, "g1gc", g1gcWORKER_STACK, job, priority, NULL) != pdPASS) {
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
