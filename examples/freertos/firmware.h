// What the firmware's parts share.
#pragma once

#include "FreeRTOS.h"
#include "g1gc_freertos.h"
#include "task.h"

// The collector's worker and the tidier run below all of these, at the idle task's priority.
enum { LOW = 1, MEDIUM, HOG, HIGH, SUPERVISOR, CONTROL };
enum { GOAL_NS = 50000 * SLOWDOWN };

#define OK(call) require((call), #call)

// main.c
void require(g1gc_status status, const char *call);
TaskHandle_t start_task(TaskFunction_t body, const char *name, void *argument, UBaseType_t priority);
void end_task(TaskHandle_t task);
// A heap with one worker, and with the store in it.
g1gc_heap *open_heap(void);
// Lending can be turned off, to show that the hog does hold up the high task without it.
void set_lending(bool is_on);
void verify_and_close(g1gc_heap *heap);
uint32_t worker_us(void);
_Noreturn void check_port_and_exit(void);

// supervisor.c: sets the tasks going, lets them run, and judges the run.
void supervise(void *unused);

// conformance.c
void check_port(void *block, size_t size);

// inheritance.c
void check_inheritance(void);

// control.c: a task that never touches the heap.
typedef struct {
    uint32_t runs, missed, worst_ns;
} punctuality;

enum { DEADLINE_NS = 5000 * SLOWDOWN };
void start_control(void);
punctuality control_record(void);
// The time since the tick of this number was due.
uint32_t ns_since(TickType_t tick);

// one-core/sleep.c: a task that gives the collector spare time, and the idle hook.
void start_tidying(g1gc_heap *heap);
void stop_tidying(void);
// Waits, and gives the idle task's share of that time.
uint32_t percent_asleep_in(uint32_t ms);

// store.c: a table in the heap that every mutator changes, and a copy outside to check it by.
enum { OWNERS = 3 };
void store_create(g1gc_mutator *m);
// Replaces one of the owner's entries, and checks any entry.
void store_update(g1gc_mutator *m, uint32_t owner);
// Keeps a filled buffer as an ordinary object.
void store_packet(g1gc_mutator *m, g1gc_value packet);
void store_check_and_release(g1gc_heap *heap, g1gc_mutator *m);

// mutators.c
typedef struct {
    uint32_t packets, refused;
    // Times that the hog ran, and that it gave up waiting for the high task.
    uint32_t hoggings, inversions;
    // Of the high task: from its release to the end of its job, and for one collection.
    uint32_t worst_response_ns, worst_collection_ns;
    // Times that each mutator found itself on another core, while it was not blocking.
    uint32_t migrations[OWNERS];
} traffic;

// In real time, the host may leave a core waiting for long.
enum { HOG_LIMIT_NS = SLOWDOWN == 1 ? 2000000 : 2000000000 };
void start_mutators(g1gc_heap *heap);
traffic mutators_record(void);
void stop_mutators(void);
