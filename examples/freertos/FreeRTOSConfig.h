#pragma once

#include "board.h"

// One firmware has a kernel with no mutexes, and with heap_1, which cannot free memory.
#ifndef FEW_FEATURES
#define FEW_FEATURES 0
#endif

#if SMP
#define configNUMBER_OF_CORES 2
#define configRUN_MULTIPLE_PRIORITIES 1
#define configUSE_PASSIVE_IDLE_HOOK 1
#endif

#define configCPU_CLOCK_HZ BOARD_HZ
#define configTICK_RATE_HZ (10000 / SLOWDOWN)
#define configUSE_16_BIT_TICKS 0
// The tick count wraps in the middle of the run, and so does the board's counter.
#define configINITIAL_TICK_COUNT ((TickType_t)-WRAP_MS * (configTICK_RATE_HZ / 1000))
#define configUSE_PREEMPTION 1
#define configUSE_MUTEXES !FEW_FEATURES
#define configUSE_COUNTING_SEMAPHORES 1
#define configUSE_IDLE_HOOK 1
#define configUSE_TICK_HOOK 0
#define configMAX_PRIORITIES 7
#define configMINIMAL_STACK_SIZE 256
#define configTOTAL_HEAP_SIZE (192 * 1024)
#define configCHECK_FOR_STACK_OVERFLOW 2
#define configMAX_SYSCALL_INTERRUPT_PRIORITY 0x40
#define configASSERT(holds) ((holds) ? (void)0 : board_fail("%s:%u: %s", __FILE__, __LINE__, #holds))

#define configGENERATE_RUN_TIME_STATS 1
#define portCONFIGURE_TIMER_FOR_RUN_TIME_STATS()
#define portGET_RUN_TIME_COUNTER_VALUE() board_counter()
#define configUSE_TRACE_FACILITY 1
#define INCLUDE_eTaskGetState 1
#define INCLUDE_vTaskDelayUntil 1
#define INCLUDE_xTaskGetHandle 1
#define INCLUDE_xTaskGetIdleTaskHandle 1
#define INCLUDE_vTaskSuspend 1

// Stands in for a kernel port on which a task has to ask for the FPU.
extern void *task_with_fpu;
#define portTASK_USES_FLOATING_POINT() (task_with_fpu = xTaskGetCurrentTaskHandle())

// Stands in for a kernel port with an MPU.
extern volatile int is_unprivileged;
#define portIS_PRIVILEGED() (!is_unprivileged)

// Stands in for a cycle counter that stops while the core sleeps.
uint32_t stoppable_counter(void);

// What the g1gc port needs.
#define g1gcCOUNTER() stoppable_counter()
#define g1gcCOUNTER_HZ BOARD_HZ
#define INCLUDE_uxTaskPriorityGet 1
#define INCLUDE_vTaskDelay 1
#define INCLUDE_vTaskDelete !FEW_FEATURES
#define INCLUDE_vTaskPrioritySet 1
#define INCLUDE_xTaskGetCurrentTaskHandle 1
#define INCLUDE_xTaskGetSchedulerState 1
