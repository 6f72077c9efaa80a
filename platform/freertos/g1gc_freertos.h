// A g1gc port on FreeRTOS 10 or 11, and on 11 for several cores. Add g1gc_freertos.c to the
// firmware, and to FreeRTOSConfig.h these two, with whatever else the compiler then asks for:
//
//   g1gcCOUNTER()       reads a 32-bit counter that runs upwards and wraps, and that all cores
//                       share: a timer, or on one core DWT->CYCCNT once it is started
//   g1gcCOUNTER_HZ      its rate: fine enough for a hundred counts in the pause goal
//
// These are optional:
//
//   g1gcWORKER_PRIORITY   of a worker's task, by default the idle task's
//   g1gcWORKER_STACK      its stack in words, by default 4 KiB
//   g1gcMAX_BORROWERS     without mutexes or with an MPU, the most tasks that borrow a priority at
//                         a time, by default 8
//
// Use a heap from tasks only, with the scheduler running and outside critical sections. A task must
// detach before it is deleted or its priority is changed, and be blocking while it is suspended.
// With an MPU it must be privileged.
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
