#include "FreeRTOS.h"
#include "task.h"

#include <stdatomic.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define MESSAGE_SET(core) REGISTER(0x50003004 + 0x10 * (core))
#define MESSAGE_CLEAR(core) REGISTER(0x50003008 + 0x10 * (core))
#define SECOND_VECTOR_TABLE REGISTER(0x50021114)
#define HELD_CORES REGISTER(0x50021118)
#define SYSTICK_CONTROL REGISTER(0xe000e010)
#define SYSTICK_RELOAD REGISTER(0xe000e014)
#define NVIC_ENABLE REGISTER(0xe000e100)
#define INTERRUPT_CONTROL REGISTER(0xe000ed04)
#define VECTOR_TABLE REGISTER(0xe000ed08)
#define HANDLER_PRIORITIES REGISTER(0xe000ed20)

enum { PEND_SWITCH = 1 << 28, SYSTICK_INTERRUPTING = 7, THUMB_STATE = 1 << 24 };
// What the core and then `xPortPendSVHandler` push, from the lowest address up.
enum { SAVED_R0 = 8, SAVED_PC = 14, SAVED_STATUS, SAVED_WORDS };
enum { VECTORS = 32, NOBODY = 0 };

StackType_t *pxPortInitialiseStack(StackType_t *top, TaskFunction_t body, void *argument) {
    StackType_t *saved = top - SAVED_WORDS;
    saved[SAVED_R0] = (StackType_t)argument;
    saved[SAVED_PC] = (StackType_t)body & ~1u;
    saved[SAVED_STATUS] = THUMB_STATE;
    return saved;
}

// A task holds the task lock with interrupts on while the scheduler is suspended. A handler on its
// core then takes it again and gives it back, which leaves `depth` as it was.
static struct {
    // One more than the number of the core that holds it.
    _Atomic BaseType_t holder;
    volatile uint32_t depth;
} locks[2];

// Called with interrupts masked, as is `vPortUnlock`.
void vPortLock(int lock, BaseType_t core) {
    BaseType_t holder = NOBODY;
    while (!atomic_compare_exchange_strong(&locks[lock].holder, &holder, core + 1) &&
           holder != core + 1) {
        holder = NOBODY;
        __asm__ volatile("yield");
    }
    locks[lock].depth++;
}

void vPortUnlock(int lock) {
    if (--locks[lock].depth == 0) {
        atomic_store(&locks[lock].holder, NOBODY);
    }
}

void vPortYield(void) {
    INTERRUPT_CONTROL = PEND_SWITCH;
    __asm__ volatile("dsb; isb" ::: "memory");
}

void vPortYieldCore(BaseType_t core) { MESSAGE_SET(core) = 1; }

void vPortYieldHandler(void) {
    MESSAGE_CLEAR(portGET_CORE_ID()) = 1;
    vPortYield();
}

void xPortSysTickHandler(void) {
    UBaseType_t state = taskENTER_CRITICAL_FROM_ISR();
    portYIELD_FROM_ISR(xTaskIncrementTick());
    taskEXIT_CRITICAL_FROM_ISR(state);
}

// A task's first word is its stack pointer.
static StackType_t **stack_of_current_task(void) {
    return (StackType_t **)xTaskGetCurrentTaskHandleForCore(portGET_CORE_ID());
}

// Gives the stack to go on with. `stack` is null if the core has run no task yet.
__attribute__((used)) static StackType_t *switch_task(StackType_t *stack) {
    UBaseType_t was_masked = uxPortMask();
    if (stack != NULL) {
        *stack_of_current_task() = stack;
        vTaskSwitchContext(portGET_CORE_ID());
    }
    stack = *stack_of_current_task();
    vPortRestoreMask(was_masked);
    return stack;
}

__attribute__((naked)) void xPortPendSVHandler(void) {
    __asm__("    mrs r0, psp\n"
            "    cbz r0, 1f\n"
            "    stmdb r0!, {r4-r11}\n"
            "1:  bl switch_task\n"
            "    ldmia r0!, {r4-r11}\n"
            "    msr psp, r0\n"
            // Returns to thread mode, on the task's stack.
            "    mvn lr, #2\n"
            "    bx lr");
}

// The first task starts by a switch too.
void vPortSVCHandler(void) { configASSERT(pdFALSE); }

void vPortJoinScheduler(void) {
    portDISABLE_INTERRUPTS();
    __asm__ volatile("msr psp, %0" ::"r"(0));
    // The switch and the tick get the lowest priority.
    HANDLER_PRIORITIES = 0xffff0000;
    NVIC_ENABLE = 1 << portYIELD_IRQ;
    vPortYield();
    portENABLE_INTERRUPTS();
    for (;;) {
    }
}

BaseType_t xPortStartScheduler(void) {
    // The second core has the first one's handlers, and a stack of its own for them.
    static _Alignas(1024) uint32_t vectors[VECTORS];
    static uint64_t stack[512];
    for (int index = 1; index < VECTORS; index++) {
        vectors[index] = ((const uint32_t *)VECTOR_TABLE)[index];
    }
    vectors[0] = (uint32_t)stack + sizeof stack;
    SECOND_VECTOR_TABLE = (uint32_t)vectors;
    portMEMORY_BARRIER();
    HELD_CORES = 0;
    SYSTICK_RELOAD = configCPU_CLOCK_HZ / configTICK_RATE_HZ - 1;
    SYSTICK_CONTROL = SYSTICK_INTERRUPTING;
    vPortJoinScheduler();
}

void vPortEndScheduler(void) { configASSERT(pdFALSE); }
