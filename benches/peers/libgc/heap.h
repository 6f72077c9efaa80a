/* How libgc is set up, for the workloads and for the ordinary programs. */

#define GC_THREADS
#include <gc.h>

#include <stdint.h>

uint64_t now_ns(void);

/* A heap of fixed size, all of it used before a collection, and already touched. Each pause is
 * printed as HotSpot's log would, and running out of memory ends the process. */
void start_collector(size_t heap_bytes);
