// A g1gc port on FreeRTOS 10 or 11, for one core. Add g1gc_freertos.c to the firmware, and to
// FreeRTOSConfig.h these two, with whatever else the compiler then asks for:
//
//   g1gcCOUNTER()       reads a 32-bit counter that runs upwards and wraps, such as DWT->CYCCNT,
//                       which the program must start first, and which a Cortex-M0 lacks
//   g1gcCOUNTER_HZ      its rate: fine enough for a hundred counts in the pause goal
//
// These are optional:
//
//   g1gcWORKER_PRIORITY   of a worker's task, by default the idle task's
//   g1gcWORKER_STACK      its stack in words, by default 4 KiB
//   g1gcNOTIFY_INDEX      the task notification that the port owns, by default the last; with
//                         only one, the port leaves it alone and waits on semaphores
//   g1gcMAX_BORROWERS     without mutexes or with an MPU, the most tasks that borrow a priority at
//                         a time, by default 8
//
// Use a heap from tasks only, with the scheduler running and outside critical sections. A task must
// detach before it is deleted or its priority is changed, and be blocking while it is suspended.
#pragma once

#include "g1gc.h"

#ifdef __cplusplus
extern "C" {
#endif

// Any number of heaps can share it. -XX:ConcGCThreads=1 gives a heap a task that marks in the
// background, if the kernel has dynamic allocation.
extern const g1gc_port g1gc_freertos_port;

#ifdef __cplusplus
}
#endif
