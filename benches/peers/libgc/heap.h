/* How libgc is set up, for the workloads and for the ordinary programs. */

#define GC_THREADS
#include <gc.h>

#include <stdbool.h>
#include <stdint.h>

uint64_t now_ns(void);

/* A heap of at most `heap_bytes`. If it `is_used_up`, it has that size from the start, is already
 * touched, and fills before each collection. Otherwise libgc grows and collects it at its own pace.
 * Each pause is printed as HotSpot's log would, and running out of memory ends the process. */
void start_collector(size_t heap_bytes, bool is_used_up);
