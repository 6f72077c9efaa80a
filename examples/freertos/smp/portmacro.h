// A port of the FreeRTOS SMP kernel to the two Cortex-M33 of QEMU's mps2-an521, for which the kernel
// has none. It is only as much as this firmware needs: secure state, and no FPU.
#pragma once

#include <stdint.h>

typedef uint32_t StackType_t, UBaseType_t, TickType_t;
typedef int32_t BaseType_t;

#define portMAX_DELAY UINT32_MAX
#define portSTACK_GROWTH (-1)
#define portBYTE_ALIGNMENT 8
#define portTICK_TYPE_IS_ATOMIC 1
#define portTASK_FUNCTION_PROTO(name, argument) void name(void *argument)
#define portTASK_FUNCTION(name, argument) void name(void *argument)
#define portMEMORY_BARRIER() __asm__ volatile("dmb" ::: "memory")

#define portGET_CORE_ID() (*(volatile BaseType_t *)0x5001f000)

static inline UBaseType_t uxPortMask(void) {
    UBaseType_t was_masked;
    __asm__ volatile("mrs %0, primask; cpsid i" : "=r"(was_masked)::"memory");
    return was_masked;
}

static inline void vPortRestoreMask(UBaseType_t was_masked) {
    __asm__ volatile("msr primask, %0; isb" ::"r"(was_masked) : "memory");
}

#define portSET_INTERRUPT_MASK uxPortMask
#define portSET_INTERRUPT_MASK_FROM_ISR uxPortMask
#define portCLEAR_INTERRUPT_MASK vPortRestoreMask
#define portCLEAR_INTERRUPT_MASK_FROM_ISR vPortRestoreMask
#define portDISABLE_INTERRUPTS() ((void)uxPortMask())
#define portENABLE_INTERRUPTS() vPortRestoreMask(0)

#define portCRITICAL_NESTING_IN_TCB 1
#define portENTER_CRITICAL vTaskEnterCritical
#define portEXIT_CRITICAL vTaskExitCritical
#define portENTER_CRITICAL_FROM_ISR vTaskEnterCriticalFromISR
#define portEXIT_CRITICAL_FROM_ISR vTaskExitCriticalFromISR

enum { portTASK_LOCK, portISR_LOCK };
void vPortLock(int lock, BaseType_t core), vPortUnlock(int lock);
#define portGET_TASK_LOCK(core) vPortLock(portTASK_LOCK, core)
#define portGET_ISR_LOCK(core) vPortLock(portISR_LOCK, core)
#define portRELEASE_TASK_LOCK(core) vPortUnlock(portTASK_LOCK)
#define portRELEASE_ISR_LOCK(core) vPortUnlock(portISR_LOCK)

void vPortYield(void), vPortYieldCore(BaseType_t core);
#define portYIELD vPortYield
#define portYIELD_CORE vPortYieldCore
#define portYIELD_FROM_ISR(has_woken) ((has_woken) ? vPortYield() : (void)0)

// The interrupt by which one core has the other switch tasks, and its handler.
enum { portYIELD_IRQ = 6 };
void vPortYieldHandler(void);

// The second core calls this from its reset handler.
_Noreturn void vPortJoinScheduler(void);
