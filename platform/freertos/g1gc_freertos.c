#include "g1gc_freertos.h"

#include "FreeRTOS.h"
#include "task.h"

#if tskKERNEL_VERSION_MAJOR < 10
#error "the g1gc port needs FreeRTOS 10 or later"
#endif
#ifdef ESP_PLATFORM
#error "the g1gc port is not for ESP-IDF's kernel, whose locks differ: see docs/freertos.md"
#endif
#if defined(configNUM_CORES) && configNUM_CORES != 1 && tskKERNEL_VERSION_MAJOR < 11
#error "on several cores, the g1gc port needs FreeRTOS 11"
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

#ifndef g1gcWORKER_PRIORITY
#define g1gcWORKER_PRIORITY tskIDLE_PRIORITY
#endif
#ifndef g1gcWORKER_STACK
#define g1gcWORKER_STACK (4096 / sizeof(StackType_t))
#endif
#ifndef g1gcMAX_BORROWERS
#define g1gcMAX_BORROWERS 8
#endif

#define NS_PER_SECOND UINT64_C(1000000000)
#define NS_PER_TICK (NS_PER_SECOND / configTICK_RATE_HZ)
enum { FRACTION_BITS = 12, YIELDS_BEFORE_SLEEPING = 4 };

static uint64_t now(void *context) {
    (void)context;
    static uint64_t nanoseconds;
    static uint32_t last_count, fraction;
    static TickType_t last_tick;
    const uint64_t per_count = (NS_PER_SECOND << FRACTION_BITS) / (g1gcCOUNTER_HZ);
    taskENTER_CRITICAL();
    uint32_t count = g1gcCOUNTER();
    uint64_t passed = (uint32_t)(count - last_count) * per_count + fraction;
    fraction = (uint32_t)passed & ((1u << FRACTION_BITS) - 1);
    passed >>= FRACTION_BITS;
    // A cycle counter may stop while the core sleeps, and any counter may wrap unread. The ticks go
    // on, and each but the first stands for a whole period.
    TickType_t ticks = (TickType_t)(xTaskGetTickCount() - last_tick);
    if (ticks > 1 && passed < (ticks - 1) * NS_PER_TICK) {
        passed = (ticks - 1) * NS_PER_TICK;
    }
    uint64_t result = nanoseconds += passed;
    last_count = count;
    last_tick += ticks;
    taskEXIT_CRITICAL();
    return result;
}

// With an MPU, an unprivileged task cannot suspend the scheduler, and would fault in the kernel.
static void require_privilege(void) {
#ifdef portIS_PRIVILEGED
    if (!portIS_PRIVILEGED()) {
        g1gc_fatal("a task that uses the heap must be privileged: give it portPRIVILEGE_BIT");
    }
#endif
}

static size_t thread(void *context) {
    (void)context;
    require_privilege();
    // Until then the kernel's current task is one that is not running.
    configASSERT(xTaskGetSchedulerState() != taskSCHEDULER_NOT_STARTED);
    return (size_t)xTaskGetCurrentTaskHandle();
}

// On several cores this also takes the kernel's task lock, so it keeps out the tasks of all cores.
static size_t enter_critical(void *context) {
    (void)context;
    require_privilege();
    vTaskSuspendAll();
    return 0;
}

static void leave_critical(void *context, size_t token) {
    (void)context, (void)token;
    xTaskResumeAll();
}

// Tasks wait on an event list, as they do on a queue, so a wait needs no memory and no notification.
// The scheduler must be suspended, which keeps the tick from taking a task off the list.
static List_t *waiters_on(g1gc_channel channel) {
    static List_t lists[G1GC_CHANNEL_WORK + 1];
    if (!listLIST_IS_INITIALISED(&lists[channel])) {
        vListInitialise(&lists[channel]);
    }
    return &lists[channel];
}

// A wait may end early, so one that is longer than the tick type can count is cut short.
static TickType_t ticks_in(uint64_t timeout_ns) {
    if (timeout_ns == G1GC_FOREVER) {
        return portMAX_DELAY;
    }
    uint64_t ticks = timeout_ns / NS_PER_TICK + 1;
    return ticks < portMAX_DELAY ? (TickType_t)ticks : portMAX_DELAY - 1;
}

static void wait_on(void *context, g1gc_channel channel, uint64_t timeout_ns, g1gc_ready ready,
                    const void *condition) {
    (void)context;
    TickType_t ticks = ticks_in(timeout_ns);
    // A wake suspends the scheduler too, so none can fall between the test and the sleep.
    vTaskSuspendAll();
    bool must_sleep = !ready(condition);
    if (must_sleep) {
        vTaskPlaceOnEventList(waiters_on(channel), ticks);
    }
    if (!xTaskResumeAll() && must_sleep) {
        taskYIELD();
    }
}

static void wake(void *context, g1gc_channel channel) {
    (void)context;
    vTaskSuspendAll();
    for (List_t *waiters = waiters_on(channel); !listLIST_IS_EMPTY(waiters);) {
        taskENTER_CRITICAL();
        xTaskRemoveFromEventList(waiters);
        taskEXIT_CRITICAL();
    }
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
// A loan is a mutex that is not there: the borrower holds it, and the lender waits for it. The
// kernel ends an inheritance only when a task gives its last mutex. So giving a real one does not
// end the loan, and ending the loan does not take away what a real one has brought.
//
// The kernel has no call to count a mutex for another task, but `StaticTask_t` has the layout of a
// task, and this is its `uxMutexesHeld`. A loan adds the top bit, so it is counted only once.
#define MUTEXES_HELD(task) (((volatile StaticTask_t *)(task))->uxDummy12[1])
#define LOAN ((UBaseType_t)~((UBaseType_t)-1 >> 1))

static void lend_priority(void *context, size_t thread_id) {
    (void)context;
    TaskHandle_t task = (TaskHandle_t)thread_id;
    taskENTER_CRITICAL();
    if (xTaskPriorityInherit(task)) {
        MUTEXES_HELD(task) |= LOAN;
    }
    taskEXIT_CRITICAL();
}

static void restore_priority(void *context) {
    (void)context;
    TaskHandle_t self = xTaskGetCurrentTaskHandle();
    BaseType_t has_dropped = pdFALSE;
    // The test is inside, so that it waits for a lender on another core that is about to lend.
    taskENTER_CRITICAL();
    if (MUTEXES_HELD(self) & LOAN) {
        MUTEXES_HELD(self) &= ~LOAN;
        // Takes a mutex and gives it, which drops the priority unless the task holds others.
        has_dropped = xTaskPriorityDisinherit(pvTaskIncrementMutexHeldCount());
    }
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
#if INCLUDE_vTaskDelete
    vPortFree(job);
    vTaskDelete(NULL);
#else
    // A kernel that deletes no task may be unable to free memory too, as with heap_1.
    for (;;) {
        vTaskDelay(portMAX_DELAY);
    }
#endif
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
#if INCLUDE_vTaskDelete
        vPortFree(job);
#endif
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
