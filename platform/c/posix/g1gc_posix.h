// A g1gc port on POSIX threads.
#pragma once

#include "g1gc.h"

#ifdef __cplusplus
extern "C" {
#endif

// Any number of heaps can share it. It reports one core, so ask for workers with
// -XX:ParallelGCThreads and -XX:ConcGCThreads.
extern const g1gc_port g1gc_posix_port;

#ifdef __cplusplus
}
#endif
