// Runs the port conformance test, with a second task of lower and then of higher priority.

#include "firmware.h"

#include "semphr.h"

typedef struct {
    g1gc_body body;
    void *argument;
    SemaphoreHandle_t begun, done;
} helper;

static void help(void *context) {
    helper *self = context;
    for (;;) {
        xSemaphoreTake(self->begun, portMAX_DELAY);
        self->body(self->argument);
        xSemaphoreGive(self->done);
    }
}

static void start(void *context, g1gc_body body, void *argument) {
    helper *self = context;
    self->body = body;
    self->argument = argument;
    xSemaphoreGive(self->begun);
}

static void join(void *context) { xSemaphoreTake(((helper *)context)->done, portMAX_DELAY); }

void check_port(void *block, size_t size) {
    helper other = {.begun = xSemaphoreCreateBinary(), .done = xSemaphoreCreateBinary()};
    g1gc_rig rig = {
        .block = block, .block_size = size, .context = &other, .start = start, .join = join};
    const UBaseType_t priorities[] = {SUPERVISOR - 1, SUPERVISOR + 1};
    for (size_t index = 0; index < sizeof priorities / sizeof *priorities; index++) {
        TaskHandle_t task = start_task(help, "helper", &other, priorities[index]);
        g1gc_message message;
        if (g1gc_check_port(&g1gc_freertos_port, &rig, &message) != G1GC_STATUS_OK) {
            board_fail("%s", message.text);
        }
        end_task(task);
    }
}
