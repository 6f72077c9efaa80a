// Three tasks that share the heap, the interrupt that feeds them buffers, and for each core a task
// that hogs it at a priority between theirs.

#include "firmware.h"

#include "queue.h"
#include "semphr.h"

enum { BUFFERS = 16, BUFFER_SIZE = 32, LOW_BATCH = 14, HIGH_BATCH = 3, HIGH_PERIOD_TICKS = 3 };
// It shares no factor with the tick, so the hog arrives at every point of the other tasks' work.
enum { TIMER_PERIOD_NS = (137 * 1000 + 40) * SLOWDOWN, INTERRUPTS_PER_HOGGING = 5 };
enum { GIVES_PER_UPDATE = 4 };

#if SMP
enum { CORES = configNUMBER_OF_CORES };
#define core() portGET_CORE_ID()
#else
enum { CORES = 1 };
#define core() 0
#endif

static g1gc_heap *heap;
static QueueHandle_t empty, filled;
static SemaphoreHandle_t ended;
static TaskHandle_t hogs[CORES];
static volatile bool is_over, is_hogging;
// Those that the high task has asked for.
static volatile uint32_t collections;
static volatile traffic record;

// Never waits, and never calls the collector.
static void on_timer(void) {
    BaseType_t has_woken = pdFALSE;
    g1gc_buffer buffer;
    if (xQueueReceiveFromISR(empty, &buffer, &has_woken)) {
        for (size_t index = 0; index < buffer.bytes.size; index++) {
            ((uint8_t *)buffer.bytes.start)[index] = (uint8_t)(record.packets + index);
        }
        xQueueSendFromISR(filled, &buffer, &has_woken);
        record.packets++;
    } else {
        record.refused++;
    }
    if ((record.packets + record.refused) % INTERRUPTS_PER_HOGGING == 0) {
        for (int index = 0; index < CORES; index++) {
            vTaskNotifyGiveFromISR(hogs[index], &has_woken);
        }
    }
    portYIELD_FROM_ISR(has_woken);
}

// Spins until the high task has collected, which it cannot while a lower one holds it up.
static void hog_a_core(void *unused) {
    (void)unused;
    for (;;) {
        ulTaskNotifyTake(pdTRUE, portMAX_DELAY);
        uint32_t start = board_counter(), before = collections;
        is_hogging = true;
        while (collections == before && !is_over &&
               board_counter() - start < HOG_LIMIT_NS / NS_PER_COUNT) {
            for (volatile int spin = 0; spin < 100; spin++) {
            }
        }
        taskENTER_CRITICAL();
        record.hoggings++;
        record.inversions += collections == before && !is_over;
        taskEXIT_CRITICAL();
        ulTaskNotifyTake(pdTRUE, 0);
    }
}

// Any use of a mutex, as by a driver or by `printf`, has the kernel review the task's priority.
static void use_a_mutex(void) {
#if configUSE_MUTEXES
    static SemaphoreHandle_t mutex;
    mutex = mutex != NULL ? mutex : xSemaphoreCreateMutex();
    for (int count = 0; count < GIVES_PER_UPDATE; count++) {
        xSemaphoreTake(mutex, portMAX_DELAY);
        xSemaphoreGive(mutex);
    }
#endif
}

static void update(g1gc_mutator *m, uint32_t owner, int count) {
    while (count-- > 0) {
        BaseType_t before = core();
        store_update(m, owner);
        if (owner == 0) {
            use_a_mutex();
        }
        record.migrations[owner] += core() != before;
    }
}

static void low(g1gc_mutator *m) {
    while (!is_over) {
        update(m, 0, LOW_BATCH);
        OK(g1gc_begin_blocking(m));
        vTaskDelay(1);
        OK(g1gc_end_blocking(m));
    }
}

// Buffers that are allocated together pin few regions.
static void refill(g1gc_mutator *m) {
    if (uxQueueMessagesWaiting(empty) + uxQueueMessagesWaiting(filled) > BUFFERS / 4) {
        return;
    }
    for (int count = 0; count < BUFFERS / 2; count++) {
        g1gc_buffer buffer;
        OK(g1gc_buffer_new(m, BUFFER_SIZE, 32, &buffer));
        xQueueSend(empty, &buffer, 0);
    }
}

static void medium(g1gc_mutator *m) {
    g1gc_buffer buffer;
    while (!is_over) {
        refill(m);
        OK(g1gc_begin_blocking(m));
        bool has_come = xQueueReceive(filled, &buffer, pdMS_TO_TICKS(1));
        OK(g1gc_end_blocking(m));
        if (has_come) {
            g1gc_value packet;
            OK(g1gc_root_get(m, buffer.root, &packet));
            store_packet(m, packet);
            OK(g1gc_release(heap, buffer.root));
            update(m, 1, 4);
        }
    }
    while (xQueueReceive(empty, &buffer, 0) || xQueueReceive(filled, &buffer, 0)) {
        OK(g1gc_release(heap, buffer.root));
    }
}

static uint32_t larger(uint32_t one, uint32_t other) { return one > other ? one : other; }

static void high(g1gc_mutator *m) {
    for (TickType_t release = xTaskGetTickCount(); !is_over;) {
        OK(g1gc_begin_blocking(m));
        vTaskDelayUntil(&release, HIGH_PERIOD_TICKS);
        OK(g1gc_end_blocking(m));
        update(m, 2, HIGH_BATCH);
        if (is_hogging) {
            uint32_t start = board_counter();
            OK(g1gc_collect(m, G1GC_COLLECTION_YOUNG));
            uint32_t taken = (board_counter() - start) * NS_PER_COUNT;
            record.worst_collection_ns = larger(record.worst_collection_ns, taken);
            is_hogging = false;
            collections++;
        }
        record.worst_response_ns = larger(record.worst_response_ns, ns_since(release));
    }
}

typedef void (*mutator_body)(g1gc_mutator *m);

static void run_mutator(void *body) {
    g1gc_mutator *m;
    uint32_t stack[4];
    OK(g1gc_attach(heap, &m));
    OK(g1gc_offer_stack(m, stack, sizeof stack / sizeof *stack));
    ((mutator_body)body)(m);
    OK(g1gc_detach(m));
    xSemaphoreGive(ended);
    end_task(NULL);
}

void start_mutators(g1gc_heap *shared) {
    heap = shared;
    empty = xQueueCreate(BUFFERS, sizeof(g1gc_buffer));
    filled = xQueueCreate(BUFFERS, sizeof(g1gc_buffer));
    ended = xSemaphoreCreateCounting(OWNERS, 0);
    for (int index = 0; index < CORES; index++) {
        hogs[index] = start_task(hog_a_core, "hog", NULL, HOG);
    }
    start_task(run_mutator, "low", low, LOW);
    start_task(run_mutator, "medium", medium, MEDIUM);
    start_task(run_mutator, "high", high, HIGH);
    board_start_timer(TIMER_PERIOD_NS, on_timer);
}

traffic mutators_record(void) { return record; }

void stop_mutators(void) {
    board_stop_timer();
    is_over = true;
    for (int count = 0; count < OWNERS; count++) {
        xSemaphoreTake(ended, portMAX_DELAY);
    }
}
